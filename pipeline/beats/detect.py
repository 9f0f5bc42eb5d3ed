"""The times of single beats in a clean pulse wave or an ECG."""

import numpy as np
from scipy import signal
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter1d, median_filter

from pipeline.arrays import Floats, Indices
from pipeline.pulse.smoothing import running_mean, runs
from pipeline.pulse.waves import between_points

_FINE_HZ = 250.0
_QRS_POINTS = 20


def _finer(wave: Floats, fs_hz: float) -> Floats:
    t_s = np.arange(len(wave)) / fs_hz
    return np.asarray(CubicSpline(t_s, wave)(np.arange(0, t_s[-1], 1 / _FINE_HZ)))


def _passed(wave: Floats, low_hz: float, high_hz: float) -> Floats:
    sections = signal.butter(2, (low_hz, high_hz), "bandpass", fs=_FINE_HZ, output="sos")
    return np.asarray(signal.sosfiltfilt(sections, wave, padtype="even", padlen=min(len(wave) - 1, 500)))


def systolic_peaks_s(wave: Floats, fs_hz: float) -> Floats:
    """Return the times of the peaks by Elgendi's two running means, as Unakafov (2018) uses them.

    The wave is resampled at 250 Hz, and the offset follows a 7 s mean. We leave out his pruning of
    close peaks and keep the taller of two within 0.28 s.
    """
    fine = _passed(_finer(wave, fs_hz), 0.5, 8.0)
    energy = np.maximum(fine, 0) ** 2
    peak_points = 0.111 * _FINE_HZ
    threshold = running_mean(energy, 0.667 * _FINE_HZ) + 0.02 * running_mean(energy, 7 * _FINE_HZ)
    tops = np.zeros(len(fine))
    for block in runs(running_mean(energy, peak_points) > threshold):
        if block.stop - block.start >= peak_points:
            top = block.start + np.argmax(fine[block])
            tops[top] = fine[top]
    return np.asarray(signal.find_peaks(tops, distance=0.28 * _FINE_HZ)[0] / _FINE_HZ)


def upstrokes_s(wave: Floats, fs_hz: float) -> Floats:
    """Return the times of the steepest rises of a contact wave, which a dicrotic wave does not match."""
    slope = np.gradient(_passed(_finer(wave, fs_hz), 0.5, 6.0))
    return _standing_out(slope, share=0.4)


def r_peaks_s(ecg: Floats, fs_hz: float) -> Floats:
    """Return the times of the QRS complexes, from the slope's energy as Pan and Tompkins take it."""
    passed = _passed(_finer(ecg, fs_hz), 6.0, 22.0)
    energy = np.maximum(running_mean(np.gradient(passed) ** 2, 0.1 * _FINE_HZ), 0)
    return _aligned_s(passed, _standing_out(np.sqrt(energy), share=0.35))


def _aligned_s(wave: Floats, rough_s: Floats) -> Floats:
    """Move each time to where the wave best matches the usual complex. The energy's top is too flat."""
    if len(rough_s) < 3:
        return rough_s
    places = np.round(rough_s * _FINE_HZ).astype(int)
    near = np.arange(-_QRS_POINTS, _QRS_POINTS + 1)

    def around(series: Floats, middles: Indices) -> Floats:
        return np.asarray(series[np.clip(middles[:, None] + near, 0, len(series) - 1)])

    complexes = around(wave, places)
    upright = 1 if np.median(complexes.max(axis=1) + complexes.min(axis=1)) > 0 else -1
    usual = np.median(around(wave, places + near[np.argmax(upright * complexes, axis=1)]), axis=0)
    match = np.correlate(wave, usual, "same")
    tops = np.clip(places + near[around(match, places).argmax(axis=1)], 0, len(wave) - 1)
    return between_points(match, tops) / _FINE_HZ


def _standing_out(strength: Floats, share: float) -> Floats:
    """Return the peaks that reach `share` of the usual beat nearby, and weaker ones that fill a gap."""
    peaks = signal.find_peaks(strength, height=0, distance=0.26 * _FINE_HZ)[0]
    if len(peaks) < 3:
        return np.asarray(peaks / _FINE_HZ)
    tallest = maximum_filter1d(strength, round(1.8 * _FINE_HZ))[::25]
    height = strength[peaks] / np.maximum(median_filter(tallest, 51, mode="reflect")[peaks // 25], 1e-12)
    sure = peaks[height > 0.6]
    if len(sure) < 3:
        return np.asarray(peaks[height > share] / _FINE_HZ)
    usual = np.interp(peaks, sure[1:], median_filter(np.diff(sure), 9, mode="reflect"))
    beats = list(sure)
    for index in np.argsort(-height):
        room = np.abs(np.array(beats) - peaks[index]).min() / usual[index]
        if room > 0 and height[index] > (share / 2 if room > 0.75 else share if room > 0.55 else 1):
            beats.append(peaks[index])
    return np.asarray(np.sort(beats) / _FINE_HZ)
