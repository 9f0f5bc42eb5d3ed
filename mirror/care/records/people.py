"""The residents, and the embeddings of those who chose to be recognised."""

import json
from dataclasses import asdict, dataclass
from sqlite3 import Connection

from drivers.errors import InputError
from mirror.care.records.limits import Limits
from mirror.care.store.typed_text import checked_name

FIRST_NAME = "Resident"
MOST_PEOPLE = 50

Embedding = tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Person:
    """`unseen_for_s` counts the mirror's running time since the last visit, and is None before the first."""

    id: int
    name: str
    limits: Limits
    away: bool
    enrolled: bool
    unseen_for_s: float | None
    unreadable_visits: int


@dataclass(frozen=True, slots=True)
class Face:
    person_id: int
    infrared: bool
    embedding: Embedding


def everybody(db: Connection) -> list[Person]:
    rows = db.execute("SELECT *, id IN (SELECT person_id FROM faces) AS enrolled FROM people ORDER BY id")
    return [
        Person(
            row["id"],
            row["name"],
            Limits(**json.loads(row["limits"])),
            bool(row["away"]),
            bool(row["enrolled"]),
            row["unseen_for_s"],
            row["unreadable_visits"],
        )
        for row in rows
    ]


def residents(db: Connection) -> list[Person]:
    """Return everybody. A mirror that knows nobody is given its one resident."""
    if not everybody(db):
        add(db, FIRST_NAME)
    return everybody(db)


def get(db: Connection, person_id: int | None) -> Person | None:
    return next((person for person in everybody(db) if person.id == person_id), None)


def only_resident(people: list[Person]) -> Person | None:
    """Return the person whom every face is taken for, where there is one."""
    return people[0] if len(people) == 1 and not people[0].enrolled else None


def add(db: Connection, name: str) -> int:
    if len(everybody(db)) >= MOST_PEOPLE:
        raise InputError(f"One mirror knows {MOST_PEOPLE} people at most.")
    return db.execute("INSERT INTO people (name) VALUES (?)", (_free_name(db, name, None),)).lastrowid or 0


def update(db: Connection, person_id: int, name: str, limits: Limits, *, away: bool) -> None:
    # Time away does not count towards "not seen".
    db.execute("UPDATE people SET unseen_for_s = unseen_for_s * 0 WHERE id = ? AND away", (person_id,))
    row = (_free_name(db, name, person_id), json.dumps(asdict(limits)), away, person_id)
    db.execute("UPDATE people SET name = ?, limits = ?, away = ? WHERE id = ?", row)


def delete(db: Connection, person_id: int) -> None:
    """Remove a person with their readings, notes, alerts and face."""
    db.execute("DELETE FROM people WHERE id = ?", (person_id,))


def note_visit(db: Connection, person: Person, *, unreadable_visits: int, seen: bool) -> None:
    row = (unreadable_visits, 0 if seen else person.unseen_for_s, person.id)
    db.execute("UPDATE people SET unreadable_visits = ?, unseen_for_s = ? WHERE id = ?", row)


def let_time_pass(db: Connection, elapsed_s: float) -> None:
    db.execute("UPDATE people SET unseen_for_s = unseen_for_s + ? WHERE NOT away", (elapsed_s,))


def faces(db: Connection) -> list[Face]:
    rows = db.execute("SELECT person_id, infrared, embedding FROM faces")
    return [Face(person, bool(infrared), tuple(json.loads(values))) for person, infrared, values in rows]


def enrol(db: Connection, face: Face) -> None:
    db.execute(
        "INSERT OR REPLACE INTO faces SELECT id, ?, ? FROM people WHERE id = ?",
        (face.infrared, json.dumps(face.embedding), face.person_id),
    )
    db.execute("UPDATE people SET unseen_for_s = 0 WHERE id = ?", (face.person_id,))


def forget_face(db: Connection, person_id: int) -> None:
    db.execute("DELETE FROM faces WHERE person_id = ?", (person_id,))


def _free_name(db: Connection, text: str, person_id: int | None) -> str:
    name = checked_name(text)
    if any(other.name.casefold() == name.casefold() and other.id != person_id for other in everybody(db)):
        raise InputError(f"There is somebody called {name} already.")
    return name
