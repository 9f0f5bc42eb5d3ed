"""Days and times of day in the home's zone."""

from datetime import date, datetime, time, tzinfo

DAY_S = 86_400
HOUR_S = 3600


class Calendar:
    """`zone` is the system's own unless one is given."""

    def __init__(self, zone: tzinfo | None = None) -> None:
        self.zone = zone

    def local(self, at_s: float) -> datetime:
        return datetime.fromtimestamp(int(at_s), self.zone).astimezone(self.zone)

    def utc_offset_s(self, at_s: float) -> int:
        offset = self.local(at_s).utcoffset()
        return int(offset.total_seconds()) if offset else 0

    def midnight_s(self, day: date) -> float:
        return self.at_time_s(day, time())

    def at_time_s(self, day: date, at: time) -> float:
        return datetime.combine(day, at, self.zone).timestamp()
