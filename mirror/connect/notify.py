"""Sending one message to one Apprise URL. Apprise takes long to import, so that waits until it is needed."""

import logging
import threading
import warnings
from typing import Any

from drivers.errors import InputError
from mirror.care.delivery.alerts import Level
from mirror.care.delivery.courier import Message

LONGEST_URL = 2000

_TYPES = {Level.URGENT: "failure", Level.UNCONFIRMED: "warning", Level.NOTICE: "info", Level.TEST: "info"}
_UNUSABLE = "That is not an address that Apprise can use. One example: mailtos://user:password@example.org"
# Apprise loads its services at first use: two threads must not do that at once.
_loading = threading.Lock()


def is_usable(url: str) -> bool:
    return len(url) <= LONGEST_URL and url.isprintable() and _target(url) is not None


def check_url(url: str) -> None:
    """Refuse a URL that could never be sent to. Nothing is sent."""
    if not is_usable(url):
        raise InputError(_UNUSABLE)


def send(url: str, message: Message) -> str | None:
    """Return None once the service has accepted the message, else the problem."""
    target = _target(url)
    if target is None:
        return _UNUSABLE
    # Naming the format makes Apprise escape the text for services that expect HTML.
    sent = target.notify(message.body, message.title, notify_type=_TYPES[message.level], body_format="text")
    return None if sent else "The service refused the message, or could not be reached."


def _target(url: str) -> Any:
    with _loading:
        # These quote URLs, passwords and tokens included.
        for name in ("apprise", "urllib3", "requests_oauthlib"):
            logger = logging.getLogger(name)
            logger.propagate = False
            logger.handlers = [logging.NullHandler()]
        # Raised by Apprise's own imports on Python 3.11 and 3.12.
        warnings.filterwarnings("ignore", "'imghdr' is deprecated", DeprecationWarning)
        import apprise

        # With a timeout of its own, Apprise sends from a shared pool, which a silent contact would block.
        asset = apprise.AppriseAsset(app_id="Pulse Mirror", async_mode=False, service_timeout=0)
        target = apprise.Apprise(asset=asset)
        try:
            return target if target.add(url) else None
        except (ValueError, TypeError):
            return None
