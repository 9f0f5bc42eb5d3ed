"""Comparing the concerns with the stored alerts. Nothing else writes an alert's state."""

import json
from collections.abc import Collection, Sequence
from dataclasses import replace
from sqlite3 import Connection

from mirror.care.alerts import records
from mirror.care.alerts.records import Alert, State
from mirror.care.assess.absence import is_night
from mirror.care.assess.assessment import Assessment
from mirror.care.assess.concerns import Concern, Kind, Level
from mirror.care.assess.timeline import Timeline
from mirror.care.assess.urgent import CLOSE_S
from mirror.care.clock import Clock
from mirror.care.facts.calendar import DAY_S

# Whoever answered is asked again if the matter still holds after this.
_ASK_AGAIN_S = {Kind.NOT_SEEN: DAY_S, Kind.DEVICE: 7 * DAY_S}


def reconcile(
    db: Connection, assessment: Assessment, clock: Clock, corrected: Collection[str] | None
) -> None:
    """`corrected` is None unless a correction was just made, and then holds the keys of the visits in it."""
    alerts, told = records.live(db, corrected or ()), []
    unanswered = {fact for alert in alerts if alert.state is State.OPEN for fact in alert.concern.facts}
    for alert in alerts:
        before, live = alert.concern, alert.over_at_s is None
        concern = _successor(before, assessment.concerns) if live or before.is_pulse else None
        judged = before.is_pulse and (not alert.stored_text or before.facts & set(corrected or ()))
        if before.topic is None and not judged:
            # An event stays what it was, and so does a pulse that an earlier release judged.
            concern = before
        if concern is None and (before.is_pulse or corrected is not None) and before.kind is not Kind.DEVICE:
            _withdraw(db, alert, clock)
        elif concern is None:
            _end(db, alert, clock)
        else:
            _follow(db, alert, concern, assessment.timeline, clock)
            told += [concern] * live
    for concern in assessment.concerns:
        # Where a correction splits an unanswered alert, each part is news, however old.
        if concern in told or (concern.stale and not (concern.is_pulse and concern.facts & unanswered)):
            continue
        if concern.topic or not _is_cited(db, concern):
            raise_alert(db, concern, clock)


def raise_alert(db: Connection, concern: Concern, clock: Clock) -> int:
    now_s = clock.now_s()
    over_at_s = int(now_s) if concern.level is Level.TEST else None
    alert_id = db.execute(
        "INSERT INTO alerts (level, kind, topic, title, body, stored_text, at_s, doubted, opened_at_s, "
        "over_at_s, told_severity) VALUES (?, ?, ?, '', '', 0, ?, ?, ?, ?, ?)",
        (
            concern.level,
            concern.kind,
            concern.topic,
            int(now_s),
            clock.doubt,
            now_s,
            over_at_s,
            concern.severity,
        ),
    ).lastrowid
    _keep(db, alert_id or 0, concern)
    return alert_id or 0


def answer(db: Connection, alert: Alert, name: str, contact_id: int | None, now_s: float) -> None:
    """The first answer counts."""
    if alert.answered_by is None and alert.state is not State.WITHDRAWN:
        db.execute(
            "INSERT INTO answers VALUES (?, ?, ?, ?, ?)", (alert.id, alert.opening, name, contact_id, now_s)
        )
        if alert.state is State.OPEN:
            _set(db, alert.id, revision=alert.revision + 1, told_severity=alert.concern.severity)


def _successor(before: Concern, concerns: Sequence[Concern]) -> Concern | None:
    if before.topic:
        same = [each for each in concerns if (each.topic, each.person_id) == (before.topic, before.person_id)]
    else:
        same = [each for each in concerns if each.kind is before.kind and each.facts & before.facts]
    return max(same, key=lambda each: each.person_id == before.person_id, default=None)


def _is_cited(db: Connection, concern: Concern) -> bool:
    query = "SELECT 1 FROM evidence JOIN alerts ON id = alert_id WHERE fact = ? AND kind = ?"
    return all(db.execute(query, (fact, concern.kind)).fetchone() for fact in concern.facts)


def _follow(db: Connection, alert: Alert, concern: Concern, timeline: Timeline, clock: Clock) -> None:
    before = alert.concern
    if replace(concern, stale=False) != before:
        _keep(db, alert.id, concern)
        if concern.is_pulse:
            _set(db, alert.id, stored_text=0, title="", body="")
    if alert.state is State.OVER:
        return
    if alert.state is State.ANSWERED and concern.over:
        _end(db, alert, clock)
    elif _opens_again(alert, concern, timeline, clock):
        again = {
            "opening": alert.opening + 1,
            "opened_at_s": clock.now_s(),
            "told_severity": concern.severity,
        }
        _set(db, alert.id, revision=alert.revision + 1, **again)
    elif _gist(concern) != _gist(before):
        _set(db, alert.id, revision=alert.revision + 1)
    if alert.told_severity is None:
        _set(db, alert.id, told_severity=concern.severity)


def _opens_again(alert: Alert, concern: Concern, timeline: Timeline, clock: Clock) -> bool:
    if concern.over:
        return False
    if concern.level is Level.URGENT and alert.concern.level is not Level.URGENT:
        return True
    worse = alert.told_severity is not None and round(concern.severity - alert.told_severity, 3) >= 1
    if alert.answered_at_s is None:
        return worse and not alert.escalates
    since_s = timeline.since_s(alert.answered_at_s)
    if concern.is_pulse:
        # A further visit without a name may be somebody else's.
        after_s = since_s - timeline.since_s(concern.evidence[-1].at_s)
        return worse or after_s > (CLOSE_S if concern.person_id else 0)
    return worse or (since_s >= _ASK_AGAIN_S.get(concern.kind, float("inf")) and not is_night(clock.now()))


def _gist(concern: Concern) -> object:
    """Return the part of a concern whose change is news."""
    rates = [(each.fact, each.value) for each in concern.evidence]
    return concern.is_pulse and (concern.person_id, concern.level, rates, concern.values.get("calmed"))


def _end(db: Connection, alert: Alert, clock: Clock) -> None:
    concern = alert.concern
    # An event has no end to tell, and an earlier release may have judged by other rules.
    news = concern.kind is Kind.NOT_SEEN or (
        not alert.stored_text and bool(concern.topic or concern.is_pulse)
    )
    _set(db, alert.id, over_at_s=int(clock.now_s()), revision=alert.revision + news)


def _withdraw(db: Connection, alert: Alert, clock: Clock) -> None:
    before = alert.concern
    _keep(db, alert.id, Concern(before.kind, before.topic, before.person_id, before.level, over=True))
    ended = {"over_at_s": alert.over_at_s or int(clock.now_s()), "revision": alert.revision + 1}
    _set(db, alert.id, withdrawn=1, stored_text=0, title="", body="", **ended)


def _keep(db: Connection, alert_id: int, concern: Concern) -> None:
    assessed = json.dumps({"values": concern.values, "severity": concern.severity, "over": concern.over})
    _set(db, alert_id, kind=concern.kind, level=concern.level, person_id=concern.person_id, concern=assessed)
    db.execute("DELETE FROM evidence WHERE alert_id = ?", (alert_id,))
    db.executemany(
        "INSERT INTO evidence VALUES (?, ?, ?, ?)", [(alert_id, *each) for each in concern.evidence]
    )


def _set(db: Connection, alert_id: int, **values: object) -> None:
    changes = ", ".join(f"{name} = :{name}" for name in values)
    db.execute(f"UPDATE alerts SET {changes} WHERE id = :id", values | {"id": alert_id})
