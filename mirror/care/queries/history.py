"""The stored readings, a few at a time, so that an alert never waits for an export."""

from collections.abc import Callable, Iterator
from pathlib import Path

from mirror.care.facts.readings import StoredReading
from mirror.care.queries import readings
from mirror.care.store.database import Database
from mirror.care.store.errors import explained
from mirror.care.store.sqlite_file import FILE_NAME
from pipeline.errors import InputError

_BATCH = 200


def each_reading(
    read: Callable[..., list[StoredReading]], person_id: int | None = None, *, waves: bool = True
) -> Iterator[StoredReading]:
    """Yield readings in the order of taking. `read` runs a query."""
    last_id = 0
    while batch := read(readings.after, last_id, person_id, _BATCH, waves=waves):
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
    with Database(data_dir) as database:
        return list(each_reading(database.read))
