"""The Morlet wavelet transform, and the two-step filter that Unakafov (2018) takes from Bousefsaf."""

import numpy as np
import pywt

from pipeline.arrays import Complexes, Floats
from pipeline.published.band import WIDE_BAND
from pipeline.pulse.smoothing import running_mean

# Morlet's wavelet with omega = 6, MATLAB's default, in PyWavelets' terms.
_CYCLES = 6 / (2 * np.pi)
_WAVELET = f"cmor2.0-{_CYCLES:.6f}"
_SCALES_PER_OCTAVE = 32
_OCTAVES = np.arange(-8, _SCALES_PER_OCTAVE * np.log2(WIDE_BAND.high_bpm / WIDE_BAND.low_bpm) + 9)
RATES_BPM: Floats = WIDE_BAND.low_bpm * 2 ** (_OCTAVES / _SCALES_PER_OCTAVE)
_AVERAGE_S = 15.0
# The paper gives no widths. The first lets a rate wander by a third; the second is the wavelet's own.
_WIDE_OCTAVES, _NARROW_OCTAVES = 0.4, 0.25


def morlet(wave: Floats, fs_hz: float) -> Complexes:
    """Return time x `RATES_BPM`, scaled so that tones of one amplitude are equally strong at any rate."""
    scales = _CYCLES * fs_hz * 60 / RATES_BPM
    coefficients = pywt.cwt(wave - wave.mean(), scales, _WAVELET, method="fft")[0]
    return np.asarray(coefficients.T / np.sqrt(scales))


def wavelet_filter(wave: Floats, fs_hz: float) -> Floats:
    """Keep what is near the strongest scale: first that of the surrounding 15 s, then of each moment."""
    coefficients = morlet(wave, fs_hz)
    coefficients = coefficients * _bell(
        running_mean(np.abs(coefficients) ** 2, _AVERAGE_S * fs_hz), _WIDE_OCTAVES
    )
    coefficients = coefficients * _bell(np.abs(coefficients), _NARROW_OCTAVES)
    # On scales in even ratios the inverse transform is a sum (Torrence and Compo), up to a factor.
    rebuilt = coefficients.real.sum(axis=1)
    return np.asarray(rebuilt * (rebuilt @ wave) / (rebuilt @ rebuilt + 1e-300))


def _bell(strength: Floats, width_octaves: float) -> Floats:
    octaves = np.log2(RATES_BPM / RATES_BPM[strength.argmax(axis=1), None])
    return np.asarray(np.exp(-0.5 * (octaves / width_octaves) ** 2))
