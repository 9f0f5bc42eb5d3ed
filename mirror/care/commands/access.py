"""Letting caregivers and programs in, and shutting them out."""

import secrets

from mirror.care.commands.transaction import Transaction
from mirror.care.commands.typed_text import checked_name
from mirror.care.queries import access
from mirror.care.queries.access import Caregiver
from pipeline.errors import InputError

MOST_TOKENS = 50

# Nothing that reads as something else through glass: 40 bits in eight of them.
_ALPHABET = "ABCDEFGHJKLMNPQRSTUVWXYZ23456789"
_CODE_LENGTH = 8


def new_code(tx: Transaction) -> str:
    code = "".join(secrets.choice(_ALPHABET) for _ in range(_CODE_LENGTH))
    tx.db.execute(
        "DELETE FROM pairing_codes WHERE at_s NOT BETWEEN ? AND ?", access.lifetime(tx.now_s, access.CODE_S)
    )
    tx.db.execute("INSERT INTO pairing_codes VALUES (?, ?)", (code, int(tx.now_s)))
    return access.shown(code)


def pair(tx: Transaction, typed: str, name: str, password_hash: str) -> Caregiver:
    """Make a caregiver, which uses up every code."""
    if not access.code_fits(tx.db, typed, tx.now_s):
        raise InputError("That code is wrong, used or too old.")
    name = checked_name(name)
    if access.find(tx.db, name) is not None:
        raise InputError(f"There is a caregiver called {name} already.")
    tx.db.execute("DELETE FROM pairing_codes")
    query = "INSERT INTO caregivers (name, login, password_hash) VALUES (?, ?, ?)"
    return Caregiver(tx.db.execute(query, (name, access.login(name), password_hash)).lastrowid or 0, name)


def set_password(tx: Transaction, caregiver_id: int, password_hash: str) -> None:
    tx.db.execute("UPDATE caregivers SET password_hash = ? WHERE id = ?", (password_hash, caregiver_id))
    tx.db.execute("DELETE FROM sessions WHERE caregiver_id = ?", (caregiver_id,))


def remove(tx: Transaction, caregiver_id: int) -> None:
    """Remove a caregiver with their sessions and tokens, and any code that they may have seen."""
    tx.db.execute("DELETE FROM caregivers WHERE id = ?", (caregiver_id,))
    tx.db.execute("DELETE FROM pairing_codes")


def reset(tx: Transaction) -> None:
    tx.db.execute("DELETE FROM caregivers")
    tx.db.execute("DELETE FROM pairing_codes")


def open_session(tx: Transaction, caregiver_id: int) -> str:
    secret = secrets.token_urlsafe(32)
    tx.db.execute(
        "DELETE FROM sessions WHERE at_s NOT BETWEEN ? AND ?", access.lifetime(tx.now_s, access.SESSION_S)
    )
    tx.db.execute(
        "INSERT INTO sessions VALUES (?, ?, ?)", (access.digest(secret), caregiver_id, int(tx.now_s))
    )
    return secret


def close_session(tx: Transaction, secret: str) -> None:
    tx.db.execute("DELETE FROM sessions WHERE secret_hash = ?", (access.digest(secret),))


def new_token(tx: Transaction, caregiver_id: int, name: str) -> str:
    if len(access.tokens(tx.db)) >= MOST_TOKENS:
        raise InputError(f"There may be {MOST_TOKENS} tokens at most.")
    secret = secrets.token_urlsafe(32)
    row = (access.digest(secret), caregiver_id, checked_name(name))
    tx.db.execute("INSERT INTO tokens (secret_hash, caregiver_id, name) VALUES (?, ?, ?)", row)
    return secret


def revoke_token(tx: Transaction, token_id: int) -> None:
    tx.db.execute("DELETE FROM tokens WHERE id = ?", (token_id,))
