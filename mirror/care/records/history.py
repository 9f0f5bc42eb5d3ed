"""The stored readings, for a program that only lists or adds them."""

from collections.abc import Iterator
from pathlib import Path
from sqlite3 import Connection

from mirror.care.records import people, readings
from mirror.care.records.readings import StoredReading
from mirror.care.store.database import Database
from mirror.care.store.errors import HistoryError, explained
from mirror.care.store.sqlite_file import FILE_NAME
from pipeline.errors import InputError

__all__ = [
    "FILE_NAME",
    "History",
    "HistoryError",
    "StoredReading",
    "each_reading",
    "has_history",
    "read_history",
]

_BATCH = 200


class History(Database):
    def add(self, reading: StoredReading) -> None:
        """Store a reading as the first resident's, without raising any alert."""

        def store(db: Connection) -> None:
            readings.store(db, reading, people.residents(db)[0].id)

        self.write(store)

    def readings(self) -> list[StoredReading]:
        return list(each_reading(self))


def each_reading(
    database: Database, person_id: int | None = None, *, waves: bool = True
) -> Iterator[StoredReading]:
    """Yield readings in the order of taking, a few at a time, so that an alert never waits for an export."""
    last_id = 0
    while batch := database.read(readings.after, last_id, person_id, _BATCH, waves=waves):
        yield from batch
        last_id = batch[-1].id or 0


def has_history(data_dir: Path) -> bool:
    with explained(data_dir / FILE_NAME, "read"):
        if data_dir.exists() and not data_dir.is_dir():
            raise InputError(f"{data_dir} is not a folder.")
        return (data_dir / FILE_NAME).exists()


def read_history(data_dir: Path) -> list[StoredReading]:
    """Return the readings in `data_dir`, without creating a history where there is none."""
    if not has_history(data_dir):
        return []
    with History(data_dir) as history:
        return history.readings()
