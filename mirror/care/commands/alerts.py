"""Answering an alert, sending a test, and noting what became of a message."""

from mirror.care.alerts import outbox, reconcile, records
from mirror.care.alerts.records import Delivery
from mirror.care.alerts.rounds import Due
from mirror.care.assess.concerns import Concern, Kind, Level
from mirror.care.commands.transaction import Transaction
from mirror.care.queries import contacts


def answer(tx: Transaction, alert_id: int, name: str) -> None:
    if alert := records.get(tx.db, alert_id):
        reconcile.answer(tx.db, alert, name, None, tx.now_s)


def answer_all(tx: Transaction, name: str) -> None:
    for alert in records.unsettled(tx.db):
        reconcile.answer(tx.db, alert, name, None, tx.now_s)


def answer_by_token(tx: Transaction, token: str) -> Delivery | None:
    """Return the message whose button it is, unless it is used or its alert has opened again."""
    if (delivery := records.of_token(tx.db, token)) is None:
        return None
    outbox.void_token(tx.db, delivery)
    if (alert := records.get(tx.db, delivery.alert_id)) is None or alert.opening != delivery.opening:
        return None
    reconcile.answer(tx.db, alert, delivery.contact_name, delivery.contact_id, tx.now_s)
    return delivery


def send_test(tx: Transaction, contact_id: int) -> None:
    alert_id = reconcile.raise_alert(tx.db, Concern(Kind.TEST, level=Level.TEST, over=True), tx.clock)
    for contact in contacts.in_order(tx.db):
        if contact.id == contact_id:
            outbox.add(tx.db, alert_id, 0, Due(contact), tx.now_s)


def note_attempt(tx: Transaction, delivery: Delivery, revision: int, text: str, problem: str | None) -> None:
    if problem is None:
        outbox.note_sent(tx.db, delivery, revision, text, tx.now_s)
    else:
        outbox.note_failed(tx.db, delivery, problem, tx.now_s)
