"""The time of day on a computer that may boot with a wrong clock, and have it stepped at any moment."""

import math
import secrets
import time
from collections.abc import Callable, Sequence
from datetime import datetime, tzinfo
from pathlib import Path

from mirror.care.facts.calendar import DAY_S, HOUR_S, Calendar
from mirror.care.facts.device import Run

# The start of 2026, before the first release.
_EARLIEST_S = 1_767_225_600
# A network and a time server are normally up by then.
_SETTLING_S = 900.0
_TIMESYNC = Path("/run/systemd/timesync")


def since_boot_s() -> float:
    """Return a time that is never stepped, and that runs on while a laptop sleeps."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def is_synchronised() -> bool | None:
    """Return what systemd-timesyncd says, or None where it is not in use."""
    return (_TIMESYNC / "synchronized").exists() if _TIMESYNC.is_dir() else None


def boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return secrets.token_hex(16)


class Clock(Calendar):
    """Runs evenly, and takes a step only inside `follow`, so that its caller can move stored times with it.

    `doubt` is this boot's name while the time may be wrong.
    """

    def __init__(
        self,
        wall_s: Callable[[], float] = time.time,
        steady_s: Callable[[], float] = since_boot_s,
        synchronised: Callable[[], bool | None] = is_synchronised,
        zone: tzinfo | None = None,
        boot: str | None = None,
    ) -> None:
        super().__init__(zone)
        self.steady_s = steady_s
        self.boot = boot or boot_id()
        self.booted_at_s = wall_s() - steady_s()
        self.doubt: str | None = self.boot
        self._wall_s = wall_s
        self._synchronised = synchronised
        self._not_before_s: float = _EARLIEST_S
        self._least_booted_at_s = -math.inf
        # Where the clock stood when it was last believed, and the steady time of that.
        self._believed: tuple[float, float] | None = None

    def now_s(self) -> float:
        return self.booted_at_s + self.steady_s()

    def now(self) -> datetime:
        return self.local(self.now_s())

    def resume(self, runs: Sequence[Run], last_reading_s: float | None) -> None:
        """Go on from what the history knows, so that a restart changes nothing."""
        self._not_before_s = last_reading_s or _EARLIEST_S
        own = [run for run in runs if run.boot == self.boot]
        for run in own:
            self.booted_at_s = run.booted_at_s
            if not run.doubted:
                self._believed = (run.booted_at_s, run.alive_s - run.booted_at_s)
        if earlier := [run for run in runs if run.boot != self.boot]:
            self._least_booted_at_s = earlier[-1].alive_s + 1 - (own[0].uptime_s if own else self.steady_s())

    def follow(self) -> None:
        """Catch up with the system's clock.

        One that is not confirmed is never taken back behind the last run. One that was believed and then
        leaps by more than a day is ignored for a day, in case it leaps back.
        """
        steady_s = self.steady_s()
        booted_at_s, confirmed = self._wall_s() - steady_s, self._is_confirmed()
        believed_s, when_s = self._believed or (booted_at_s, steady_s)
        if abs(booted_at_s - believed_s) > DAY_S > steady_s - when_s:
            self.booted_at_s, self.doubt = believed_s, self.boot
        elif confirmed:
            self.booted_at_s, self.doubt, self._believed = booted_at_s, None, (booted_at_s, steady_s)
        else:
            self.booted_at_s, self.doubt = max(booted_at_s, self._least_booted_at_s), self.boot

    def _is_confirmed(self) -> bool:
        synchronised = self._synchronised()
        if synchronised is None:
            synchronised = self.steady_s() > _SETTLING_S and self._wall_s() > self._not_before_s - HOUR_S
        return synchronised and self._wall_s() > _EARLIEST_S
