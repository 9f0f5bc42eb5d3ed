"""The published filters. Each works along the first axis and keeps the length."""

from functools import lru_cache

import numpy as np
from scipy import signal

from pipeline.arrays import Floats
from pipeline.published.band import Band
from pipeline.pulse.smoothing import running_mean

# Unakafov's FIR filter has 256 taps at 50 Hz.
_FIR_S = 5.12
# The coefficient follows a change in about this time. A faster one starts to cancel the pulse too.
_NLMS_MEMORY_S = 3.0
# Li (2014) cuts the wave into 1 s segments and drops the 5 % that vary most.
_SEGMENT_S, _DROPPED_SHARE = 1.0, 0.05


def moving_average(wave: Floats, fs_hz: float) -> Floats:
    """Average over an odd number of points below fs / 4, so that the first null is above 240 bpm."""
    return running_mean(wave, 2 * np.ceil((fs_hz / 4 - 1) / 2) - 1)


def fir(wave: Floats, fs_hz: float, band: Band) -> Floats:
    """Band-pass with a linear-phase Hamming filter, whose delay is taken out."""
    taps = signal.firwin(round(_FIR_S * fs_hz) | 1, band.hz, pass_zero=False, window="hamming", fs=fs_hz)
    return np.asarray(signal.fftconvolve(wave - wave.mean(), taps, mode="same"))


def butterworth(values: Floats, fs_hz: float, band: Band, *, both_ways: bool = True) -> Floats:
    """Band-pass with the thesis's second-order filter. Run both ways, it does not shift the beats."""
    sections = _sections(band, fs_hz)
    if not both_ways:
        return np.asarray(signal.sosfilt(sections, values - values[0], axis=0))
    padding = min(len(values) - 1, round(3 * fs_hz))
    return np.asarray(signal.sosfiltfilt(sections, values, axis=0, padtype="even", padlen=padding))


@lru_cache(maxsize=64)
def _sections(band: Band, fs_hz: float) -> Floats:
    return np.asarray(signal.butter(2, band.hz, "bandpass", fs=fs_hz, output="sos"))


def nlms(skin: Floats, background: Floats, fs_hz: float) -> Floats:
    """Return detrended skin less what each channel of the background explains (Li 2014).

    The one coefficient a channel starts from the least-squares fit, not from 0, so that a short
    signal is cleaned from its start. The step is normalised by the background's recent power.
    """
    memory = _NLMS_MEMORY_S * fs_hz
    power = background**2
    steps = background / (memory * np.maximum(running_mean(power, memory), power / memory) + 1e-30)
    coefficient = (skin * background).sum(axis=0) / (power.sum(axis=0) + 1e-30)
    cleaned = np.empty_like(skin)
    for index in range(len(skin)):
        cleaned[index] = skin[index] - coefficient * background[index]
        coefficient = coefficient + steps[index] * cleaned[index]
    return cleaned


def without_noisy_segments(wave: Floats, fs_hz: float) -> Floats:
    """Blank the segments that vary most (Li 2014). Cutting them out would shift the pulse's phase."""
    segments = np.array_split(np.arange(len(wave)), max(1, round(len(wave) / (_SEGMENT_S * fs_hz))))
    loudest_first = np.argsort([-wave[segment].std() for segment in segments])
    kept = np.ones(len(wave), dtype=bool)
    for index in loudest_first[: int(_DROPPED_SHARE * len(segments) + 0.5)]:
        kept[segments[index]] = False
    return np.where(kept, wave - wave[kept].mean(), 0.0)
