"""Beats found one by one. They need no steady rate, so an irregular pulse has them too."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from pipeline.arrays import Floats, Indices, Mask
from pipeline.pulse.smoothing import loudness, middle
from pipeline.pulse.trace import FS_HZ
from pipeline.pulse.waves import (
    FINE_HZ,
    FINER,
    between_points,
    cut_out,
    finer,
    peaks_of,
    unbroken_intervals_s,
)

_SHORTEST_INTERVAL_S = 0.22
# Peaks above this share of the usual one give the first idea of the rate.
_STRONG_SHARE = 0.55
_DICROTIC_WITHIN_S = (0.31, 0.55)
_LEAD_S = 0.14
# In fibrillation, heights and intervals scatter by about these shares. No one peak or interval may
# count for more log-likelihood than the third figure.
_HEIGHT_SPREAD, _INTERVAL_SPREAD, _MOST_WEIGHT = 0.3, 0.27, 5.0
# A fast, irregular heart often contracts before it has filled, and that beat gives no pulse.
_FAST_S, _HIDES_A_BEAT = 0.5, 1.6
_SIGNS = 16


@dataclass(frozen=True, slots=True, eq=False)
class Count:
    """`times_s` run from the start of the stretch. `signs` say how plain and how even the beats are."""

    times_s: Floats
    rate_bpm: float
    signs: Floats


def lopsidedness(slope: Floats, valid: Mask) -> tuple[complex, float]:
    """Return the wave's skew in any phase, and how many standard errors that is from none.

    A pulse rises fast and falls slowly, beat after beat. Noise, however it is filtered, looks the same
    upside down and backwards, and a jolt leans either way.
    """
    size = fft.next_fast_len(len(slope))
    analytic = fft.ifft(fft.fft(slope, size) * 2 * (fft.fftfreq(size) > 0))[: len(slope)]
    analytic = analytic / np.sqrt(loudness(np.abs(analytic), 1.5 * FS_HZ) / 2 + 1e-30)
    cubes = (0.75 * analytic**2 * analytic.conj())[valid]
    seconds = cubes[: len(cubes) // 30 * 30].reshape(-1, 30).mean(axis=1)
    skew = complex(seconds.mean())
    return skew, abs(skew) / float(np.sqrt(seconds.var() / (2 * len(seconds) - 2)) + 1e-9)


def count_beats(slope: Floats, valid: Mask, reach_s: float) -> Count:
    """Count the upstrokes, each judged against those within `reach_s`. Too few give a rate of 0."""
    nothing = Count(np.empty(0), 0.0, np.zeros(_SIGNS))
    fine = finer(slope / (np.abs(slope).max() + 1e-300))
    peaks = _tallest(fine, valid)
    if len(peaks) < 4:
        return nothing
    heights = fine[peaks]
    near = np.abs(peaks[:, None] - peaks) < reach_s * FINE_HZ
    # The usual beat nearby: tall peaks count for more, but one jolt does not rule.
    capped = np.minimum(heights, np.sort(heights)[-1 - max(2, len(slope) // 90) % len(peaks)])
    usual = near @ capped**3 / (near @ capped**2)
    strong = heights > _STRONG_SHARE * usual
    if strong.sum() < 3:
        return nothing
    typical = np.sort(np.diff(peaks[strong]))[int(0.4 * (strong.sum() - 1))]
    shares = np.maximum(heights - _dicrotic_rises(fine, peaks, strong, typical), 0) / usual
    clutter = np.sqrt((np.sum(shares[~strong] ** 2) + 0.02) / ((~strong).sum() + 2))
    beats = _likeliest(peaks, shares, max(clutter, 0.1), typical)
    times_s = between_points(fine, peaks[beats]) / FINE_HZ
    intervals_s = unbroken_intervals_s(times_s, valid)
    known_s = intervals_s[np.isfinite(intervals_s)]
    if len(known_s) < 2:
        return nothing
    hidden = np.sum(known_s > _HIDES_A_BEAT * middle(known_s)) if middle(known_s) < _FAST_S else 0
    signs = [
        np.log(clutter),
        np.sum(np.delete(shares, beats) > 0.3) / len(beats),
        np.mean(shares[beats] < 0.5),
        min(shares[beats].std(), 1),
        known_s.sum() * FS_HZ / valid.sum(),
        *_likeness(fine, times_s, middle(known_s)),
        *_unevenness(np.log(intervals_s), shares[beats][1:]),
    ]
    return Count(times_s, float(60 * (len(known_s) + hidden) / known_s.sum()), np.array(signs))


def _tallest(fine: Floats, valid: Mask) -> Indices:
    """Return the peaks, keeping the taller of two that are too close for a heart."""
    peaks = peaks_of(fine)
    kept: list[int] = []
    for peak in peaks[valid[peaks // FINER] & (fine[peaks] > 1e-6)].tolist():
        if not kept or peak - kept[-1] >= _SHORTEST_INTERVAL_S * FINE_HZ:
            kept.append(peak)
        elif fine[peak] > fine[kept[-1]]:
            kept[-1] = peak
    return np.array(kept, dtype=int)


def _dicrotic_rises(fine: Floats, peaks: Indices, strong: Mask, typical: float) -> Floats:
    """Return how much of each peak is only the second rise of the beat before it."""
    lags_s = np.arange(0, np.clip(0.65 * typical / FINE_HZ, *_DICROTIC_WITHIN_S), 1 / FINE_HZ)
    beats = cut_out(fine, peaks[strong] / FINE_HZ, lags_s) / fine[peaks[strong], None]
    before_next = lags_s < np.diff(peaks[strong], append=len(fine))[:, None] / FINE_HZ - _LEAD_S
    shape = np.sum(beats * before_next, axis=0) / np.maximum(before_next.sum(axis=0), 3)
    since_s = np.diff(peaks, prepend=-len(fine)) / FINE_HZ
    shares = [np.interp(since_s + shift_s, lags_s, shape, right=0) for shift_s in (-0.04, 0, 0.04)]
    return np.asarray(np.clip(np.max(shares, axis=0), 0, None) * np.roll(fine[peaks], 1))


def _likeliest(peaks: Indices, shares: Floats, clutter: float, typical: float) -> Indices:
    """Return the peaks that best fit both a beat's height and a heart's intervals, by Viterbi's algorithm."""
    spread = np.hypot(_HEIGHT_SPREAD, clutter)
    gains = 0.5 * (shares / clutter) ** 2 - 0.5 * (np.minimum(shares - 1, 0) / spread) ** 2
    gains = np.minimum(gains, _MOST_WEIGHT)
    waits = np.log(np.maximum(peaks[:, None] - peaks, 1) / typical)
    costs = np.minimum(0.5 * (waits / _INTERVAL_SPREAD) ** 2, _MOST_WEIGHT)
    totals, before = gains.copy(), np.full(len(peaks), -1)
    for index in range(1, len(peaks)):
        ways = totals[:index] - costs[index, :index]
        if ways[best := ways.argmax()] > 0:
            totals[index], before[index] = gains[index] + ways[best], best
    path = [int(totals.argmax())]
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return np.array(path[::-1])


