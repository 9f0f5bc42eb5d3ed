"""What goes wrong with the stored data."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.errors import MirrorError


class HistoryError(MirrorError):
    """The history cannot be opened, read or written."""


@contextmanager
def explained(path: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except FileExistsError as error:
        raise HistoryError(f"Cannot {verb} the history: {error.filename} is not a folder.") from error
    except (sqlite3.Error, OSError) as error:
        raise HistoryError(f"Cannot {verb} the history {path}: {cause_of(error)}.") from error


def cause_of(error: Exception) -> str:
    return error.strerror if isinstance(error, OSError) and error.strerror else str(error)
