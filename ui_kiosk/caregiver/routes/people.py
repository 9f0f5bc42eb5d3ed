"""Adding and deleting residents, their limits, and learning their faces."""

from fastapi import APIRouter
from fastapi.responses import Response

from drivers.errors import InputError
from mirror.care.records import people
from mirror.care.records.limits import Limits
from ui_kiosk.caregiver.calls import Call, Form, Id, Member, found

router = APIRouter()


@router.get("/people")
def everybody(call: Member) -> Response:
    return _list_page(call)


@router.post("/people")
def add(call: Member) -> Response:
    try:
        person_id = call.site.household.database.write(people.add, call.form["name"])
    except InputError as error:
        return _list_page(call, str(error))
    return call.go(f"/people/{person_id}/settings")


@router.get("/people/{person_id}/settings")
def settings(call: Member, person_id: Id) -> Response:
    return _person_page(call, person_id)


@router.post("/people/{person_id}/settings")
def change(call: Member, person_id: Id) -> Response:
    form = call.form
    try:
        call.site.household.database.write(
            people.update, person_id, form["name"], _limits(form), away="away" in form
        )
    except InputError as error:
        return _person_page(call, person_id, str(error))
    return call.go(f"/people/{person_id}/settings?done=saved")


@router.post("/people/{person_id}/enrol")
def enrol(call: Member, person_id: Id) -> Response:
    household = call.site.household
    try:
        call.site.check_recognition()
    except InputError as error:
        return _person_page(call, person_id, str(error))
    household.enrolment.ask(found(household.database.read(people.get, person_id)).id)
    return call.go(f"/people/{person_id}/settings#face")


@router.post("/people/{person_id}/forget-face")
def forget_face(call: Member, person_id: Id) -> Response:
    household = call.site.household
    household.enrolment.finish(person_id, "")
    household.database.write(people.forget_face, person_id)
    household.database.leave_no_trace()
    return call.go(f"/people/{person_id}/settings?done=deleted")


@router.post("/people/{person_id}/delete")
def delete(call: Member, person_id: Id) -> Response:
    person = found(call.site.household.database.read(people.get, person_id))
    if call.form["confirm"].strip().casefold() != person.name.casefold():
        return _person_page(call, person_id, "Nothing was deleted: the name that you typed is not theirs.")
    call.site.household.delete_person(person_id)
    return call.go("/people?done=deleted")


def _limits(form: Form) -> Limits:
    return Limits(
        form.whole_number("urgent_low_bpm", "The urgent low limit"),
        form.whole_number("urgent_high_bpm", "The urgent high limit"),
        form.whole_number("usual_low_bpm", "The usual low limit") if form["usual_low_bpm"] else None,
        form.whole_number("usual_high_bpm", "The usual high limit") if form["usual_high_bpm"] else None,
        "known_irregular" in form,
        form.whole_number("unseen_after_h", "The number of hours"),
    )


def _list_page(call: Call, error: str | None = None) -> Response:
    listed = call.site.household.database.read(people.everybody)
    return call.page("people", 400 if error else 200, error=error, people=listed)


def _person_page(call: Call, person_id: int, error: str | None = None) -> Response:
    household = call.site.household
    return call.page(
        "person",
        400 if error else 200,
        error=error,
        person=found(household.database.read(people.get, person_id)),
        awaited=household.enrolment.person_id == person_id,
        outcome=household.enrolment.outcome.get(person_id),
    )
