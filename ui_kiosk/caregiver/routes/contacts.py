"""Who is told, in which order, and when."""

from datetime import time

from fastapi import APIRouter
from fastapi.responses import Response

from drivers.errors import InputError
from mirror.care.delivery import contacts, outbox
from mirror.care.delivery.contacts import Contact
from mirror.care.records import preferences
from mirror.care.records.preferences import Preferences
from ui_kiosk.caregiver.calls import Call, Id, Member, found

router = APIRouter()


@router.get("/contacts")
def listed(call: Member) -> Response:
    return _page(call)


@router.post("/contacts")
def add(call: Member) -> Response:
    form, url = call.form, call.form["url"].strip()
    try:
        call.site.check_url(url)
        call.site.household.database.write(contacts.add, form["name"], url, notices="notices" in form)
    except InputError as error:
        return _page(call, str(error))
    return call.go("/contacts?done=saved")


@router.post("/contacts/timing")
def timing(call: Member) -> Response:
    form = call.form
    try:
        wait_min = form.whole_number("escalate_after_min", "The wait")
        chosen = Preferences(_time(form["quiet_from"]), _time(form["quiet_until"]), wait_min)
    except InputError as error:
        return _page(call, str(error))
    call.site.household.database.write(preferences.save, chosen)
    return call.go("/contacts?done=saved")


@router.post("/contacts/{contact_id}/test")
def send_test(call: Member, contact_id: Id) -> Response:
    household = call.site.household
    household.database.write(outbox.add_test, household.clock, _contact(call, contact_id).id)
    return call.go("/contacts")


@router.post("/contacts/{contact_id}/up")
def move_up(call: Member, contact_id: Id) -> Response:
    call.site.household.database.write(contacts.move_up, contact_id)
    return call.go("/contacts")


@router.post("/contacts/{contact_id}/delete")
def delete(call: Member, contact_id: Id) -> Response:
    if _contact(call, contact_id).from_file:
        return _page(call, "This contact is in the settings file, and can be removed only there.")
    call.site.household.database.write(contacts.remove, contact_id, call.now_s)
    return call.go("/contacts?done=deleted")


def _contact(call: Call, contact_id: int) -> Contact:
    everybody = call.site.household.database.read(contacts.in_order)
    return found(next((contact for contact in everybody if contact.id == contact_id), None))


def _time(text: str) -> time:
    try:
        return time.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        raise InputError("A time of day is written like 22:00.") from None


def _page(call: Call, error: str | None = None) -> Response:
    household = call.site.household
    read = household.database.read
    rows = [(contact, read(outbox.last_tried, contact.id)) for contact in read(contacts.in_order)]
    return call.page(
        "contacts", 400 if error else 200, error=error, contacts=rows, timing=read(household.preferences)
    )