def _likeness(fine: Floats, times_s: Floats, period_s: float) -> list[float]:
    """Return how far the beats stray from their mean, in and after the upstroke, and how sharp that is."""
    beats = cut_out(fine, times_s, np.linspace(-0.25, 0.5, 19) * min(max(period_s, 0.5), 1))
    beats /= np.linalg.norm(beats, axis=1, keepdims=True) + 1e-300
    usual = beats.mean(axis=0)
    strays = np.sort(np.sum((beats - usual) ** 2, axis=1))
    logs = np.log(strays[[len(strays) // 3, -1 - len(strays) // 5]] + 1e-4)
    return [*logs, float(usual.max()), float(usual.min())]


def _unevenness(logs: Floats, heights: Floats) -> list[float]:
    """Describe the logarithms of the intervals, which are NaN at breaks. Breathing's sway is foreseeable."""
    known = np.isfinite(logs)
    logs, heights = logs[known] - logs[known].mean(), heights[known] - heights[known].mean()
    changes = np.sort(np.abs(np.diff(logs)))
    quartiles = changes[np.array([1, 2, 3]) * len(changes) // 4]
    unforeseen = 1.0
    if len(logs) > 6:
        rows = sliding_window_view(logs, 3)
        products = rows.T @ rows + 1e-9 * np.eye(3)
        errors = rows[:, 2] - rows[:, :2] @ np.linalg.solve(products[:2, :2], products[:2, 2])
        unforeseen = min(middle(np.abs(errors)) / (middle(np.abs(logs)) + 1e-9), 2)
    size = np.linalg.norm(logs) + 1e-9
    return [
        *np.log(quartiles + 0.01),
        np.log(logs.std() + 0.01),
        unforeseen,
        float(logs[1:] @ logs[:-1] / size**2),
        float(logs @ heights / size / (np.linalg.norm(heights) + 1e-9)),
    ]
