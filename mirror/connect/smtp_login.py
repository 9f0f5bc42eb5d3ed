"""Logging in to a mail server with letters outside ASCII, which RFC 4616 allows and smtplib does not."""

import smtplib
from base64 import b64encode
from contextlib import closing
from typing import Any

from apprise.plugins.email import base, smtp

_GO_ON, _ACCEPTED = 334, 235


class _Controller(smtp.AppriseSMTPController):
    def __enter__(self) -> Any:
        user, password = self.user, self.password
        if not (user and password) or (user + password).isascii():
            return super().__enter__()
        self.password = None
        super().__enter__()
        server: Any = self._socket
        try:
            _log_in(server, user, password)
        except OSError:
            with closing(server):
                raise
        return self


def install() -> None:
    """Have Apprise's email service log in this way. It offers no setting for that."""
    vars(base)["AppriseSMTPController"] = _Controller


def _log_in(server: smtplib.SMTP, user: str, password: str) -> None:
    server.ehlo_or_helo_if_needed()
    plain = "PLAIN" in server.esmtp_features.get("auth", "").upper().split()
    code, answer = server.docmd("AUTH", "PLAIN" if plain else "LOGIN")
    for line in (f"\0{user}\0{password}",) if plain else (user, password):
        if code == _GO_ON:
            code, answer = server.docmd(b64encode(line.encode()).decode())
    if code != _ACCEPTED:
        raise smtplib.SMTPAuthenticationError(code, answer)
