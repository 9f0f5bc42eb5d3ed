"""Taking stretches of signal that do not overlap, for as long as a pulse may be urgent."""

from collections.abc import Callable
from typing import TypeGuard

from mirror.care.assess.urgent import SHORTEST_STRETCH_S, Finding, Support, of_stretches
from mirror.care.facts.limits import Limits
from mirror.care.facts.visits import Stretch
from pipeline.reading import Live, Reading, Withheld

# Two of these fit into 25 s, with time to find the face.
STRETCH_S = 10.0
_LAST_STRETCH_S, _LONGEST_STRETCH_S = 8.0, 30.0
# Samples at the very edge of a stretch must not count twice.
_GAP_S = 0.25
_RETRY_S = 1.0


class UrgentWatch:
    """Follows one visit. `recent(seconds)` reads the last seconds of signal alone."""

    def __init__(self, recent: Callable[[float], Reading | Withheld]) -> None:
        self.stretches: tuple[Reading, ...] = ()
        self._ends_s: list[float] = []
        self._recent = recent
        self._tried_s = -float("inf")
        self._unread_since_s: float | None = None

    def finding(self, limits: Limits) -> Finding | None:
        """Its stretch is timed by the frames."""
        return of_stretches(list(map(Stretch.of, self.stretches, self._ends_s)), limits)

    def urgent_reading(self, limits: Limits) -> Reading | None:
        found = self.finding(limits)
        return found and self.stretches[self._ends_s.index(found.stretch.after_s)]

    def see(self, live: Live, limits: Limits) -> None:
        found = self.finding(limits)
        if self._unread_since_s is None or isinstance(live.estimate, Reading) or found:
            self._unread_since_s = live.t_s
        if live.t_s - self._tried_s < _RETRY_S:
            return
        if found:
            self._take_another(live.t_s, limits, STRETCH_S)
        elif isinstance(live.estimate, Reading) and limits.urgent_side(live.estimate.heart_rate_bpm):
            self._tried_s = live.t_s
            stretch = self._recent(STRETCH_S)
            # The number on the glass counts by itself when the last seconds alone are too faint.
            self.consider(stretch if _is_a_stretch(stretch) else live.estimate, live.t_s, limits)
        elif live.t_s - self._unread_since_s >= _LONGEST_STRETCH_S:
            # Live values need a clearer pulse than a long stretch does.
            self._unread_since_s = live.t_s
            self.consider(self._recent(_LONGEST_STRETCH_S), live.t_s, limits)

    def consider(self, reading: Reading | Withheld, t_s: float, limits: Limits) -> None:
        """Take a reading of any signal up to `t_s` as the first stretch, if it is the first urgent one."""
        if _is_a_stretch(reading) and limits.urgent_side(reading.heart_rate_bpm) and not self.finding(limits):
            self._keep(reading, t_s)

    def end(self, t_s: float, limits: Limits) -> None:
        self._take_another(t_s, limits, _LAST_STRETCH_S)

    def _take_another(self, t_s: float, limits: Limits, least_s: float) -> None:
        if (found := self.finding(limits)) is None or found.support is Support.CONFIRMED:
            return
        if (fresh_s := t_s - self._ends_s[-1] - _GAP_S) >= least_s:
            self._tried_s = t_s
            if _is_a_stretch(second := self._recent(min(fresh_s, _LONGEST_STRETCH_S))):
                self._keep(second, t_s)
                # One that is too unsure to decide anything may yet, with more signal.
                if self.finding(limits) == found:
                    self.stretches, self._ends_s = self.stretches[:-1], self._ends_s[:-1]

    def _keep(self, reading: Reading, t_s: float) -> None:
        if not self._ends_s or t_s > self._ends_s[-1]:
            self.stretches += (reading,)
            self._ends_s.append(t_s)


def _is_a_stretch(result: Reading | Withheld) -> TypeGuard[Reading]:
    return isinstance(result, Reading) and result.accepted_s >= SHORTEST_STRETCH_S
