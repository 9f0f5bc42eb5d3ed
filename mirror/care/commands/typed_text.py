"""Checks on what a caregiver types."""

import unicodedata

from pipeline.errors import InputError

LONGEST_NAME = 60
LONGEST_NOTE = 1000


def checked_name(text: str) -> str:
    name = unicodedata.normalize("NFC", text).strip()
    if not 0 < len(name) <= LONGEST_NAME:
        raise InputError(f"A name needs 1 to {LONGEST_NAME} characters.")
    # A name goes into subject lines.
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name):
        raise InputError("A name must be one line of text.")
    return name


def checked_note(text: str) -> str:
    note = text.replace("\r\n", "\n").strip()
    if len(note) > LONGEST_NOTE:
        raise InputError(f"A note may have {LONGEST_NOTE} characters at most.")
    if any(unicodedata.category(letter) in ("Cc", "Cs") and letter not in "\n\t" for letter in note):
        raise InputError("A note must be plain text.")
    return note
