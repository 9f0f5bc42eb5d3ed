"""The real picamera2, threads and all, over a stand-in for libcamera and on a clock of the test's own.

`scripts/fetch-test-sources` gets picamera2. Time passes only when a frame is waited for, or by `Rig.sleep`.
"""

import atexit
import functools
import gc
import importlib
import json
import os
import sys
import tempfile
import threading
import warnings
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from drivers.cameras.pi import library, tuning
from tests.drivers.cameras import libcamera_stand_in as libcamera
from tests.drivers.cameras.pi_sensor import Sensor
from tests.programs import missing

SOURCES = Path(__file__).parents[3] / "build/test-sources"
# picamera2 imports these to save files and to draw on a screen, and the driver does neither.
UNUSED = ("kms", "pidng", "pidng.camdefs", "pidng.core", "piexif", "prctl", "simplejpeg")
COLOUR = ("imx708", "/base/axi/pcie@120000/rp1/i2c@88000/imx708@1a")
NOIR = ("imx708_noir", "/base/axi/pcie@120000/rp1/i2c@80000/imx708@1a")
# Only a broken test waits this long for picamera2's threads.
HUNG_S = 60


@functools.cache
def real_picamera2():
    """Import it once, and leave it where tests without a rig will not find it."""
    if not (SOURCES / "videodev2").is_dir():
        missing(f"picamera2 is not in {SOURCES}")
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        # From Python 3.14, about videodev2's structures.
        warnings.filterwarnings("ignore", "Due to '_pack_'", DeprecationWarning)
        patch.syspath_prepend(SOURCES)
        for name, module in ({name: MagicMock() for name in UNUSED} | {"libcamera": libcamera}).items():
            patch.setitem(sys.modules, name, module)
        importlib.import_module("picamera2")
    return sys.modules.pop("picamera2")


class MemoryHeap:
    """A plain file in place of the kernel's DMA heap."""

    def alloc(self, name, size):
        # conda-forge's Pythons have no os.memfd_create.
        with tempfile.TemporaryFile() as file:
            descriptor = os.dup(file.fileno())
        os.ftruncate(descriptor, size)
        return real_picamera2().dma_heap.UniqueFD(descriptor)

    def close(self):
        pass


class Rig:
    """The attached cameras, the scene before them and the clock."""

    def __init__(self, monkeypatch, folder):
        # Not in the order in which picamera2 lists them, so that a camera's number is not its position.
        self.attached = [NOIR, COLOUR]
        self.now_s = 1000.0
        self.latency_s = 0.004
        # Linear reflectance, and the mean light on each row between two times. 1.0 fills a pixel in 10 ms.
        self.skin, self.wall = (0.30, 0.20, 0.15), (0.2, 0.2, 0.2)
        self.light = lambda opened_s, closed_s: 1.0
        self.loose = set()
        self.missing_controls = set()
        self.ignored_controls = set()
        self.at_exit = []
        self._manager = None
        self._handled, self._progress = {}, threading.Condition()
        self._install_tuning(monkeypatch, folder / "ipa")
        self._install_picamera2(monkeypatch)

    @property
    def cameras(self):
        """The sensors of the cameras that are held, by model."""
        cameras = self._manager.cameras if self._manager else []
        return {camera.model: camera.sensor for camera in cameras if camera.sensor}

    def clock(self):
        return self.now_s

    def sleep(self, duration_s):
        self.now_s += duration_s

    def start_libcamera(self):
        """The tuning is read once, when cameras are first listed."""
        if self._manager is None:
            self._manager = libcamera.CameraManager()
            folders = [Path(part) for part in os.environ[tuning.SEARCH_PATH].split(":") if part]
            self._tunings = {
                path.stem: json.loads(path.read_text())
                for folder in reversed([*folders, *tuning.SYSTEM_FOLDERS])
                for path in folder.glob("rpi/pisp/*.json")
            }
        return self._manager

    def power_up(self, model):
        return Sensor(self, self._tunings[model])

    def close(self):
        for device in list(self.picamera2._cm.cameras.values()):
            device.close()
        if self._manager:
            os.close(self._manager.event_fd)

    def _install_tuning(self, monkeypatch, folder):
        (folder / "rpi/pisp").mkdir(parents=True)
        for model in ("imx708", "imx708_noir"):
            stages = [{"rpi.alsc": {"n_iter": 100}}, {"rpi.contrast": {"ce_enable": 1, "gamma_curve": []}}]
            text = json.dumps({"version": 2.0, "model": model, "algorithms": stages})
            (folder / f"rpi/pisp/{model}.json").write_text(text)
        monkeypatch.setattr(tuning, "SYSTEM_FOLDERS", (folder,))
        monkeypatch.setenv(tuning.SEARCH_PATH, "")
        for cached in ("_load", "_tuning_folder"):
            monkeypatch.setattr(library, cached, functools.cache(getattr(library, cached).__wrapped__))

    def _install_picamera2(self, monkeypatch):
        package = real_picamera2()
        self.picamera2 = real = package.Picamera2
        monkeypatch.setitem(sys.modules, "picamera2", package)
        monkeypatch.setattr(libcamera.CameraManager, "rig", self)
        monkeypatch.setattr(package.allocators.dmaallocator, "DmaHeap", MemoryHeap)
        monkeypatch.setattr(package.allocators.dmaallocator, "fcntl", SimpleNamespace(ioctl=lambda *_: 0))
        monkeypatch.setattr(real, "platform", package.Platform.PISP)
        monkeypatch.setattr(real, "_cm", package.picamera2.CameraManager())
        exits = SimpleNamespace(register=self.at_exit.append, unregister=self._forget)
        monkeypatch.setattr(package.picamera2, "atexit", exits)
        monkeypatch.setattr(atexit, "unregister", self._forget)
        capture, process = real.capture_request, real.process_requests

        def capture_request(device, wait=None):
            if self._deliver(device):
                return capture(device, wait=HUNG_S)
            assert isinstance(wait, float), "this call would wait for ever"
            self.sleep(wait)
            return capture(device, wait=0.001)

        def process_requests(device, display):
            process(device, display)
            with self._progress:
                self._handled[device] = device.frames
                self._progress.notify_all()

        monkeypatch.setattr(real, "capture_request", capture_request)
        monkeypatch.setattr(real, "process_requests", process_requests)

    def _forget(self, call):
        self.at_exit[:] = [other for other in self.at_exit if other != call]

    def _deliver(self, device):
        """Hand picamera2 every frame that is due, or else the next one. Say whether there was any."""
        camera, sensor = device.camera, device.camera.sensor
        while camera.queued and camera.model not in self.loose:
            camera.complete_request()
            with self._progress:
                assert self._progress.wait_for(lambda: self._handled.get(device) == sensor.count, HUNG_S)
            if sensor.next_arrival_s > self.now_s:
                return True
        return False


@pytest.fixture(name="pi_rig")
def camera_rig(monkeypatch, tmp_path):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "setDaemon", DeprecationWarning)
        # picamera2 leaves a pipe open each time that it fails to open a camera.
        warnings.filterwarnings("ignore", r"unclosed file <_io.\w+ name=\d+", ResourceWarning)
        rig = Rig(monkeypatch, tmp_path)
        yield rig
        rig.close()
        gc.collect()
