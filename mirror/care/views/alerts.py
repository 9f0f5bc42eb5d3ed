"""Alerts with their words and the state of their messages."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from sqlite3 import Connection

from mirror.care.alerts import records, rounds
from mirror.care.alerts.records import Alert, Delivery, Purpose, State
from mirror.care.assess.concerns import Kind, Level
from mirror.care.clock import Clock
from mirror.care.queries import people
from mirror.care.words.alerts import of_alert


class Progress(StrEnum):
    """The codes are public."""

    WAITING = "waiting"
    SENT = "sent"
    CANCELLED = "cancelled"
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class ShownDelivery:
    contact_name: str
    state: Progress
    attempts: int
    sent_at_s: float | None
    problem: str | None

    def to_json(self, clock: Clock) -> dict[str, object]:
        return {
            "contact": self.contact_name,
            "state": self.state,
            "attempts": self.attempts,
            "sent_at": _iso(clock, self.sent_at_s),
            "problem": self.problem,
        }


@dataclass(frozen=True, slots=True)
class ShownAlert:
    """`deliveries` holds each contact's first message since it was last opened."""

    id: int
    person_id: int | None
    level: Level
    kind: Kind
    state: State
    title: str
    body: str
    at_s: float
    ongoing: bool
    acknowledged_at_s: float | None
    acknowledged_by: str | None
    deliveries: list[ShownDelivery]

    def to_json(self, clock: Clock) -> dict[str, object]:
        return {
            "id": self.id,
            "person_id": self.person_id,
            "level": self.level,
            "kind": self.kind,
            "state": self.state,
            "title": self.title,
            "body": self.body,
            "raised_at": _iso(clock, self.at_s),
            "ongoing": self.ongoing,
            "acknowledged_at": _iso(clock, self.acknowledged_at_s),
            "acknowledged_by": self.acknowledged_by,
        }


def get(db: Connection, clock: Clock, alert_id: int) -> ShownAlert | None:
    return next(iter(shown(db, clock, filter(None, [records.get(db, alert_id)]))), None)


def latest(db: Connection, clock: Clock, most: int, before_id: int | None = None) -> list[ShownAlert]:
    return shown(db, clock, records.latest(db, most, before_id))


def unsettled(db: Connection, clock: Clock) -> list[ShownAlert]:
    return shown(db, clock, records.unsettled(db))


def of_person(
    db: Connection, clock: Clock, person_id: int, from_s: float, until_s: float
) -> list[ShownAlert]:
    return shown(db, clock, records.of_person(db, person_id, from_s, until_s))


def last_tried(db: Connection, contact_id: int) -> ShownDelivery | None:
    own = [(each, alert) for alert in records.last_to(db, contact_id) for each in alert.deliveries]
    listed = [
        _delivery(*pair)
        for pair in sorted(own, key=lambda pair: -pair[0].id)
        if pair[0].contact_id == contact_id
    ]
    return next((each for each in listed if each.state is not Progress.CANCELLED), None)


def shown(db: Connection, clock: Clock, alerts: Iterable[Alert]) -> list[ShownAlert]:
    everybody = people.everybody(db)
    return [
        ShownAlert(
            alert.id,
            alert.concern.person_id,
            alert.concern.level,
            alert.concern.kind,
            alert.state,
            *of_alert(alert, everybody, clock),
            alert.at_s,
            alert.ongoing,
            alert.answered_at_s,
            alert.answered_by,
            [_delivery(each, alert) for each in _firsts(alert)],
        )
        for alert in alerts
    ]


def _firsts(alert: Alert) -> Iterable[Delivery]:
    return {
        (each.contact_id, each.contact_name): each
        for each in alert.deliveries
        if each.purpose is Purpose.FIRST
    }.values()


def _delivery(delivery: Delivery, alert: Alert) -> ShownDelivery:
    state = Progress.FAILED if alert.concern.level is Level.TEST and delivery.attempts else Progress.CANCELLED
    if delivery.sent_at_s is not None:
        state = Progress.SENT
    elif delivery in rounds.waiting(alert):
        state = Progress.WAITING
    return ShownDelivery(
        delivery.contact_name, state, delivery.attempts, delivery.sent_at_s, delivery.problem
    )


def _iso(clock: Clock, at_s: float | None) -> str | None:
    return None if at_s is None else clock.local(at_s).isoformat()
