"""The only pages that need no login: pairing and logging in."""

from fastapi import APIRouter
from fastapi.responses import Response

from mirror.care.commands import access as commands
from mirror.care.queries import access
from pipeline.errors import InputError
from ui_kiosk.caregiver.calls import Guest

router = APIRouter()


@router.get("/login")
def login_page(call: Guest) -> Response:
    return call.page("login") if call.household.read(access.caregivers) else call.go("/pair")


@router.post("/login")
def log_in(call: Guest) -> Response:
    known = call.household.read(access.find, call.form["name"])
    if call.guess(lambda: access.password_fits(known[1] if known else None, call.form["password"])) and known:
        return call.log_in(known[0])
    return call.page("login", 401, error="That name or password is wrong.")


@router.get("/pair")
def pair_page(call: Guest) -> Response:
    return call.page("pair")


@router.post("/pair")
def pair(call: Guest) -> Response:
    household, form = call.household, call.form
    if not call.guess(lambda: household.read(access.code_fits, form["code"], call.now_s)):
        return call.page("pair", 401, error="That code is wrong, used or too old.")
    try:
        password_hash = access.hash_password(form["password"])
        return call.log_in(household.do(commands.pair, form["code"], form["name"], password_hash))
    except InputError as error:
        return call.page("pair", 400, error=str(error))
