"""The warnings that stand ready, outside the home, for when the mirror falls silent."""

from sqlite3 import Connection
from typing import NamedTuple

from mirror.care.store import state

NOTE = "warnings"
# How long after the mirror's last word the warning goes out.
WARN_AFTER_S = 110 * 60


class Scheduled(NamedTuple):
    """A warning that waits on a server. `at_s` is by the mirror's clock, and `due_s` by the server's."""

    at_s: float
    due_s: float


def scheduled(db: Connection) -> dict[str, Scheduled]:
    """Return each warning by its topic's address, which holds no login."""
    return {topic: Scheduled(*times) for topic, times in (state.get(db, NOTE) or {}).items()}
