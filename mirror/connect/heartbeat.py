"""Fetching a URL now and then, so that a service outside notices when the mirror falls silent."""

import logging
from collections.abc import Callable

from mirror import web

log = logging.getLogger(__name__)

_TIMEOUT_S = 10.0
_RETRY_S = 30.0


class Heartbeat:
    """Beats only while `healthy` says so. `problem` is None while the beats arrive."""

    def __init__(self, url: str, every_s: float, healthy: Callable[[], bool]) -> None:
        self.problem: str | None = None
        self._url = url
        self._every_s = every_s
        self._healthy = healthy

    def step(self) -> float:
        return self._every_s if self.beat() else min(self._every_s, _RETRY_S)

    def beat(self) -> bool:
        if not self._healthy():
            return False
        try:
            with web.call(self._url, _TIMEOUT_S):
                self.problem = None
        except web.WebError as error:
            if (problem := f"The heartbeat does not arrive ({error}).") != self.problem:
                log.error("%s", problem)
            self.problem = problem
        return self.problem is None
