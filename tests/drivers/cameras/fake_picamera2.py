"""A strict stand-in for picamera2 and the sensors behind it, with the real ones' traps.

Formats are named backwards and rows are padded. Cameras are opened by list position. Unknown controls
raise, `configure` discards controls, and controls arrive late and rounded. Unreleased requests starve
the camera, a loose cable blocks for ever, and a slow reader loses frames. The shutter rolls. The tuning
is read once, when cameras are first listed, and the picture processing harms the picture until it is off.
"""

import atexit
import functools
import json
import os
import sys
import types
from importlib.machinery import ModuleSpec
from pathlib import Path

import numpy as np

from drivers.cameras.pi import library, tuning
from pipeline.frame import Box

FACE = Box(0.3, 0.2, 0.4, 0.6)
COLOUR = {"Model": "imx708", "Id": "/base/axi/pcie@120000/rp1/i2c@88000/imx708@1a", "Num": 1}
NOIR = {"Model": "imx708_noir", "Id": "/base/axi/pcie@120000/rp1/i2c@80000/imx708@1a", "Num": 0}
MODES = [
    {"size": (1536, 864), "fps": 120.13, "bit_depth": 10, "crop_limits": (768, 432, 3072, 1728)},
    {"size": (2304, 1296), "fps": 56.03, "bit_depth": 10, "crop_limits": (0, 0, 4608, 2592)},
    {"size": (4608, 2592), "fps": 14.35, "bit_depth": 10, "crop_limits": (0, 0, 4608, 2592)},
]
CONTROLS = {
    "ExposureTime": (26, 220417486, 20000),
    "AnalogueGain": (1.1228, 16.0, 1.0),
    "FrameDurationLimits": (8324, 220535845, 33333),
    "NoiseReductionMode": (0, 4, 0),
    "Sharpness": (0.0, 16.0, 1.0),
    "AeFlickerMode": (0, 1, 0),
    "AeFlickerPeriod": (100, 1000000, None),
    "AwbEnable": (False, True, None),
    "ColourGains": (0.0, 32.0, None),
    "AfMode": (0, 2, 0),
    "LensPosition": (0.0, 32.0, 1.0),
}
ROW_US = 13.4
CHANNEL_ORDER = {"BGR888": [0, 1, 2], "RGB888": [2, 1, 0], "XBGR8888": [0, 1, 2, 2]}


class BlockedForEver(BaseException):
    """The real call would never have returned."""


class Rig:
    """The attached cameras, the scene before them and the clock."""

    def __init__(self, monkeypatch, folder, attached=(COLOUR, NOIR)):
        self.attached = list(attached)
        self.now_s = 1000.0
        self.latency_s = 0.004
        # Linear reflectance, and the mean light on each row between two times. 1.0 fills a pixel in 10 ms.
        self.skin, self.wall = (0.30, 0.20, 0.15), (0.2, 0.2, 0.2)
        self.light = lambda opened_s, closed_s: 1.0
        self.loose = set()
        self.missing_controls = set()
        self.ignored_controls = set()
        self.sendings_to_lose = 0
        self.cameras = {}
        self.calls = []
        self.tunings = None
        self.at_exit = []
        unregister = atexit.unregister
        monkeypatch.setattr(atexit, "unregister", lambda call: self._forget(call) or unregister(call))
        self.system_tuning = folder / "ipa"
        (self.system_tuning / "rpi/pisp").mkdir(parents=True)
        for model in ("imx708", "imx708_noir"):
            stages = [{"rpi.alsc": {"n_iter": 100}}, {"rpi.contrast": {"ce_enable": 1, "gamma_curve": []}}]
            text = json.dumps({"version": 2.0, "model": model, "algorithms": stages})
            (self.system_tuning / f"rpi/pisp/{model}.json").write_text(text)
        module = types.ModuleType("picamera2")
        module.__spec__ = ModuleSpec("picamera2", None)
        module.Picamera2 = type("Picamera2", (Picamera2,), {"rig": self})
        monkeypatch.setitem(sys.modules, "picamera2", module)
        monkeypatch.setattr(tuning, "SYSTEM_FOLDERS", (self.system_tuning,))
        monkeypatch.setenv(tuning.SEARCH_PATH, "")
        for cached in ("_load", "_tuning_folder"):
            monkeypatch.setattr(library, cached, functools.cache(getattr(library, cached).__wrapped__))

    def _forget(self, call):
        self.at_exit = [other for other in self.at_exit if other != call]

    def clock(self):
        return self.now_s

    def sleep(self, duration_s):
        self.now_s += duration_s

    def start_libcamera(self):
        if self.tunings is None:
            folders = [Path(part) for part in os.environ[tuning.SEARCH_PATH].split(":") if part]
            self.tunings = {
                path.stem: json.loads(path.read_text())
                for folder in reversed([*folders, self.system_tuning])
                for path in folder.glob("rpi/pisp/*.json")
            }


