"""Which alert waits for which contact. A delivery stays here until it is sent or no longer needed."""

from dataclasses import dataclass
from enum import StrEnum
from sqlite3 import Connection

from mirror.care.delivery import alerts, contacts
from mirror.care.delivery.alerts import Level
from mirror.care.delivery.contacts import Contact
from mirror.care.records.clock import DAY_S, Clock
from mirror.care.records.preferences import Preferences
from mirror.care.rules.notices import Concern, Kind

_FIRST_RETRY_S = 5.0
# The longest wait between two tries: short for what cannot wait, once the network is back.
_LONGEST_RETRY_S = {Level.URGENT: 60.0, Level.UNCONFIRMED: 60.0, Level.NOTICE: 900.0}
# With nobody to tell, a contact who is added within a day still hears of it.
_LOOK_AGAIN_S = 60.0


class State(StrEnum):
    """The codes are public. Only a test is ever given up as failed."""

    WAITING = "waiting"
    SENT = "sent"
    CANCELLED = "cancelled"
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class Delivery:
    id: int
    alert_id: int
    contact_id: int | None
    contact_name: str
    state: State
    attempts: int
    sent_at_s: int | None
    problem: str | None


def has_due_alerts(db: Connection, now_s: float) -> bool:
    return db.execute("SELECT 1 FROM alerts WHERE pass_on_at_s <= ?", (now_s,)).fetchone() is not None


def address(db: Connection, now_s: float, preferences: Preferences) -> None:
    """Give each alert that is due to its next contacts.

    An urgent alert goes to one contact at a time. The others go to all who take notices, and an
    unconfirmed one goes on to the next contact only while nobody has received it.
    """
    everybody = contacts.in_order(db)
    due = db.execute("SELECT id, level, at_s FROM alerts WHERE pass_on_at_s <= ?", (now_s,)).fetchall()
    for alert_id, level, at_s in due:
        addressed = {delivery.contact_id for delivery in deliveries(db, alert_id)}
        left = [contact for contact in everybody if contact.id not in addressed]
        chosen = [] if level == Level.URGENT else [contact for contact in left if contact.notices]
        if not chosen and level != Level.NOTICE:
            chosen = left[:1]
        for contact in chosen:
            _enqueue(db, alert_id, contact, now_s)
        again_s = None
        if chosen and level == Level.URGENT:
            again_s = now_s + 60 * preferences.escalate_after_min
        elif not everybody and abs(now_s - at_s) < DAY_S:
            again_s = now_s + _LOOK_AGAIN_S
        db.execute("UPDATE alerts SET pass_on_at_s = ? WHERE id = ?", (again_s, alert_id))


def add_test(db: Connection, clock: Clock, contact_id: int | None = None) -> int:
    """Queue a test for one contact, or for all. Return its alert's id."""
    concern = Concern(
        Kind.TEST, "Test of the mirror's alerts", "Nothing is wrong. Alerts will reach you here."
    )
    alert_id = alerts.raise_alert(db, clock, Level.TEST, concern) or 0
    for contact in contacts.in_order(db):
        if contact_id in (None, contact.id):
            _enqueue(db, alert_id, contact, clock.now_s())
    return alert_id


def resume(db: Connection, now_s: float, preferences: Preferences) -> None:
    """After a start, try everything at once, and trust no timer that another boot's clock has set."""
    db.execute("UPDATE deliveries SET due_at_s = ? WHERE state = 'waiting'", (now_s,))
    latest_s = now_s + 60 * preferences.escalate_after_min
    db.execute("UPDATE alerts SET pass_on_at_s = :at WHERE pass_on_at_s > :at", {"at": latest_s})
    db.execute(
        "UPDATE alerts SET pass_on_at_s = ? WHERE pass_on_at_s IS NOT NULL "
        "AND id NOT IN (SELECT alert_id FROM deliveries)",
        (now_s,),
    )


def due(db: Connection, now_s: float, *, quiet: bool) -> list[Delivery]:
    """Return what should be tried now, the urgent first. Quiet hours hold back notices only."""
    return _select(
        db,
        "JOIN alerts ON alerts.id = alert_id WHERE state = 'waiting' AND due_at_s <= ? "
        "AND NOT (? AND level = 'notice') ORDER BY level != 'urgent', level = 'notice', deliveries.id",
        (now_s, quiet),
    )


def mark_sent(db: Connection, delivery: Delivery, now_s: float) -> None:
    db.execute(
        "UPDATE deliveries SET state = 'sent', attempts = attempts + 1, sent_at_s = ?, problem = NULL "
        "WHERE id = ?",
        (int(now_s), delivery.id),
    )


def mark_failed(db: Connection, delivery: Delivery, problem: str, now_s: float) -> None:
    alert = alerts.get(db, delivery.alert_id)
    if alert is None:
        return
    wait_s = min(_FIRST_RETRY_S * 2 ** min(delivery.attempts, 20), _LONGEST_RETRY_S.get(alert.level, 0))
    state = State.FAILED if alert.level is Level.TEST else State.WAITING
    db.execute(
        "UPDATE deliveries SET state = ?, attempts = attempts + 1, due_at_s = ?, problem = ? "
        "WHERE id = ? AND state = 'waiting'",
        (state, now_s + wait_s, problem, delivery.id),
    )
    others = [other for other in deliveries(db, alert.id) if other.id != delivery.id]
    # A contact who cannot be reached will not acknowledge, so the next one need not wait for that.
    pass_on = alert.level is Level.URGENT or (
        alert.level is Level.UNCONFIRMED and not any(other.state is State.SENT for other in others)
    )
    if pass_on and not delivery.attempts and alert.acknowledged_by is None:
        db.execute("UPDATE alerts SET pass_on_at_s = ? WHERE id = ?", (now_s, alert.id))


def deliveries(db: Connection, alert_id: int) -> list[Delivery]:
    return _select(db, "WHERE alert_id = ? ORDER BY id", (alert_id,))


def of_visit(db: Connection, visit: str) -> list[Delivery]:
    """Return the deliveries of a visit's last alert."""
    return _select(db, "WHERE alert_id = (SELECT max(id) FROM alerts WHERE visit = ?)", (visit,))


def failing(db: Connection) -> list[Delivery]:
    return _select(db, "WHERE state = 'waiting' AND attempts > 0", ())


def last_tried(db: Connection, contact_id: int) -> Delivery | None:
    found = _select(
        db, "WHERE contact_id = ? AND state != 'cancelled' ORDER BY id DESC LIMIT 1", (contact_id,)
    )
    return next(iter(found), None)


def _enqueue(db: Connection, alert_id: int, contact: Contact, now_s: float) -> None:
    query = "INSERT INTO deliveries (alert_id, contact_id, contact_name, due_at_s) VALUES (?, ?, ?, ?)"
    db.execute(query, (alert_id, contact.id, contact.name, now_s))


def _select(db: Connection, rest: str, values: tuple[object, ...]) -> list[Delivery]:
    columns = "deliveries.id, alert_id, contact_id, contact_name, state, attempts, sent_at_s, problem"
    rows = db.execute(f"SELECT {columns} FROM deliveries {rest}", values)
    return [Delivery(row[0], row[1], row[2], row[3], State(row[4]), row[5], row[6], row[7]) for row in rows]
