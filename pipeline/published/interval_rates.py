"""The published estimator that counts beats. The others are in `pipeline.published.estimators`."""

import numpy as np

from pipeline.arrays import Floats, Indices
from pipeline.beats.detect import systolic_peaks_s


def interval_rates(wave: Floats, fs_hz: float, windows: Indices) -> Floats:
    """60 over the mean interval between systolic peaks."""
    peaks_s = systolic_peaks_s(wave, fs_hz)
    rates_bpm = np.full(len(windows), np.nan)
    for index, window in enumerate(windows):
        inside_s = peaks_s[(peaks_s >= window[0] / fs_hz) & (peaks_s <= window[-1] / fs_hz)]
        if len(inside_s) > 2:
            rates_bpm[index] = 60 / np.diff(inside_s).mean()
    return rates_bpm
