"""The value to show now, from the last few seconds."""

import math
from collections.abc import Callable

import numpy as np

from pipeline.arrays import Floats
from pipeline.monitor.stretch import Stretch
from pipeline.pulse.trace import FS_HZ
from pipeline.rate.odds import FIRST_LIVE_PRESENT
from pipeline.rate.quality import mean_rate_bpm
from pipeline.reading import Live, Reading, Reason, Withheld

# A clear pulse is read from the short window, and so follows a step within it. A faint one needs the long.
_SHORT_WINDOW_S, _LONG_WINDOW_S = 10.0, 24.0
_RATE_FROM_S = 8.0
_LEAST_RATE_FROM_S = 4.0
# The last seconds must show the pulse themselves, by this log-likelihood ratio.
_RECENT_EVIDENCE = 3.0
# A mean across a change of more than this would be a rate that the heart never had.
_STEADY_SHARE = 0.16
# Analysis is the dearest step. It runs for every live value until the first is due, then each second,
# and every two while nothing changes. The long window is tried more seldom still, unless it is serving.
_EAGER_UNTIL_S, _SETTLED_FROM_S = 8.1, 12.0
_CHANGING_EVERY_S, _SETTLED_EVERY_S, _LONG_EVERY_S = 0.95, 1.95, 3.95
_CHANGE_BPM = 3.0
# The wave is shown late by the longest wait, so that it can keep moving between analyses.
_WAVE_S, _WAVE_LATE_S, _WAVE_EVERY = 5.0, 1.6, 2


class LiveView:
    """Decides when to analyse, and what to show until the next time. `look` analyses a span of time."""

    def __init__(self, look: Callable[[float, float], Stretch]) -> None:
        self._look = look
        self._estimate: Reading | Withheld = Withheld(Reason.TOO_SHORT)
        self._wave: Floats = np.empty(0)
        self._analysed_s = self._long_tried_s = -math.inf
        self._settled = False

    def at(self, t_s: float, signal_s: float) -> Live:
        wait_s = _SETTLED_EVERY_S if self._settled and signal_s > _SETTLED_FROM_S else _CHANGING_EVERY_S
        if signal_s < _EAGER_UNTIL_S or t_s - self._analysed_s >= wait_s:
            self._analyse(t_s, signal_s)
        end = len(self._wave) - max(0, round((_WAVE_LATE_S - t_s + self._analysed_s) * FS_HZ))
        wave = self._wave[max(0, end - round(_WAVE_S * FS_HZ)) : max(end, 0) : _WAVE_EVERY]
        return Live(t_s, self._estimate, signal_s, tuple(wave.tolist()))

    def interrupt(self) -> None:
        """Forget the value: the skin that it came from is out of sight."""
        self._estimate, self._analysed_s = Withheld(Reason.TOO_SHORT), -math.inf

    def _analyse(self, t_s: float, signal_s: float) -> None:
        before, stretch = self._estimate, self._look(t_s - _SHORT_WINDOW_S, t_s)
        first = isinstance(before, Withheld)
        estimate = _estimate_of(stretch, first)
        due = isinstance(before, Reading) or t_s - self._long_tried_s >= _LONG_EVERY_S
        # What spoils the last seconds of a clear pulse would only be hidden in a longer window.
        if _is_faint(stretch, first) and due and signal_s > _SHORT_WINDOW_S + 1.5:
            self._long_tried_s = t_s
            longer = self._look(t_s - _LONG_WINDOW_S, t_s)
            if isinstance(second := _estimate_of(longer, first), Reading):
                stretch, estimate = longer, second
        self._estimate, self._analysed_s, self._wave = estimate, t_s, np.empty(0)
        self._settled = first and stretch.course is None
        if isinstance(estimate, Reading):
            steady = (
                isinstance(before, Reading)
                and abs(estimate.heart_rate_bpm - before.heart_rate_bpm) < _CHANGE_BPM
            )
            self._settled = steady
            if stretch.wave is not None:
                wave = stretch.wave[-round((_WAVE_S + _WAVE_LATE_S) * FS_HZ) :]
                self._wave = np.clip(wave / (2.2 * wave.std() + 1e-300), -1, 1).round(3)


def _is_faint(stretch: Stretch, first: bool) -> bool:
    if stretch.course is None:
        return True
    return first and stretch.source is not None and stretch.course.odds.present < FIRST_LIVE_PRESENT


def _estimate_of(stretch: Stretch, first: bool) -> Reading | Withheld:
    course = stretch.course
    if course is None or _is_faint(stretch, first):
        return Withheld(stretch.reason)
    recent = course.accepted.copy()
    recent[: -round(_RATE_FROM_S * FS_HZ)] = False
    if stretch.pulse is not None:
        found = stretch.pulse.found
        for jump in found.ridge.jumps:
            recent[: jump + round(FS_HZ)] = False
        own = recent & stretch.pulse.accepted
        if 2 * own.sum() > recent.sum() and found.lock.support[own].sum() < _RECENT_EVIDENCE:
            return Withheld(Reason.NO_PULSE)
    if recent.sum() < _LEAST_RATE_FROM_S * FS_HZ:
        return Withheld(Reason.NO_PULSE)
    rates_bpm = course.rate_bpm[recent]
    earlier, later = (float(half.mean()) for half in np.array_split(rates_bpm, 2))
    if stretch.pulse is not None and abs(later - earlier) > _STEADY_SHARE * later:
        return Withheld(Reason.NO_PULSE)
    return Reading(
        mean_rate_bpm(course.rate_bpm, recent), course.odds.confidence, float(recent.sum() / FS_HZ)
    )
