"""Adding a contact by phone app, email, text message or Apprise URL."""

from sqlite3 import Connection

from fastapi import APIRouter
from fastapi.responses import Response

from mirror.care.delivery import channels, contacts, outbox
from mirror.care.delivery.channels import Account, Channel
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
    form, household = call.form, call.site.household
    channel = found(next((each for each in Channel if each == (form["channel"] or Channel.OTHER)), None))
    saved = household.database.read(channels.saved_account, channel)
    try:
        account: Account = saved or (
            channels.typed_account(channel, form) if channel in _NEED_ACCOUNT else {}
        )
        address = None if channel is Channel.OTHER else _ADDRESSES[channel](form["address"])
        url = form["url"].strip() if address is None else channels.url_of(channel, address, account)
        call.site.check_url(url)

        def store(db: Connection) -> int:
            if account and not saved:
                channels.save_account(db, channel, account)
            return contacts.add(
                db, form["name"], url, notices="notices" in form, channel=channel, address=address
            )

        contact_id = household.database.write(store)
    except InputError as error:
        return _page(call, "new_contact", channel, str(error))
    if channel is Channel.PHONE:
        return call.go(f"/contacts/{contact_id}/code")
    if not form["channel"]:
        return call.go("/contacts?done=saved")
    household.database.write(outbox.add_test, household.clock, contact_id)
    return call.go("/contacts?done=test")


@router.get("/contacts/account/{channel}")
def account_page(call: Member, channel: Channel) -> Response:
    return _page(call, "sending_account", found(channel if channel in _NEED_ACCOUNT else None))


@router.post("/contacts/account/{channel}")
def change_account(call: Member, channel: Channel) -> Response:
    household = call.site.household
    try:
        account = channels.typed_account(found(channel if channel in _NEED_ACCOUNT else None), call.form)
        call.site.check_url(channels.url_of(channel, account["sender"], account))
    except InputError as error:
        return _page(call, "sending_account", channel, str(error))
    household.database.write(channels.save_account, channel, account)
    users = [each for each in household.database.read(contacts.in_order) if each.channel is channel]
    for contact in users[:1]:
        household.database.write(outbox.add_test, household.clock, contact.id)
    return call.go(f"/contacts?done={'test' if users else 'saved'}")


def _page(call: Call, template: str, channel: Channel, error: str | None = None) -> Response:
    saved = call.site.household.database.read(channels.saved_account, channel)
    return call.page(
        template,
        400 if error else 200,
        error,
        channel=channel,
        sender=saved["sender"] if saved else None,
        providers=[(name, name) for name in (*channels.MAIL_SERVERS, "Another")],
        public_server=channels.PUBLIC_SERVER,
    )
