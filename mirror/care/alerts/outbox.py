"""The record of each message: that it is due, and what came of trying it."""

import secrets
from sqlite3 import Connection

from mirror.care.alerts import records, rounds
from mirror.care.alerts.records import Delivery
from mirror.care.alerts.rounds import Due
from mirror.care.assess.assessment import Assessment
from mirror.care.facts.contacts import Timing
from mirror.care.queries import contacts


def address(db: Connection, assessment: Assessment, timing: Timing) -> None:
    everybody, failing = contacts.in_order(db), {fault.part for fault in assessment.faults}
    now_s = assessment.timeline.now_s
    for alert in records.current(db, now_s):
        for due in rounds.due(alert, everybody, failing, timing, assessment.timeline):
            add(db, alert.id, alert.opening, due, now_s)


def add(db: Connection, alert_id: int, opening: int, due: Due, now_s: float) -> None:
    db.execute(
        "INSERT INTO deliveries (alert_id, opening, contact_id, contact_name, purpose, round, at_s, token) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (
            alert_id,
            opening,
            due.contact.id,
            due.contact.name,
            due.purpose,
            due.round,
            now_s,
            secrets.token_hex(16),
        ),
    )


def note_sent(db: Connection, delivery: Delivery, revision: int, text: str, now_s: float) -> None:
    """`revision` is that of the alert as the message had it, which may have changed on the way."""
    db.execute(
        "UPDATE deliveries SET attempts = attempts + 1, tried_at_s = ?, sent_at_s = ?, problem = NULL, "
        "revision = ?, text = ? WHERE id = ?",
        (now_s, int(now_s), revision, text, delivery.id),
    )


def note_failed(db: Connection, delivery: Delivery, problem: str, now_s: float) -> None:
    db.execute(
        "UPDATE deliveries SET attempts = attempts + 1, tried_at_s = :now, problem = :problem, "
        "failed_at_s = coalesce(failed_at_s, :now) WHERE id = :id",
        {"now": now_s, "problem": problem, "id": delivery.id},
    )


def void_token(db: Connection, delivery: Delivery) -> None:
    """Each connection to the server brings every answer again."""
    db.execute("UPDATE deliveries SET token = NULL WHERE id = ?", (delivery.id,))
