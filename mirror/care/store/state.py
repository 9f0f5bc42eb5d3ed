"""Small named values that belong to the whole mirror."""

import json
from sqlite3 import Connection
from typing import Any


def get(db: Connection, key: str) -> Any:
    row = db.execute("SELECT value FROM state WHERE key = ?", (key,)).fetchone()
    return None if row is None else json.loads(row[0])


def put(db: Connection, key: str, value: object) -> None:
    db.execute("INSERT OR REPLACE INTO state VALUES (?, ?)", (key, json.dumps(value)))


def add(db: Connection, key: str, amount: float) -> None:
    put(db, key, (get(db, key) or 0) + amount)
