"""The resting pulse of each local day."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from itertools import groupby
from sqlite3 import Connection

from mirror.care.assess.resting import Resting, pool
from mirror.care.clock import Clock
from mirror.care.household import Household
from mirror.care.queries import readings

_DAYS_AT_ONCE = 100


@dataclass(frozen=True, slots=True)
class RestingDay:
    """A day that is not `over` may yet get more readings."""

    day: date
    over: bool
    pulse: Resting

    def to_json(self) -> dict[str, object]:
        return {
            "day": self.day.isoformat(),
            "resting_heart_rate_bpm": round(self.pulse.rate_bpm, 1),
            "uncertainty_bpm": round(self.pulse.uncertainty_bpm, 1),
            "readings": self.pulse.readings,
            "day_is_over": self.over,
        }


# Pooling is half the work of a year's page, and a past day's readings seldom change.
_pooled = lru_cache(maxsize=400)(pool)


def of_days(
    db: Connection, clock: Clock, person_id: int, first_day: date, last_day: date
) -> list[RestingDay]:
    """Return the local days that have a resting pulse, oldest first."""
    spots = readings.spots(
        db, person_id, clock.midnight_s(first_day), clock.midnight_s(last_day + timedelta(1))
    )
    today = clock.now().date()
    return [
        RestingDay(day, day < today, pulse)
        for day, own in groupby(spots, lambda spot: clock.local(spot.at_s).date())
        if (pulse := _pooled(tuple(own)))
    ]


def each_day(household: Household, person_id: int) -> Iterator[RestingDay]:
    """Yield all of a person's days, a few at a time, so that an alert never waits for an export."""
    clock, from_s = household.clock, -math.inf
    while (at_s := household.read(readings.first_time, person_id, from_s)) is not None:
        first_day = clock.local(at_s).date()
        last_day = first_day + timedelta(_DAYS_AT_ONCE)
        yield from household.read(of_days, clock, person_id, first_day, last_day)
        from_s = clock.midnight_s(last_day + timedelta(1))
