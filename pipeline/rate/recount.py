"""The rate of an irregular pulse, with the weak early beats that a count of peaks misses."""

import numpy as np

from pipeline.arrays import Floats, Mask
from pipeline.pulse.smoothing import middle
from pipeline.pulse.trace import FS_HZ
from pipeline.pulse.waves import sharpened, unbroken_intervals_s
from pipeline.rate.counting import Count

_LAGS = np.arange(-8, 20)
# A missed beat has about this share of the usual height, give or take the second figure.
_MISSED_HEIGHT, _HEIGHT_SPREAD = 0.6, 0.12
_INTERVAL_SPREAD = 0.24


def recounted_bpm(series: Floats, count: Count, valid: Mask) -> float:
    """Take the counted beats out of the steps `series`, and add each interval's chance of holding another.

    The count's own rate is the least that is returned, since it allows for beats that leave no trace.
    """
    t_s, times_s = np.arange(len(series)) / FS_HZ, count.times_s
    heights = _heights_left(sharpened(series, 0.8, 6.0), t_s[:, None] - times_s)
    variance = 2 * (1.48 * middle(np.abs(heights))) ** 2 + _HEIGHT_SPREAD**2
    fits = np.exp(np.clip(_MISSED_HEIGHT * (heights - _MISSED_HEIGHT / 2) / variance, -30, 30))
    owner = np.clip(np.searchsorted(times_s, t_s), 1, len(times_s) - 1) - 1
    known = np.isfinite(unbroken_intervals_s(times_s, valid))
    intervals_s = np.diff(times_s)[known]
    usual_s = float(np.median(intervals_s))
    for _ in range(2):
        splits = _likelihood(t_s - times_s[owner], usual_s) * _likelihood(times_s[owner + 1] - t_s, usual_s)
        odds = np.bincount(owner, splits * fits / FS_HZ, len(known))[known]
        chances = odds / (odds + _likelihood(intervals_s, usual_s) + 0.002)
        usual_s = np.exp(np.average(np.log(intervals_s / (1 + chances)), weights=1 + chances))
    return max(count.rate_bpm, float(60 * np.sum(1 + chances) / intervals_s.sum()))


def _likelihood(intervals_s: Floats, usual_s: float) -> Floats:
    """Return a log-normal density."""
    intervals_s = np.maximum(intervals_s, 1e-3)
    bell = np.exp(-0.5 * (np.log(intervals_s / usual_s) / _INTERVAL_SPREAD) ** 2)
    return np.asarray(bell / (intervals_s * _INTERVAL_SPREAD * np.sqrt(2 * np.pi)))


def _heights_left(wave: Floats, since_s: Floats) -> Floats:
    """Fit one shape and a height to the beats, and return how tall a further one would be at each time."""
    places = np.maximum(1 - np.abs(since_s[:, None] * FS_HZ - _LAGS[:, None]), 0)
    heights = np.ones(since_s.shape[1])
    for _ in range(2):
        by_lag = places @ heights
        shape = np.linalg.solve(by_lag.T @ by_lag + 0.5 * np.eye(len(_LAGS)), by_lag.T @ wave)
        # Each height is drawn a little towards 1.
        by_beat, pull = shape @ places / np.linalg.norm(shape), 0.3
        unit_wave = wave / np.linalg.norm(shape)
        heights = np.linalg.solve(
            by_beat.T @ by_beat + pull * np.eye(len(heights)), by_beat.T @ unit_wave + pull
        )
    left = np.pad(unit_wave - by_beat @ heights, (-_LAGS[0], _LAGS[-1]))
    return np.correlate(left, shape / np.linalg.norm(shape), "valid")
