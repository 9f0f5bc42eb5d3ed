"""Hearing "I'm on it" from a phone, over a connection that the mirror opens itself."""

import logging
import re
from collections.abc import Iterator

from mirror.care.commands.alerts import answer_by_token
from mirror.care.household import Household
from mirror.connect.ntfy import NtfyError, Topic

log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LONGEST_RETRY_S = 2.0, 60.0


class AnswerListener:
    """Each connection starts with all that the server has kept, so an answer outlasts an outage."""

    def __init__(self, household: Household, topic: Topic) -> None:
        self.problem: str | None = None
        self._household = household
        self._topic = topic
        self._events: Iterator[str] | None = None
        self._began_s, self._retry_s = 0.0, _FIRST_RETRY_S

    def step(self) -> float:
        """Wait for one event. If that raises, the next step connects afresh."""
        events, self._events, steady_s = self._events, None, self._household.clock.steady_s
        if events is None:
            events, self._began_s = self._topic.answers.listen(), steady_s()
        try:
            if (text := next(events, None)) is not None:
                self._hear(text)
                self._events, self.problem = events, None
                return 0.0
        except NtfyError as error:
            self.problem = str(error)
        wait_s = _FIRST_RETRY_S if steady_s() - self._began_s > _LONGEST_RETRY_S else self._retry_s
        self._retry_s = min(2 * wait_s, _LONGEST_RETRY_S)
        return wait_s

    def _hear(self, text: str) -> None:
        if re.fullmatch(r"[0-9a-f]{32}", text) and (delivery := self._household.do(answer_by_token, text)):
            log.info("Alert %d was answered by %r.", delivery.alert_id, delivery.contact_name)
