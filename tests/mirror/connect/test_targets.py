"""A message goes to the targets that were typed, or to nobody."""

from contextlib import contextmanager

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from hypothesis import given, settings
from hypothesis import strategies as st

from mirror.care.assess.concerns import Level
from mirror.care.commands import channels
from mirror.care.facts.contacts import Channel
from mirror.care.words.messages import Message
from mirror.connect import notify
from mirror.connect.services import services
from pipeline.errors import InputError
from tests.mirror.care.receivers import free_port, webhook

# The mail server warns of logins without encryption, and of its own deprecated attribute.
pytestmark = pytest.mark.filterwarnings("ignore:Requiring AUTH", "ignore:Session.login_data")

MESSAGE = Message(Level.TEST, "Title", "Body")
TWILIO = {"sid": "AC" + "a" * 32, "token": "b" * 32, "sender": "+15550001111"}


def account(port=9, sender="mirror@example.org", password=""):
    server = {"host": "127.0.0.1", "port": str(port), "security": "insecure"}
    return server | {"sender": sender, "user": sender, "password": password}


@contextmanager
def mail_server(password="", **options):
    class Mailbox:
        async def handle_DATA(self, _server, _session, envelope):
            server.mails.append((envelope.mail_from, envelope.rcpt_tos))
            return "250 OK"

    def check(_server, _session, _envelope, _mechanism, login):
        return AuthResult(success=login.password == password.encode(), handled=False)

    options |= {"authenticator": check, "auth_required": bool(password), "auth_require_tls": False}
    server = Controller(Mailbox(), "127.0.0.1", free_port(), ready_timeout=60, **options)
    server.mails = []
    server.start()
    try:
        yield server
    finally:
        server.stop()


@pytest.mark.parametrize("address", ["o'brien@example.org", "a+b@example.org", "d'a'b.c@mail.example.org"])
def test_an_email_goes_from_and_to_the_very_address(address):
    with mail_server() as server:
        url = channels.url_of(Channel.EMAIL, address, account(server.port, "o'neil@example.org"))
        notify.check_url(url)
        assert notify.send(url, MESSAGE) is None
    assert server.mails == [("o'neil@example.org", [address])]


def test_copies_and_names_in_a_url_of_ones_own_are_kept():
    with mail_server() as server:
        query = "smtp=127.0.0.1&from=m@example.org&to=Anna <anna@example.org>&cc=o'brien@example.org"
        assert notify.send(f"mailto://127.0.0.1:{server.port}?{query.replace(' ', '%20')}", MESSAGE) is None
    assert server.mails == [("m@example.org", ["anna@example.org", "o'brien@example.org"])]


@pytest.mark.parametrize("excluded", ["PLAIN", "LOGIN"])
def test_a_password_may_have_any_letters(excluded):
    with mail_server("Grüße%41€", auth_exclude_mechanism=[excluded]) as server:
        for password, accepted in (("Grüße%41€", True), ("Größe", False)):
            url = channels.url_of(Channel.EMAIL, "anna@example.org", account(server.port, password=password))
            assert (notify.send(url, MESSAGE) is None) == accepted
    assert len(server.mails) == 1


@pytest.mark.parametrize(
    ("url", "target"),
    [
        (channels.url_of(Channel.TEXT, "+44770090", TWILIO), "+44770090"),
        (channels.url_of(Channel.TEXT, "+447700900123456", TWILIO), "+447700900123456"),
        (channels.url_of(Channel.EMAIL, "zoë@example.org", account()), "zoë@example.org"),
        (
            channels.url_of(Channel.EMAIL, "a@example.org", account(9, "a'b'c@example.org")),
            "a'b'c@example.org",
        ),
        ("sendgrid://key:m@example.org/o'brien@example.org", "o'brien@example.org"),
        ("mailgun://m@example.org/key/o'brien@example.org", "o'brien@example.org"),
        ("signal://127.0.0.1:9/+15550001111/+12345", "+12345"),
        ("ntfy://127.0.0.1:9/a.b?mode=private", "a.b"),
        ("tgram://123456789:abcdefg_hijklmnop/12x!", "12x!"),
    ],
)
def test_a_target_that_would_be_missed_is_refused_by_name_and_no_service_is_left(url, target):
    with pytest.raises(InputError) as refusal:
        notify.check_url(url)
    assert target in str(refusal.value)
    assert services(url).usable == []


def test_the_good_target_of_a_stored_url_is_still_reached(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with webhook() as ntfy:
        url = f"ntfy://127.0.0.1:{ntfy.server_port}/a.b/good?mode=private"
        assert "a.b" in notify.problem_with(url)
        assert notify.send(url, MESSAGE) is None
        assert "a.b" in notify.send(url.replace("/good", ""), MESSAGE)
    assert [post["topic"] for post in ntfy.posts] == ["good"]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text("ab1.+'-_", min_size=1, max_size=6), st.from_regex(r"\+[1-9][0-9]{7,14}", fullmatch=True))
def test_whatever_the_forms_let_through_is_reached_exactly_or_refused(name, number):
    address = channels.email_address(f"{name}@example.org")
    for channel, typed, sender in ((Channel.EMAIL, address, account()), (Channel.TEXT, number, TWILIO)):
        found = services(channels.url_of(channel, typed, sender))
        reached = [target for service in found.usable for _, target in service.targets]
        assert reached == ([] if found.problem else [typed])
        assert found.problem is None or typed in found.problem
