"""The residents, and the embeddings of those who chose to be recognised."""

import json
from dataclasses import asdict, dataclass
from datetime import date, timedelta
from sqlite3 import Connection

from mirror.care.records.limits import Limits
from mirror.care.store.typed_text import checked_name, checked_note
from pipeline.errors import InputError

FIRST_NAME = "Resident"
MOST_PEOPLE = 50
USUAL_AWAY, LONGEST_AWAY = timedelta(14), timedelta(180)
_EARLIEST_BIRTH = date(1900, 1, 1)

Embedding = tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Person:
    """`unseen_for_s` is the time that counts as absence: since the last visit, or since they were added.

    `away_until` is the last day of being `away`.
    """

    id: int
    name: str
    limits: Limits
    away: bool
    enrolled: bool
    unseen_for_s: float
    unreadable_visits: int
    away_until: date | None = None
    born: date | None = None
    medication: str = ""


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
            row["unseen_for_s"] or 0.0,
            row["unreadable_visits"],
            row["away_until"] and date.fromisoformat(row["away_until"]),
            row["born"] and date.fromisoformat(row["born"]),
            row["medication"],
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


def unrecognisable(people: list[Person]) -> list[Person]:
    """Return those of several residents whom a face that the mirror does not know may belong to."""
    return [person for person in people if not person.enrolled] if len(people) > 1 else []


def add(db: Connection, name: str) -> int:
    if len(everybody(db)) >= MOST_PEOPLE:
        raise InputError(f"One mirror knows {MOST_PEOPLE} people at most.")
    return db.execute("INSERT INTO people (name) VALUES (?)", (_free_name(db, name, None),)).lastrowid or 0


def update(db: Connection, person_id: int, name: str, limits: Limits, *, away: bool) -> None:
    rename(db, person_id, name)
    set_limits(db, person_id, limits)
    if away:
        db.execute("UPDATE people SET away = 1 WHERE id = ?", (person_id,))
    else:
        end_away(db, person_id)


def rename(db: Connection, person_id: int, name: str) -> None:
    db.execute("UPDATE people SET name = ? WHERE id = ?", (_free_name(db, name, person_id), person_id))


def set_limits(db: Connection, person_id: int, limits: Limits) -> None:
    db.execute("UPDATE people SET limits = ? WHERE id = ?", (json.dumps(asdict(limits)), person_id))


def describe(db: Connection, person_id: int, born: date | None, medication: str, today: date) -> None:
    """Store what only the doctor's summary shows."""
    if born is not None and not _EARLIEST_BIRTH <= born <= today:
        raise InputError(f"The date of birth must be between {_EARLIEST_BIRTH.year} and today.")
    row = (born and born.isoformat(), checked_note(medication), person_id)
    db.execute("UPDATE people SET born = ?, medication = ? WHERE id = ?", row)


def set_away(db: Connection, person_id: int, until: date, today: date) -> None:
    if not today <= until <= today + LONGEST_AWAY:
        raise InputError(f"The day of their return must be from today to {LONGEST_AWAY.days} days ahead.")
    db.execute("UPDATE people SET away = 1, away_until = ? WHERE id = ?", (until.isoformat(), person_id))


def end_away(db: Connection, person_id: int) -> None:
    # Time away does not count towards "not seen".
    query = "UPDATE people SET away = 0, away_until = NULL, unseen_for_s = 0 WHERE id = ? AND away"
    db.execute(query, (person_id,))


def review_away(db: Connection, today: date) -> None:
    """End each Away that has run out, and give an end to one that has none, or one from a wrong clock."""
    for person in everybody(db):
        if person.away and (person.away_until is None or person.away_until > today + LONGEST_AWAY):
            set_away(db, person.id, today + USUAL_AWAY, today)
        elif person.away_until is not None and person.away_until < today:
            end_away(db, person.id)


def delete(db: Connection, person_id: int) -> None:
    """Remove a person with their readings, notes, alerts and face."""
    db.execute("DELETE FROM people WHERE id = ?", (person_id,))


def set_unreadable_visits(db: Connection, person_id: int, count: int) -> None:
    db.execute("UPDATE people SET unreadable_visits = ? WHERE id = ?", (count, person_id))


def set_unseen(db: Connection, person_id: int, unseen_for_s: float) -> None:
    db.execute("UPDATE people SET unseen_for_s = ? WHERE id = ?", (unseen_for_s, person_id))


def let_time_pass(db: Connection, elapsed_s: float) -> None:
    db.execute("UPDATE people SET unseen_for_s = coalesce(unseen_for_s, 0) + ? WHERE NOT away", (elapsed_s,))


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
