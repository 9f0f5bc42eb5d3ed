"""What the mirror tells systemd: that it is ready, alive or stopping, and its log."""

import logging
import math
import os
import socket
import sys
import time
from collections.abc import Callable

log = logging.getLogger(__name__)

# systemd advises two pings in each watchdog period; four survive one slow turn of the loop.
PINGS_PER_PERIOD = 4
SEND_TIMEOUT_S = 1.0


class Service:
    """The notify protocol. Outside systemd every call does nothing.

    Call `ready` once the glass is served, `alive` on every turn of the capture loop and from nowhere
    else, and `stopping` on the way out. `alive` is cheap: it sends only as often as the watchdog needs.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._address = os.environ.get("NOTIFY_SOCKET", "")
        period_us = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._ping_every_s = (
            int(period_us) / 1e6 / PINGS_PER_PERIOD if period_us.isdecimal() and ours else None
        )
        self._pinged_s = -math.inf
        self._failing = False

    @property
    def supervised(self) -> bool:
        """Say whether systemd runs this mirror, and so would start it again."""
        return bool(self._address)

    def ready(self) -> None:
        self._notify("READY=1")

    def alive(self) -> None:
        now_s = self._clock()
        if self._ping_every_s is not None and now_s - self._pinged_s >= self._ping_every_s:
            self._pinged_s = now_s
            self._notify("WATCHDOG=1")

    def status(self, text: str) -> None:
        """Set the line that `systemctl status` shows."""
        self._notify("STATUS=" + " ".join(text.split()))

    def stopping(self) -> None:
        self._notify("STOPPING=1")

    def _notify(self, message: str) -> None:
        if not self._address:
            return
        try:
            self._send(message)
            self._failing = False
        except OSError as error:
            if not self._failing:
                log.error("systemd cannot be told %s: %s", message, error)
            self._failing = True

    def _send(self, message: str) -> None:
        # A leading @ names a socket in the abstract namespace.
        address = "\0" + self._address[1:] if self._address.startswith("@") else self._address
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.settimeout(SEND_TIMEOUT_S)
            sender.sendto(message.encode(), address)


def journal_handler() -> logging.Handler | None:
    """Return a handler for the journal if standard error goes there, so that lines keep their level.

    Return None in a terminal, or without systemd-python: log to standard error then.
    """
    try:
        stream = os.fstat(sys.stderr.fileno())
        if os.environ.get("JOURNAL_STREAM") != f"{stream.st_dev}:{stream.st_ino}":
            return None
        from systemd.journal import JournalHandler
    except (ImportError, OSError):
        return None
    handler: logging.Handler = JournalHandler(SYSLOG_IDENTIFIER="mirror")
    return handler
