import pytest

from tests.drivers.cameras.fake_picamera2 import Rig


@pytest.fixture
def rig(monkeypatch, tmp_path):
    return Rig(monkeypatch, tmp_path)
