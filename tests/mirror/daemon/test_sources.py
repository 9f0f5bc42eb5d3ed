import time

import pytest

from drivers.simulator import Scene, SimulatedCamera
from mirror.care.clock import Clock
from mirror.care.commands.device import set_place
from mirror.care.commands.transaction import Transaction
from mirror.care.queries import place
from mirror.care.store.database import Database
from mirror.config.settings import Settings
from mirror.daemon import sources
from mirror.daemon.rig import open_rig
from mirror.daemon.run import Daemon
from mirror.daemon.sources import ANY_CAMERA, SIMULATED, choose_names, stand_in
from pipeline.errors import InputError

BOTH = Settings.model_validate({"camera": {"source": "pi:day"}, "ir_camera": {"source": "pi:night"}})


@pytest.fixture(autouse=True)
def _one_webcam(monkeypatch):
    monkeypatch.setattr(sources, "find_cameras", lambda: ("usb:2", None))


def test_flags_come_before_settings_and_settings_before_what_is_found():
    assert choose_names(BOTH, "usb:0", None) == ("usb:0", "pi:night")
    assert choose_names(BOTH, None, None) == ("pi:day", "pi:night")
    assert choose_names(Settings(), None, None) == ("usb:2", None)


def test_the_simulated_person_is_never_mixed_with_a_real_one():
    assert choose_names(BOTH, SIMULATED, None) == (SIMULATED, None)
    with pytest.raises(InputError, match="cannot be paired"):
        choose_names(Settings(), SIMULATED, "pi:night")


def test_without_a_camera_a_terminal_gets_the_simulator_and_a_service_keeps_looking(monkeypatch, caplog):
    assert stand_in() == (SIMULATED, None)
    assert "No camera was found" in caplog.text
    monkeypatch.setenv("NOTIFY_SOCKET", "unused")
    assert stand_in() == (ANY_CAMERA, None)


def test_the_cameras_open_on_the_chosen_mains_and_again_when_it_changes(tmp_path, monkeypatch, caplog):
    opened = []

    class Noting(SimulatedCamera):
        def __init__(self, name, settings, **_):
            super().__init__(Scene(duration_s=600, size_px=(160, 120), visits=()))
            self.open = lambda: (opened.append(settings.mains_hz), SimulatedCamera.open(self))

    def choose_then_stop():
        if opened == [60]:
            households[0].do(set_place, place.Place("UTC", 50))
        return len(opened) == 2 or time.monotonic() > give_up_s

    households, give_up_s = [], time.monotonic() + 60
    monkeypatch.setattr(sources, "open_camera", Noting)
    monkeypatch.setattr(
        "mirror.daemon.care_parts.CareParts.warm_up", lambda parts: households.append(parts.household)
    )
    with Database(tmp_path) as database:
        database.write(lambda db: set_place(Transaction(db, Clock()), place.Place("UTC", 60)))
    with open_rig(Settings(), "usb:0", None) as rig:
        Daemon(rig, Settings(), tmp_path, 0).run(choose_then_stop, str)
    assert opened == [60, 50]
    assert "camera" not in caplog.text
