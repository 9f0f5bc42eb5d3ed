import sys
import time

import pytest

from drivers.cameras.supervised import SupervisedCamera
from drivers.errors import DeviceError
from drivers.lights import Lamp
from mirror import devices
from mirror.config.devices import CameraSettings, LightSettings, PresenceSettings
from pipeline.errors import InputError
from tests.drivers.cameras.fake_webcam import Webcam
from tests.drivers.cameras.pi_rig import NOIR, camera_rig  # noqa: F401
from tests.drivers.mock_pins import mock_pins  # noqa: F401

SMALL = CameraSettings(width=160, height=120)


@pytest.fixture(autouse=True)
def board(monkeypatch, tmp_path):
    monkeypatch.setattr(devices, "BOARD_MODEL", tmp_path / "model")
    monkeypatch.setattr(devices, "list_usb_cameras", list)
    return tmp_path / "model"


@pytest.fixture
def on_a_pi(board):
    board.write_bytes(b"Raspberry Pi 5 Model B Rev 1.0\0")


def test_off_a_pi_the_defaults_touch_nothing(pins):
    devices.open_lights(LightSettings()).show(frozenset(Lamp))
    assert devices.open_presence(PresenceSettings()) is None
    assert devices.find_cameras() == (None, None)
    assert not pins.pins


def test_on_a_pi_the_defaults_drive_two_lamps(on_a_pi, pins):
    lights = devices.open_lights(LightSettings())
    lights.show(frozenset(Lamp))
    assert [pins.pin(number).state for number in (17, 27, 22)] == [True, True, False]
    lights.close()


def test_without_gpiozero_a_pis_lamps_are_an_error_unless_turned_off(on_a_pi, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiozero", None)
    devices.open_lights(LightSettings(enabled=False))
    with pytest.raises(DeviceError, match="python3-gpiozero"):
        devices.open_lights(LightSettings())


def test_pi_cameras_are_found_by_model_and_a_webcam_fills_in(on_a_pi, monkeypatch, pi_rig):
    monkeypatch.setattr(devices, "list_usb_cameras", lambda: [8])
    assert devices.find_cameras() == ("pi:imx708", "pi:imx708_noir")
    pi_rig.attached = [NOIR]
    assert devices.find_cameras() == ("usb:8", "pi:imx708_noir")


@pytest.mark.parametrize("source", ["pi:imx708", "usb:0"])
def test_a_red_card_comes_red_through_the_supervisor(source, monkeypatch, pi_rig):
    pi_rig.now_s = time.monotonic()
    pi_rig.skin = pi_rig.wall = Webcam(monkeypatch, (0.6, 0.01, 0.01)).colour
    camera = SupervisedCamera(lambda: devices.open_camera(source, SMALL, infrared=False))
    camera.open()
    red, green, blue = camera.read().pixels.mean(axis=(0, 1))
    camera.close()
    assert red > 3 * max(green, blue)


def test_a_second_band_labels_the_frames_and_needs_a_pi_camera(pins, pi_rig):
    lights = devices.open_lights(LightSettings(enabled=True, second_infrared_nm=850))
    camera = devices.open_camera("pi:imx708_noir", SMALL, infrared=True, lights=lights)
    camera.open()
    assert camera.read().band == "nir_940"
    with pytest.raises(InputError, match="use a Pi camera"):
        devices.open_camera("usb:0", SMALL, infrared=True, lights=lights)
    lights.close()


@pytest.mark.parametrize("source", ["pi:", "usb:", "usb:front", "usb:-1", "webcam"])
def test_a_malformed_source_shows_the_right_form(source):
    with pytest.raises(InputError, match="such as usb:0"):
        devices.open_camera(source, SMALL, infrared=False)
