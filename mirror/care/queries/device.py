"""The mirror's runs and faults, and the notes that its links outward keep."""

from sqlite3 import Connection
from typing import Any

from mirror.care.facts.device import Cause, Fault, Run
from mirror.care.queries import contacts
from mirror.care.store import state


def runs(db: Connection) -> list[Run]:
    return list(map(Run._make, db.execute(f"SELECT {', '.join(Run._fields)} FROM runs ORDER BY id")))


def faults(db: Connection) -> list[Fault]:
    rows = db.execute(f"SELECT {', '.join(Fault._fields)} FROM faults ORDER BY id")
    return [Fault(part, Cause(cause), *rest) for part, cause, *rest in rows]


def unreachable(db: Connection, now_s: float) -> list[Fault]:
    """Return a fault for each contact for whom nothing has been accepted since a message failed."""
    rows = db.execute(
        """SELECT contact_id, min(failed_at_s)
        FROM deliveries AS failed INDEXED BY unsent_deliveries
        WHERE sent_at_s IS NULL AND failed_at_s <= ? AND NOT EXISTS (
            SELECT 1 FROM deliveries WHERE contact_id = failed.contact_id AND sent_at_s
            AND (tried_at_s, id) > (failed.tried_at_s, failed.id)
        ) GROUP BY contact_id""",
        (now_s + 1,),
    )
    since_s = dict(rows.fetchall())
    failing = [contact for contact in contacts.in_order(db) if contact.id in since_s]
    return [Fault(each.part, Cause.UNREACHABLE, each.name, since_s[each.id]) for each in failing]


def note(db: Connection, key: str) -> Any:
    return state.get(db, key)
