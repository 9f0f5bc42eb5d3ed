"""The mirror's own health, and the country's time zone and mains frequency."""

from fastapi import APIRouter
from fastapi.responses import Response

from mirror.care.commands import device as commands
from mirror.care.queries import place
from mirror.care.views import health
from pipeline.errors import InputError
from ui_kiosk.caregiver.calls import Call, Member

router = APIRouter()


@router.get("/device")
def device(call: Member) -> Response:
    return _page(call)


@router.post("/device/place")
def set_place(call: Member) -> Response:
    mains_hz = next((hz for hz in place.MAINS_HZ if str(hz) == call.form["mains_hz"]), None)
    try:
        call.household.do(commands.set_place, place.Place(call.form["zone"], mains_hz))
    except InputError as error:
        return _page(call, str(error))
    return call.go("/device?done=saved")


def _page(call: Call, error: str | None = None) -> Response:
    household = call.household
    return call.page(
        "device",
        400 if error else 200,
        error,
        health=household.read(health.health, household),
        place=household.place,
        zones=place.zones(),
    )
