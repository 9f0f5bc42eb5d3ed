"""The views of a pulse on which single beats are found and timed."""

import numpy as np
from scipy import fft

from pipeline.arrays import Floats, Indices, Mask
from pipeline.pulse.trace import FS_HZ

# Waves are looked at this many times finer than the grid, and a parabola does the rest.
FINER = 4
FINE_HZ = FINER * FS_HZ
_LONGEST_INTERVAL_S = 2.9


def sharpened(steps: Floats, knee_hz: float, high_hz: float, low_hz: float = 0.45) -> Floats:
    """Return the slope of the level below `knee_hz`, and the level itself above, from `low_hz` to `high_hz`.

    The filter shifts nothing in time, so a peak of the result is a steep rise of the pulse.
    """
    size = fft.next_fast_len(len(steps) + round(2 * FS_HZ), real=True)
    hz = np.maximum(fft.rfftfreq(size, 1 / FS_HZ), 1e-6)
    gain = 1 / np.hypot(1, hz / knee_hz) / (1 + (low_hz / hz) ** 4) / (1 + (hz / high_hz) ** 8)
    spectrum = fft.rfft(steps - steps.mean(axis=0), size, axis=0)
    return np.asarray(fft.irfft((spectrum.T * gain).T, size, axis=0)[: len(steps)])


def finer(wave: Floats) -> Floats:
    """Return the wave at `FINE_HZ`, by band-limited interpolation."""
    size = fft.next_fast_len(len(wave) + 16, real=True)
    return np.asarray(
        FINER * fft.irfft(fft.rfft(wave, size, axis=0), FINER * size, axis=0)[: FINER * len(wave)]
    )


def peaks_of(wave: Floats) -> Indices:
    return np.flatnonzero((wave[1:-1] > wave[:-2]) & (wave[1:-1] >= wave[2:])) + 1


def between_points(wave: Floats, peaks: Indices) -> Floats:
    """Return each peak's place, from a parabola through it and its neighbours."""
    before, top, after = (wave[np.clip(peaks + shift, 0, len(wave) - 1)] for shift in (-1, 0, 1))
    return np.asarray(
        peaks + np.clip(0.5 * (after - before) / np.maximum(2 * top - before - after, 1e-300), -1, 1)
    )


def cut_out(fine: Floats, times_s: Floats, lags_s: Floats) -> Floats:
    """Return beats x lags of a fine wave."""
    return np.asarray(np.interp((times_s[:, None] + lags_s) * FINE_HZ, np.arange(len(fine)), fine, 0, 0))


def unbroken_intervals_s(times_s: Floats, valid: Mask) -> Floats:
    """Return the intervals, NaN where one is too long for a heart or spans a gap."""
    gaps = np.cumsum(~valid)[np.clip((times_s * FS_HZ).astype(int), 0, len(valid) - 1)]
    intervals_s = np.diff(times_s)
    return np.where((np.diff(gaps) == 0) & (intervals_s <= _LONGEST_INTERVAL_S), intervals_s, np.nan)
