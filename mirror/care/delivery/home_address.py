"""Where the mirror hangs, so that whoever gets an alert can ring, or send help."""

import re
from dataclasses import dataclass
from sqlite3 import Connection

from mirror.care.store import state
from mirror.care.store.typed_text import checked_note
from pipeline.errors import InputError

LONGEST_ADDRESS = 200


@dataclass(frozen=True, slots=True)
class HomeAddress:
    """Each is empty until it is given."""

    address: str = ""
    phone: str = ""

    def lines(self) -> list[str]:
        parts = {"Phone at home": self.phone, "Address": self.address}
        return [f"{label}: {text}" for label, text in parts.items() if text]


def load(db: Connection) -> HomeAddress:
    return HomeAddress(*state.get(db, "home_address") or ())


def save(db: Connection, address: str, phone: str) -> None:
    if not 0 < len(address.strip()) <= LONGEST_ADDRESS:
        raise InputError(f"The address needs 1 to {LONGEST_ADDRESS} characters.")
    if not re.fullmatch(r"\+?[0-9 ()./-]{3,30}", phone := phone.strip()) or not re.search(r"\d", phone):
        raise InputError("A phone number is written with digits, like +44 20 7946 0123.")
    lines = (line.strip(" ,") for line in checked_note(address).splitlines())
    state.put(db, "home_address", (", ".join(filter(None, lines)), phone))
