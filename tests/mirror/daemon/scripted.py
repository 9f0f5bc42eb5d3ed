"""The real daemon with its site and contacts, on a scripted camera and a clock that the test moves.

Only the pipeline and the last step of sending are stand-ins: a frame's first pixel is the pulse of its face.
"""

import json
import queue
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from statistics import fmean

import numpy as np

from drivers.gpio import NoLights
from mirror.care.clock import Clock
from mirror.care.commands.alerts import answer
from mirror.care.facts.calendar import HOUR_S
from mirror.care.views import alerts
from mirror.config.settings import Settings
from mirror.daemon import loop, run
from mirror.daemon.rig import Rig
from mirror.daemon.sources import Source
from pipeline.frame import Box, Frame
from pipeline.reading import Live, Reading, Reason, Withheld
from pipeline.sample import Sample
from tests.mirror.care.home import NOON_S, ZONE
from tests.ui_kiosk.served import PASSWORD, Phone

NOBODY, NO_PULSE = 0, 1
_PATIENCE_S = 60
_SETTINGS = {
    "contacts": [{"name": "Anna", "url": "json://127.0.0.1:9/anna"}],
    "site": {"host": "127.0.0.1", "port": 0},
}


class Sampler:
    def sample(self, frame):
        if (rate := float(frame.pixels[0, 0, 0])) == NOBODY:
            return Sample(frame.t_s, frame.channels)
        return Sample(frame.t_s, frame.channels, np.array([[rate]]), ("face",), face=Box(0.3, 0.3, 0.4, 0.4))


class Monitor:
    def __init__(self, _method):
        self.rates = []

    def add(self, sample):
        if sample.skin is not None:
            self.rates.append(float(sample.skin[0, 0]))
        return Live(sample.t_s, self.recent(8), len(self.rates))

    def result(self):
        last = self.recent(len(self.rates))
        return replace(last, heart_rate_bpm=fmean(self.rates)) if isinstance(last, Reading) else last

    def recent(self, duration_s):
        if len(self.rates) < 5:
            return Withheld(Reason.TOO_SHORT)
        if self.rates[-1] == NO_PULSE:
            return Withheld(Reason.NO_PULSE)
        return Reading(self.rates[-1], 0.96, min(duration_s, len(self.rates)))


class Camera:
    def __init__(self):
        self.frames = queue.Queue()
        self.read = self.frames.get

    def open(self):
        pass

    def close(self):
        self.frames.put(None)


class Flat:
    """It is noon on a Monday when the mirror is first switched on. `inbox` holds what Anna was sent."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.inbox = folder, []
        self.steady_s, self.booted_at_s, self.boot, self.synchronised = 5000.0, NOON_S - 5000, 1, True
        self._pool = ThreadPoolExecutor(1)
        self._stepped = threading.Event()
        flat = self

        class CareParts(run.CareParts):
            def __enter__(self):
                flat.parts, flat.household = self, self.household
                return super().__enter__()

            def _care(self):
                try:
                    return super()._care()
                finally:
                    flat._stepped.set()

            def warm_up(self):
                pass

        monkeypatch.setattr(run, "CareParts", CareParts)
        monkeypatch.setattr("mirror.daemon.care_parts.Clock", self._clock)
        monkeypatch.setattr("mirror.connect.notify.send", lambda _url, message: self.inbox.append(message))
        monkeypatch.setattr(loop, "load_face_model", lambda *_, **__: None)
        monkeypatch.setattr(loop, "FaceSampler", lambda *_: Sampler())
        monkeypatch.setattr(loop, "Monitor", Monitor)
        monkeypatch.setattr(loop, "_TURN_S", 0.001)
        self.start()

    def _clock(self):
        return Clock(
            lambda: self.booted_at_s + self.steady_s,
            lambda: self.steady_s,
            lambda: self.synchronised,
            ZONE,
            str(self.boot),
        )

    def start(self):
        self._camera, self._stopping, self._turned = Camera(), False, threading.Event()
        rig = Rig([Source("scripted", self._camera)], NoLights(), self)
        settings = Settings.model_validate(_SETTINGS)
        self._daemon = run.Daemon(rig, settings, self.folder, 0, clock=lambda: self.steady_s)
        self._running = self._pool.submit(self._daemon.run, self._turn, str)
        self.settle()

    def someone_there(self):
        return True

    def stop(self):
        self._stopping = True
        self._camera.close()
        self._running.result(_PATIENCE_S)

    def reboot(self, off_h, *, synchronised=True):
        """Without a time server, the clock goes on from where it stopped."""
        self.stop()
        self.booted_at_s += self.steady_s - 30 + synchronised * off_h * HOUR_S
        self.steady_s, self.boot, self.synchronised = 30.0, self.boot + 1, synchronised
        self.start()

    def _turn(self):
        self._turned.set()
        return self._stopping

    def _await(self, condition):
        deadline_s = time.monotonic() + _PATIENCE_S
        while not condition():
            assert not self._running.done(), self._running.result()
            assert time.monotonic() < deadline_s
            time.sleep(0.0002)

    def _await_turns(self):
        for _ in range(2):
            self._turned.clear()
            self._await(self._turned.is_set)

    def settle(self):
        """Return once the care thread has nothing left to do, and the glass has heard of it."""
        self._await_turns()
        care, calm = self.parts.care, 0
        while calm < 3:
            self._stepped.clear()
            self.household.changed.set()
            self._await(self._stepped.is_set)
            calm = 0 if care._courier._lanes else calm + 1
        self._await_turns()

    def show(self, rate_bpm, seconds):
        for _ in range(seconds):
            self.steady_s += 1
            self._camera.frames.put(Frame(self.steady_s, np.full((16, 16, 3), rate_bpm, np.uint8)))
            self._await(self._camera.frames.empty)
            self._await_turns()

    def visit(self, rate_bpm, seconds=6):
        self.show(rate_bpm, seconds)
        self.steady_s += 5
        self.settle()

    def wait(self, hours, step_h=None):
        for _ in range(round(hours / (step_h or hours))):
            self.steady_s += (step_h or hours) * HOUR_S
            self.settle()

    def answer(self, alert_id, name):
        self.household.do(answer, alert_id, name)
        self.settle()

    def phone(self):
        self.url = self.parts.site_url
        phone = Phone(self)
        if self.household.pairing_code():
            phone.pair()
        else:
            phone.post("/login", data={"name": "Anna", "password": PASSWORD})
        return phone

    @property
    def today(self):
        phone = self.phone()
        try:
            return " ".join(phone.get("/").text.split())
        finally:
            phone.close()

    def submit(self, path, **fields):
        phone = self.phone()
        try:
            return phone.submit(path, **fields)
        finally:
            phone.close()
            self.settle()

    @property
    def glass(self):
        self._await_turns()
        return json.loads(self._daemon._board.message())

    @property
    def alerts(self):
        return self.household.read(alerts.latest, self.household.clock, -1)[::-1]

    @property
    def titles(self):
        return [alert.title for alert in self.alerts]
