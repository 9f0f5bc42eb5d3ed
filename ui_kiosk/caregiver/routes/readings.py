"""One person's readings: the trend, the log, each reading, and the exports."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from sqlite3 import Connection
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import Response, StreamingResponse

from mirror.care import status, visit_report
from mirror.care.delivery import alerts
from mirror.care.records import people, readings, unassigned
from mirror.care.records.history import each_reading
from mirror.care.rules import baseline, resting, trends
from mirror.care.rules.trends import Span
from mirror.care.status import PersonStatus
from mirror.care.store.typed_text import checked_note
from pipeline.errors import InputError
from pipeline.reading import Rhythm
from ui_kiosk.caregiver.calls import LARGEST_ID, Call, Id, Member, Until, found
from ui_kiosk.caregiver.charts import beat_chart, pulse_chart, resting_chart, shape_chart
from ui_kiosk.caregiver.site import Export, RestingExport

router = APIRouter()

_PAGE = 50
_ON_SUMMARY = 5
_LINES_AT_ONCE = 500
_MEDIA_TYPES = {"csv": "text/csv", "fhir.json": "application/fhir+json"}


@router.get("/people/{person_id}")
def trend(call: Member, person_id: Id, span: Span = Span.WEEK, until: Until = None) -> Response:
    clock, who = call.site.household.clock, _status(call, person_id)
    today = clock.now().date()
    shown = call.site.household.database.read(trends.trend, clock, person_id, span, until or today)
    return call.page(
        "trend",
        who=who,
        span=span,
        spans=list(Span),
        trend=shown,
        chart=pulse_chart(shown, span, who.band, clock),
        resting_chart=resting_chart(shown),
        earlier=shown.first_day - timedelta(1),
        later=min(shown.last_day + timedelta(span.days), today) if shown.last_day < today else None,
        needed=(baseline.READINGS_NEEDED, baseline.DAYS_NEEDED),
    )


@router.get("/people/{person_id}/log")
def log(
    call: Member, person_id: Id, before: Annotated[int | None, Query(ge=1, le=LARGEST_ID)] = None
) -> Response:
    listed = call.site.household.database.read(readings.latest, person_id, _PAGE, before)
    older = listed[-1].id if len(listed) == _PAGE else None
    return call.page("log", who=_status(call, person_id), readings=listed, older=older)


@router.get("/people/{person_id}/summary")
def summary(call: Member, person_id: Id, span: Span = Span.MONTH, until: Until = None) -> Response:
    clock, read, who = call.site.household.clock, call.site.household.database.read, _status(call, person_id)
    shown = read(trends.trend, clock, person_id, span, until or clock.now().date())
    raised = read(alerts.of_person, person_id, shown.from_s, shown.until_s)
    gravest = sorted(raised, key=lambda alert: list(alerts.Level).index(alert.level))[:_ON_SUMMARY]
    return call.page(
        "summary",
        who=who,
        span=span,
        trend=shown,
        chart=pulse_chart(shown, span, who.band, clock),
        alerts=gravest,
        alert_count=len(raised),
        irregular_days=Counter(
            clock.local(point.at_s).date() for point in shown.points if point.rhythm == Rhythm.IRREGULAR
        ),
        noted=read(readings.noted, person_id, shown.from_s, shown.until_s, _ON_SUMMARY),
    )


@router.get("/people/{person_id}/readings.csv")
def export_csv(call: Member, person_id: Id) -> Response:
    return _export(call, person_id, call.site.as_csv, "csv")


@router.get("/people/{person_id}/readings.fhir.json")
def export_fhir(call: Member, person_id: Id) -> Response:
    return _export(call, person_id, call.site.as_fhir, "fhir.json")


@router.get("/people/{person_id}/resting.csv")
def export_resting_csv(call: Member, person_id: Id) -> Response:
    return _export_resting(call, person_id, call.site.resting_as_csv, "csv")


@router.get("/people/{person_id}/resting.fhir.json")
def export_resting_fhir(call: Member, person_id: Id) -> Response:
    return _export_resting(call, person_id, call.site.resting_as_fhir, "fhir.json")


@router.get("/readings/{reading_id}")
def reading(call: Member, reading_id: Id) -> Response:
    return _reading_page(call, reading_id)


@router.post("/readings/{reading_id}/note")
def note(call: Member, reading_id: Id) -> Response:
    try:
        call.site.household.database.write(readings.set_note, reading_id, checked_note(call.form["note"]))
    except InputError as error:
        return _reading_page(call, reading_id, str(error))
    return call.go(f"/readings/{reading_id}?done=saved")


@router.post("/readings/{reading_id}/delete")
def delete(call: Member, reading_id: Id) -> Response:
    database = call.site.household.database
    person_id = found(database.read(readings.get, reading_id)).person_id
    database.write(readings.delete, reading_id)
    return call.go(f"/people/{person_id}/log?done=deleted")


@router.post("/unassigned/{reading_id}/to/{person_id}")
def assign(call: Member, reading_id: Id, person_id: Id) -> Response:
    def move(db: Connection) -> None:
        chosen, person = found(unassigned.get(db, reading_id)), found(people.get(db, person_id))
        visit_report.assign(db, call.site.household.clock, chosen, person)

    call.site.household.database.write(move)
    return call.go("/?done=saved")


@router.post("/unassigned/{reading_id}/delete")
def discard(call: Member, reading_id: Id) -> Response:
    household = call.site.household
    chosen = found(household.database.read(unassigned.get, reading_id))
    household.database.write(visit_report.discard, household.clock, chosen)
    return call.go("/?done=deleted")


def _reading_page(call: Call, reading_id: int, error: str | None = None) -> Response:
    shown = found(call.site.household.database.read(readings.get, reading_id))
    return call.page(
        "reading",
        400 if error else 200,
        error=error,
        who=_status(call, shown.person_id or 0),
        reading=shown,
        beats=beat_chart(shown),
        shape=shape_chart(shown),
    )


def _status(call: Call, person_id: int) -> PersonStatus:
    household = call.site.household
    person = found(household.database.read(people.get, person_id))
    return household.database.read(status.of_person, household.clock, person, [])


def _export(call: Call, person_id: int, export: Export, suffix: str) -> Response:
    database = call.site.household.database
    lines = export(
        found(database.read(people.get, person_id)), each_reading(database, person_id, waves=False)
    )
    return _download(lines, f"readings-{person_id}", suffix)


def _export_resting(call: Call, person_id: int, export: RestingExport, suffix: str) -> Response:
    database, clock = call.site.household.database, call.site.household.clock
    lines = export(found(database.read(people.get, person_id)), resting.each_day(database, clock, person_id))
    return _download(lines, f"resting-{person_id}", suffix)


def _download(lines: Iterator[str], name: str, suffix: str) -> Response:
    def chunks() -> Iterator[str]:
        while chunk := "".join(islice(lines, _LINES_AT_ONCE)):
            yield chunk

    # The person's name stays out of the header.
    disposition = f'attachment; filename="pulse-{name}.{suffix}"'
    return StreamingResponse(
        chunks(), media_type=_MEDIA_TYPES[suffix], headers={"Content-Disposition": disposition}
    )
