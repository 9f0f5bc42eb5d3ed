"""Hann-windowed spectra on a grid of rates, their peaks, and de Haan's signal-to-noise ratio."""

import numpy as np
from scipy import fft

from pipeline.arrays import Complexes, Floats
from pipeline.published.band import Band

_SNR_BAND = Band(40.0, 240.0)
# Unakafov's half width round the rate: one bin of 1024 points at 50 Hz.
_SNR_HALF_WIDTH_BPM = 2.93


def transforms(
    waves: Floats, fs_hz: float, band: Band, step_bpm: float = 0.5, *, tapered: bool = True
) -> tuple[Floats, Complexes]:
    """Return the rates in the band and the zero-padded transform of the last axis at each."""
    length = waves.shape[-1]
    points = round(60 * fs_hz / step_bpm)
    points *= -(-length // points)
    centred = waves - waves.mean(axis=-1, keepdims=True)
    lines = fft.rfft(centred * np.hanning(length) if tapered else centred, points)
    rates_bpm = np.arange(lines.shape[-1]) * (60 * fs_hz / points)
    inside = slice(*np.searchsorted(rates_bpm, [band.low_bpm - 1e-6, band.high_bpm + 1e-6]))
    return rates_bpm[inside], lines[..., inside]


def spectra(waves: Floats, fs_hz: float, band: Band, step_bpm: float = 0.5) -> tuple[Floats, Floats]:
    rates_bpm, lines = transforms(waves, fs_hz, band, step_bpm)
    return rates_bpm, lines.real**2 + lines.imag**2


def peaks_bpm(rates_bpm: Floats, power: Floats, *, interpolated: bool = True) -> Floats:
    """Return the rate of the tallest local maximum in each row, or NaN where there is none.

    A slope that runs up to the edge of the band is no peak. Interpolation fits a parabola to the log.
    """
    inner = power[:, 1:-1]
    tops = np.where((inner > power[:, :-2]) & (inner >= power[:, 2:]), inner, 0)
    places = tops.argmax(axis=1)[:, None] + np.arange(3)
    before, top, after = np.log(np.take_along_axis(power, places, axis=1) + 1e-300).T
    shift = 0.5 * (before - after) / np.minimum(before - 2 * top + after, -1e-12) if interpolated else 0.0
    found = np.interp(places[:, 1] + shift, np.arange(len(rates_bpm)), rates_bpm)
    return np.where(tops.any(axis=1), found, np.nan)


def snr_db(wave: Floats, fs_hz: float, true_rate_bpm: float) -> float | None:
    """Return the power near the true rate and its double over the rest of 40-240 bpm (de Haan 2013).

    The band starts lower for a pulse that would fall outside it. None if the wave is flat.
    """
    band = Band(min(_SNR_BAND.low_bpm, true_rate_bpm - _SNR_HALF_WIDTH_BPM), _SNR_BAND.high_bpm)
    rates_bpm, lines = transforms(wave, fs_hz, band, tapered=False)
    power = np.abs(lines) ** 2
    pulse = (np.abs(rates_bpm - true_rate_bpm) <= _SNR_HALF_WIDTH_BPM) | (
        np.abs(rates_bpm - 2 * true_rate_bpm) <= 2 * _SNR_HALF_WIDTH_BPM
    )
    signal, noise = power[pulse].sum(), power[~pulse].sum()
    return float(10 * np.log10(signal / noise)) if signal > 0 and noise > 0 else None
