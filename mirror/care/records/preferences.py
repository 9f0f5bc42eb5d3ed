"""When alerts go out. The settings file gives these, until a caregiver changes them on the site."""

from dataclasses import dataclass
from datetime import time
from sqlite3 import Connection

from mirror.care.store import state
from pipeline.errors import InputError

LONGEST_WAIT_MIN = 240


@dataclass(frozen=True, slots=True)
class Preferences:
    """Equal times mean no quiet hours. Without `daily_line_at` there is no daily line."""

    quiet_from: time = time(22)
    quiet_until: time = time(7)
    escalate_after_min: float = 10.0
    daily_line_at: time | None = None

    def __post_init__(self) -> None:
        if not 0 < self.escalate_after_min <= LONGEST_WAIT_MIN:
            raise InputError(f"The wait must be more than 0 and at most {LONGEST_WAIT_MIN} minutes.")

    def is_quiet(self, now: time) -> bool:
        if self.quiet_from <= self.quiet_until:
            return self.quiet_from <= now < self.quiet_until
        return not self.quiet_until <= now < self.quiet_from


def load(db: Connection, defaults: Preferences) -> Preferences:
    if (saved := state.get(db, "preferences")) is None:
        return defaults
    daily_line_at = defaults.daily_line_at
    if saved[3:]:
        daily_line_at = time.fromisoformat(saved[3]) if saved[3] else None
    return Preferences(time.fromisoformat(saved[0]), time.fromisoformat(saved[1]), saved[2], daily_line_at)


def save(db: Connection, chosen: Preferences) -> None:
    times = (chosen.quiet_from.isoformat(), chosen.quiet_until.isoformat())
    daily_line_at = chosen.daily_line_at.isoformat() if chosen.daily_line_at else None
    state.put(db, "preferences", (*times, chosen.escalate_after_min, daily_line_at))
