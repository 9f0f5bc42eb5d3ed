"""Adding a contact by phone app, email, text message or Apprise URL."""

from fastapi import APIRouter
from fastapi.responses import Response

from mirror.care.commands import channels
from mirror.care.commands import contacts as commands
from mirror.care.commands.alerts import send_test
from mirror.care.facts.contacts import Account, Channel
from mirror.care.queries import contacts
from pipeline.errors import InputError
from ui_kiosk.caregiver.calls import Call, Member, found

router = APIRouter()

_ADDRESSES = {
    Channel.PHONE: channels.new_topic,
    Channel.EMAIL: channels.email_address,
    Channel.TEXT: channels.phone_number,
}
_NEED_ACCOUNT = (Channel.EMAIL, Channel.TEXT)


@router.get("/contacts/new/{channel}")
def form_page(call: Member, channel: Channel) -> Response:
    return _page(call, "new_contact", channel)


@router.post("/contacts")
def add(call: Member) -> Response:
    """A form with a URL and no channel is that of the first release, and sends no test."""
    form, household = call.form, call.household
    channel = found(next((each for each in Channel if each == (form["channel"] or Channel.OTHER)), None))
    saved = household.read(contacts.account, channel)
    try:
        account: Account = saved or (
            channels.typed_account(channel, form) if channel in _NEED_ACCOUNT else {}
        )
        address = None if channel is Channel.OTHER else _ADDRESSES[channel](form["address"])
        url = form["url"].strip() if address is None else channels.url_of(channel, address, account)
        call.site.check_url(url)
        contact_id = household.do(
            commands.add,
            form["name"],
            url,
            notices="notices" in form,
            channel=channel,
            address=address,
            account=account,
        )
    except InputError as error:
        return _page(call, "new_contact", channel, str(error))
    if channel is Channel.PHONE:
        return call.go(f"/contacts/{contact_id}/code")
    if not form["channel"]:
        return call.go("/contacts?done=saved")
    household.do(send_test, contact_id)
    return call.go("/contacts?done=test")


@router.get("/contacts/account/{channel}")
def account_page(call: Member, channel: Channel) -> Response:
    return _page(call, "sending_account", found(channel if channel in _NEED_ACCOUNT else None))


@router.post("/contacts/account/{channel}")
def change_account(call: Member, channel: Channel) -> Response:
    household = call.household
    try:
        account = channels.typed_account(found(channel if channel in _NEED_ACCOUNT else None), call.form)
        call.site.check_url(channels.url_of(channel, account["sender"], account))
    except InputError as error:
        return _page(call, "sending_account", channel, str(error))
    household.do(commands.set_account, channel, account)
    users = [each for each in household.read(contacts.in_order) if each.channel is channel]
    for contact in users[:1]:
        household.do(send_test, contact.id)
    return call.go(f"/contacts?done={'test' if users else 'saved'}")


def _page(call: Call, template: str, channel: Channel, error: str | None = None) -> Response:
    saved = call.household.read(contacts.account, channel)
    return call.page(
        template,
        400 if error else 200,
        error,
        channel=channel,
        sender=saved["sender"] if saved else None,
        providers=[(name, name) for name in (*channels.MAIL_SERVERS, "Another")],
        public_server=channels.PUBLIC_SERVER,
    )
