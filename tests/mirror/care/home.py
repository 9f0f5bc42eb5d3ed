"""A household on a clock that the test moves, with contacts that the test plays."""

from datetime import datetime
from zoneinfo import ZoneInfo

from mirror.care.clock import Clock
from mirror.care.commands import alerts as alert_commands
from mirror.care.commands import people
from mirror.care.facts.contacts import FileContact
from mirror.care.facts.readings import new_visit_key
from mirror.care.facts.visits import KnownBy, Report
from mirror.care.household import Household
from mirror.care.views import alerts, status
from mirror.care.worker import CareWorker
from pipeline.reading import Reading

ZONE = ZoneInfo("Europe/Berlin")
NOON_S = datetime(2027, 3, 1, 12, tzinfo=ZONE).timestamp()
NAMELESS = {"person_id": None, "known_by": KnownBy.UNKNOWN}
FAMILY = (FileContact("Daughter", "daughter"), FileContact("Doctor", "doctor", notices=False))


class Home:
    """`inbox` holds (url, message) for all that was accepted. A url in `down` refuses."""

    def __init__(self, folder, contacts=FAMILY, send=None, wall_s=NOON_S, boot="first"):
        self.folder, self.contacts = folder, contacts
        self.wall_s, self.steady_s, self.synchronised, self.boot = wall_s, 5000.0, True, boot
        self.inbox, self.tries, self.down = [], [], set()
        self._send = send or self._accept
        self.start()

    def start(self):
        self.clock = Clock(
            lambda: self.wall_s, lambda: self.steady_s, lambda: self.synchronised, ZONE, self.boot
        )
        self.household = Household(self.folder, self.clock, self.contacts)
        self.database, self.read = self.household.database, self.household.read
        self.care = CareWorker(self.household, self._send)

    def restart(self):
        """Lose all that is in memory."""
        self.database.close()
        self.start()
        self.settle()

    def _accept(self, url, message):
        self.tries.append((url, self.steady_s, message.level))
        if url in self.down:
            return "It is down."
        self.inbox.append((url, message))

    def settle(self):
        while True:
            self.household.changed.clear()
            if not (self.care.step() or self.care._courier._lanes):
                return
            assert self.household.changed.wait(60)

    def wait(self, seconds, step_s=None):
        for _ in range(round(seconds / (step_s or seconds))):
            self.wall_s += step_s or seconds
            self.steady_s += step_s or seconds
            self.settle()

    def do(self, command, *arguments, **options):
        result = self.household.do(command, *arguments, **options)
        self.settle()
        return result

    def visit(self, rate_bpm=None, stretches=(), *, person_id=1, key=None, known_by=None, ended=True, **more):
        """`stretches` are the rates that were read on their own. `more` is of the reading or the report."""
        known_by = known_by or (KnownBy.ONLY_RESIDENT if person_id else KnownBy.GUEST)
        reason, stayed_s = more.pop("reason", None), more.pop("stayed_s", 25)
        reading = rate_bpm and Reading(rate_bpm, **{"confidence": 0.95, "accepted_s": 15} | more)
        taken = tuple(Reading(rate, 0.95, 10) for rate in stretches)
        key = key or new_visit_key()
        self.care.report(Report(key, person_id, known_by, reading, taken, reason, stayed_s, ended, "usb:0"))
        self.settle()

    def urgent(self, rate_bpm=150, **more):
        self.visit(rate_bpm, (rate_bpm, rate_bpm), **more)

    def answer(self, alert_id=1, name="Anna"):
        self.do(alert_commands.answer, alert_id, name)

    def usual_weeks(self):
        for index in range(28):
            self.visit(68 + index % 5)
            self.wait(12 * 3600)

    @property
    def told(self):
        return [url for url, _ in self.inbox]

    @property
    def titles(self):
        return [(url, message.title) for url, message in self.inbox]

    @property
    def alerts(self):
        return self.read(alerts.latest, self.clock, -1)[::-1]

    @property
    def kinds(self):
        return [alert.kind for alert in self.alerts]

    @property
    def status(self):
        return self.read(status.of_household, self.household)

    @property
    def top_line(self):
        return self.status.tone, self.status.headline

    def states(self, alert_id=1):
        return {
            each.contact_name: each.state for each in self.read(alerts.get, self.clock, alert_id).deliveries
        }

    def set_limits(self, limits, *, away=False):
        self.do(people.update, 1, "Walter", limits, away=away)
