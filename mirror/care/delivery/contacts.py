"""Who is told, in which order. Those of the settings file come first, and are stored without a URL."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from sqlite3 import Connection

from mirror.care.delivery.channels import Channel
from mirror.care.store.typed_text import checked_name
from pipeline.errors import InputError

MOST_CONTACTS = 20


@dataclass(frozen=True, slots=True)
class Contact:
    """`url` is None for a contact of the settings file. `notices` is whether they get those too."""

    id: int
    name: str
    notices: bool
    position: int
    url: str | None = field(repr=False)
    channel: Channel
    address: str | None = field(repr=False)

    @property
    def from_file(self) -> bool:
        return self.url is None


@dataclass(frozen=True, slots=True)
class FileContact:
    """`url` is None if its credential cannot be read."""

    name: str
    url: str | None = field(repr=False)
    notices: bool = True


def in_order(db: Connection) -> list[Contact]:
    columns = "id, name, notices, position, url, channel, address"
    rows = db.execute(f"SELECT {columns} FROM contacts ORDER BY url IS NOT NULL, position")
    return [Contact(row[0], row[1], bool(row[2]), row[3], row[4], Channel(row[5]), row[6]) for row in rows]


def with_urls(db: Connection, given: Sequence[FileContact]) -> list[tuple[Contact, str | None]]:
    urls = dict(enumerate(contact.url for contact in given))
    return [(contact, contact.url or urls.get(contact.position)) for contact in in_order(db)]


def adopt(db: Connection, given: Sequence[FileContact], now_s: float) -> None:
    """Match the settings file. A contact is known by name, so what waits for them follows a new URL."""
    known = [contact for contact in in_order(db) if contact.from_file]
    for position, contact in enumerate(given):
        if same := next((other for other in known if other.name == contact.name), None):
            known.remove(same)
            row = (position, contact.notices, same.id)
            db.execute("UPDATE contacts SET position = ?, notices = ? WHERE id = ?", row)
        else:
            _insert(db, contact.name, None, position, contact.notices)
    for gone in known:
        remove(db, gone.id, now_s)


def add(
    db: Connection,
    name: str,
    url: str,
    *,
    notices: bool,
    channel: Channel = Channel.OTHER,
    address: str | None = None,
) -> int:
    known = in_order(db)
    if len(known) >= MOST_CONTACTS:
        raise InputError(f"There may be {MOST_CONTACTS} contacts at most.")
    position = 1 + max((contact.position for contact in known), default=0)
    contact_id = _insert(db, checked_name(name), url, position, notices)
    db.execute("UPDATE contacts SET channel = ?, address = ? WHERE id = ?", (channel, address, contact_id))
    return contact_id


def move_up(db: Connection, contact_id: int) -> None:
    movable = [contact for contact in in_order(db) if not contact.from_file]
    for before, contact in pairwise(movable):
        if contact.id == contact_id:
            swapped = [(before.position, contact.id), (contact.position, before.id)]
            db.executemany("UPDATE contacts SET position = ? WHERE id = ?", swapped)


def remove(db: Connection, contact_id: int, now_s: float) -> None:
    """Remove a contact. What was waiting for them goes to somebody else."""
    waiting = "FROM deliveries WHERE contact_id = :contact AND state = 'waiting'"
    values = {"contact": contact_id, "now": now_s}
    db.execute(
        f"UPDATE alerts SET pass_on_at_s = :now WHERE level != 'test' AND id IN (SELECT alert_id {waiting})",
        values,
    )
    db.execute(f"UPDATE deliveries SET state = 'cancelled' WHERE id IN (SELECT id {waiting})", values)
    db.execute("DELETE FROM contacts WHERE id = :contact", values)


def _insert(db: Connection, name: str, url: str | None, position: int, notices: bool) -> int:
    query = "INSERT INTO contacts (name, url, position, notices) VALUES (?, ?, ?, ?)"
    return db.execute(query, (name, url, position, notices)).lastrowid or 0
