"""A person's readings over a day, a week, a month or a year, in the mirror's local time."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from sqlite3 import Connection
from statistics import median

from mirror.care.clock import Clock
from mirror.care.facts.calendar import HOUR_S
from mirror.care.facts.readings import Point
from mirror.care.queries import readings, visits
from mirror.care.views import resting
from mirror.care.views.resting import RestingDay
from pipeline.reading import Rhythm


class Span(StrEnum):
    DAY = "day"
    WEEK = "week"
    MONTH = "month"
    YEAR = "year"

    @property
    def days(self) -> int:
        return {"day": 1, "week": 7, "month": 30, "year": 365}[self]


@dataclass(frozen=True, slots=True)
class Spread:
    count: int
    lowest: float
    median: float
    highest: float


@dataclass(frozen=True, slots=True)
class Day:
    day: date
    noon_s: float
    pulse: Spread


@dataclass(frozen=True, slots=True)
class Trend:
    """`ticks` are times with their labels. `rhythms` counts the readings that have one."""

    first_day: date
    last_day: date
    from_s: float
    until_s: float
    points: list[Point]
    days: list[Day]
    ticks: list[tuple[float, str]]
    pulse: Spread | None
    breathing: Spread | None
    rhythms: int
    irregular: int
    resting_days: list[RestingDay]
    resting: Spread | None
    unread_visits: int


def trend(db: Connection, clock: Clock, person_id: int, span: Span, last_day: date) -> Trend:
    dates = [last_day + timedelta(n) for n in range(1 - span.days, 2)]
    # A day has 23 or 25 hours when the clocks change.
    midnights = [clock.midnight_s(day) for day in dates]
    points = readings.points(db, person_id, midnights[0], midnights[-1])
    times, rates = [point.at_s for point in points], [point.heart_rate_bpm for point in points]
    days = []
    for day, from_s, until_s in zip(dates, midnights, midnights[1:], strict=False):
        if pulse := _spread(rates[bisect_left(times, from_s) : bisect_left(times, until_s)]):
            days.append(Day(day, (from_s + until_s) / 2, pulse))
    rhythms = [point.rhythm for point in points if point.rhythm]
    resting_days = resting.of_days(db, clock, person_id, dates[0], last_day)
    return Trend(
        dates[0],
        last_day,
        midnights[0],
        midnights[-1],
        points,
        days,
        _ticks(clock, span, dates, midnights),
        _spread(rates),
        _spread([point.breathing_rate_per_min for point in points if point.breathing_rate_per_min]),
        len(rhythms),
        rhythms.count(Rhythm.IRREGULAR),
        resting_days,
        _spread([day.pulse.rate_bpm for day in resting_days]),
        visits.count_unread(db, person_id, midnights[0], midnights[-1]),
    )


def _spread(values: list[float]) -> Spread | None:
    return Spread(len(values), min(values), median(values), max(values)) if values else None


def _ticks(clock: Clock, span: Span, dates: list[date], midnights: list[float]) -> list[tuple[float, str]]:
    starts = list(zip(midnights[:-1], dates, strict=False))
    if span is Span.DAY:
        hours = [(at_s, clock.local(at_s)) for at_s in range(int(midnights[0]), int(midnights[1]), HOUR_S)]
        return [(at_s, f"{time:%H:%M}") for at_s, time in hours if time.hour % 6 == 0]
    if span is Span.WEEK:
        return [(at_s, f"{day:%a}") for at_s, day in starts]
    if span is Span.MONTH:
        return [(at_s, f"{day.day} {day:%b}") for at_s, day in starts if day.weekday() == 0]
    return [(at_s, f"{day:%b}") for at_s, day in starts if day.day == 1 and day.month % 2]