def recorded(method):
    @functools.wraps(method)
    def record(self, *args, **kwargs):
        self.rig.calls.append((method.__qualname__, args, kwargs))
        return method(self, *args, **kwargs)

    return record


class Picamera2:
    rig: Rig

    @classmethod
    @recorded
    def global_camera_info(cls):
        cls.rig.start_libcamera()
        return sorted(cls.rig.attached, key=lambda info: ("/usb" not in info["Id"], info["Id"]), reverse=True)

    @recorded
    def __init__(self, camera_num=0):
        self.model = self.global_camera_info()[camera_num]["Model"]
        if self.model in self.rig.cameras:
            raise RuntimeError("Camera __init__ sequence did not complete.") from RuntimeError("busy")
        self.rig.cameras[self.model] = self
        self.rig.at_exit.append(self.close)
        self.tuning = self.rig.tunings[self.model]
        self.controls, self.pending, self.metadata = {}, [], {}
        self.started, self.timed_out, self.held, self.count = False, False, 0, 0
        self.random = np.random.default_rng(0)

    @property
    @recorded
    def sensor_modes(self):
        assert not self.started, "reading the modes reconfigures the camera"
        self.controls = {}
        return [*MODES, {"format": "UYVY"}]

    @property
    @recorded
    def camera_controls(self):
        return {name: info for name, info in CONTROLS.items() if name not in self.rig.missing_controls}

    @recorded
    def create_video_configuration(self, main, sensor, buffer_count=6):
        return {"main": {"format": "XBGR8888"} | main, "sensor": sensor, "buffer_count": buffer_count}

    @recorded
    def configure(self, camera_config):
        self.config = camera_config
        (self.mode,) = (mode for mode in MODES if mode["size"] == camera_config["sensor"]["output_size"])
        self.controls = {"NoiseReductionMode": 1, "FrameDurationLimits": (33333, 33333)}

    @recorded
    def set_controls(self, controls):
        for name in controls.keys() - self.camera_controls.keys():
            raise RuntimeError(f"Control {name} is not advertised by libcamera")
        if self.started and self.rig.sendings_to_lose:
            self.rig.sendings_to_lose -= 1
            return
        obeyed = {name: value for name, value in controls.items() if name not in self.rig.ignored_controls}
        self.pending.append((self.count + (self.config["buffer_count"] + 4 if self.started else 0), obeyed))

    @recorded
    def start(self):
        self.started, self.stamp_s = True, self.rig.now_s

    @recorded
    def capture_request(self, wait=None):
        assert self.started
        if self.model in self.rig.loose or self.held >= self.config["buffer_count"]:
            if wait is None or wait is True:
                raise BlockedForEver
            self.rig.now_s += wait
            self.timed_out = True
            raise TimeoutError
        self.count += 1
        while self.pending and self.pending[0][0] <= self.count:
            self.controls |= self.pending.pop(0)[1]
        period_s = max(self.controls["FrameDurationLimits"][0] / 1e6, 1 / self.mode["fps"])
        delay_s = 0.95 / self.mode["fps"] + self.rig.latency_s
        self.stamp_s += period_s * max(1, (self.rig.now_s - delay_s - self.stamp_s) // period_s)
        self.rig.now_s = max(self.rig.now_s, self.stamp_s + delay_s)
        self.held += 1
        return CompletedRequest(self, *self._expose(period_s))

    @recorded
    def cancel_all_and_flush(self):
        self.timed_out = False

    @recorded
    def close(self):
        if self.timed_out:
            raise BlockedForEver
        del self.rig.cameras[self.model]
        self.started = False

    def _expose(self, period_s):
        width, height = self.config["main"]["size"]
        scene = np.full((height, width, 3), self.rig.wall, np.float32)
        rows = slice(round(FACE.top * height), round((FACE.top + FACE.height) * height))
        scene[rows, round(FACE.left * width) : round((FACE.left + FACE.width) * width)] = self.rig.skin
        ends_s = self.stamp_s + np.linspace(0, 0.95 / self.mode["fps"], height)
        # Automatic exposure looks at the whole picture, and never quite rests.
        wobble = 1 + 0.03 * np.sin(self.count)
        automatic_us = (
            1800 * wobble / max(scene.mean() * np.mean(self.rig.light(ends_s - 0.01, ends_s)), 1e-6)
        )
        time_us = min(self.controls.get("ExposureTime") or automatic_us / 1.1228, period_s * 1e6 - 650)
        time_us = int(max(time_us // ROW_US, 2) * ROW_US)
        gain = np.clip(self.controls.get("AnalogueGain") or automatic_us / time_us, 1.1228, 16)
        gain = 1024 / round(1024 / gain)
        balance = (2 * wobble, 1.8) if self.controls.get("AwbEnable", True) else self.controls["ColourGains"]
        light = np.broadcast_to(self.rig.light(ends_s - time_us / 1e6, ends_s), height)
        linear = scene * (light[:, None, None] * time_us / 1e4 * gain).astype(np.float32)
        stages = {name: stage[name] for stage in self.tuning["algorithms"] for name in stage}
        if stages["rpi.contrast"]["ce_enable"] or stages["rpi.alsc"]["n_iter"]:
            linear *= wobble
        noise = self.random.random(linear.shape, np.float32) * (self.controls["NoiseReductionMode"] == 0)
        self.metadata = {
            "SensorTimestamp": round(self.stamp_s * 1e9),
            "ExposureTime": time_us,
            "AnalogueGain": gain,
            "FrameDuration": round(period_s * 1e6),
            "ColourGains": tuple(float(np.float32(value)) for value in balance),
            "LensPosition": self.controls.get("LensPosition", 1.0),
        }
        return np.minimum(255 * linear ** (1 / 2.2) + noise, 255).astype(np.uint8), self.metadata


class CompletedRequest:
    def __init__(self, camera, rgb, metadata):
        self.rig, self._camera, self._metadata = camera.rig, camera, metadata
        ordered = rgb[..., CHANNEL_ORDER[camera.config["main"]["format"]]]
        rows = ordered.reshape(len(rgb), -1)
        self.buffer = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 64)), constant_values=255)
        self.config = camera.config["main"] | {"stride": self.buffer.shape[1]}
        self._shape = ordered.shape

    @recorded
    def make_array(self, name):
        assert name == "main" and self.buffer is not None
        return self.buffer[:, : self._shape[1] * self._shape[2]].reshape(self._shape).copy()

    @recorded
    def get_metadata(self):
        assert self.buffer is not None
        return dict(self._metadata)

    @recorded
    def release(self):
        assert self.buffer is not None
        self.buffer = None
        self._camera.held -= 1
