"""Hearing "I'm on it" from a phone, over a connection that the mirror opens itself."""

import logging
import re
import threading

from mirror.care.delivery import outbox
from mirror.care.household import Household
from mirror.connect.ntfy import NtfyError, Topic
from pipeline.errors import MirrorError

log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LONGEST_RETRY_S = 2.0, 60.0


class AnswerListener:
    """Each connection starts with all that the server has kept, so an answer outlasts an outage."""

    def __init__(self, household: Household, topic: Topic) -> None:
        self.problem: str | None = None
        self._household = household
        self._topic = topic
        self._closing = threading.Event()
        threading.Thread(target=self._run, name="answers", daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def _run(self) -> None:
        retry_s = _FIRST_RETRY_S
        while not self._closing.is_set():
            began_s = self._household.clock.steady_s()
            try:
                for text in self._topic.answers.listen():
                    if self._closing.is_set():
                        return
                    self.problem = None
                    self._hear(text)
            except NtfyError as error:
                self.problem = str(error)
            except MirrorError as error:
                log.error("An answer could not be stored. %s", error)
            if self._household.clock.steady_s() - began_s > _LONGEST_RETRY_S:
                retry_s = _FIRST_RETRY_S
            self._closing.wait(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _hear(self, text: str) -> None:
        database = self._household.database
        if re.fullmatch(r"[0-9a-f]{32}", text) and (delivery := database.read(outbox.of_token, text)):
            self._household.acknowledge(delivery.alert_id, delivery.contact_name)
            database.write(outbox.void_tokens, delivery.alert_id)
            log.info("Alert %d was answered by %r.", delivery.alert_id, delivery.contact_name)
