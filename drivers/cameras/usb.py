"""A USB webcam, through OpenCV's Video4Linux back end."""

import logging
import math
import os
import time
from collections.abc import Callable, Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2

from drivers.cameras.capture_mode import CaptureMode
from drivers.cameras.lock_requests import LockRequests
from drivers.cameras.metering import Exposure, ExposureRange, close_enough, correction, face_level
from drivers.errors import DeviceError
from pipeline.frame import Box, Frame

log = logging.getLogger(__name__)

VIDEO_DEVICES = Path("/sys/class/video4linux")
# The largest common size that USB 2 carries uncompressed at 30 fps.
DEFAULT_SIZE = (640, 480)
# V4L2_EXPOSURE_MANUAL and V4L2_EXPOSURE_APERTURE_PRIORITY, and the unit of V4L2_CID_EXPOSURE_ABSOLUTE.
MANUAL_EXPOSURE, AUTOMATIC_EXPOSURE = 1, 3
EXPOSURE_UNIT_S = 1e-4
# A webcam does not say when a setting takes hold: OpenCV's four buffers, and as many for the camera.
DELAY_FRAMES = 8
METERING_ROUNDS = 4
# Of full scale. A webcam that can hold a face no brighter than this does better left automatic.
LEAST_HELD_LEVEL = 0.25
# A buffer's timestamp further than this from now is on another clock.
OLDEST_FRAME_S = 2.0

_AUTOMATIC = {cv2.CAP_PROP_AUTO_EXPOSURE: AUTOMATIC_EXPOSURE, cv2.CAP_PROP_AUTO_WB: 1}
# In the order of restoring: the exposure can be written only while it is manual.
_TOUCHED = (cv2.CAP_PROP_EXPOSURE, cv2.CAP_PROP_AUTO_EXPOSURE, cv2.CAP_PROP_AUTO_WB, cv2.CAP_PROP_AUTOFOCUS)


def list_usb_cameras() -> list[int]:
    """Return the numbers of the USB video devices, without their metadata nodes or the Pi's own."""
    numbers = []
    for node in VIDEO_DEVICES.glob("video*"):
        try:
            if (node / "device/subsystem").resolve().name == "usb" and int((node / "index").read_text()) == 0:
                numbers.append(int(node.name.removeprefix("video")))
        except (OSError, ValueError):
            continue
    return sorted(numbers)


class UsbCamera:
    """A `Camera` and `Metered` for /dev/video<number>. Closing leaves its controls as they were found.

    `lock_problem` says what the last lock could not hold, or is None.
    """

    def __init__(
        self, number: int, mode: CaptureMode, *, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.lock_problem: str | None = None
        self._number = number
        self._mode = mode
        self._clock = clock
        self._capture: Any = None
        self._found: dict[int, float] = {}
        self._locking = LockRequests(self._steps)
        self._last_s = -math.inf

    def open(self) -> None:
        self.close()
        capture = cv2.VideoCapture(self._number, cv2.CAP_V4L2)
        if not capture.isOpened():
            capture.release()
            raise DeviceError(f"usb:{self._number} cannot be opened: {self._why_not()}.")
        self._capture = capture
        self._set_format()
        if 0 < capture.get(cv2.CAP_PROP_FPS) < 0.9 * self._mode.fps:
            # Compression costs signal, so it is used only when the cable is too slow without it.
            capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
            self._set_format()
        self._found = {control: value for control in _TOUCHED if (value := capture.get(control)) >= 0}
        # A webcam keeps its controls, so a crash may have left it locked.
        self._follow_the_room()

    def read(self) -> Frame:
        if self._capture is None:
            raise DeviceError(f"usb:{self._number} is not open.")
        received, bgr = self._capture.read()
        if not received:
            raise DeviceError(f"usb:{self._number} has stopped sending pictures. Check its cable.")
        frame = self._mode.frame(self._capture_time_s(), cv2.cvtColor(bgr, cv2.COLOR_BGR2RGB))
        return replace(frame, settled=not self._locking.advance(frame))

    def close(self) -> None:
        capture, self._capture = self._capture, None
        self._locking.abandon()
        if capture is not None:
            for control, value in self._found.items():
                capture.set(control, value)
            capture.release()

    def lock_on(self, face: Box) -> None:
        self._locking.put(face)

    def unlock(self) -> None:
        self._locking.put(None)

    def _why_not(self) -> str:
        device = Path(f"/dev/video{self._number}")
        if not device.exists():
            return f"there is no {device}"
        if not os.access(device, os.R_OK | os.W_OK):
            return f"this user may not use {device}; add it to the group 'video'"
        return f"{device} is in use by another program, or is not a camera"

    def _set_format(self) -> None:
        width, height = self._mode.size or DEFAULT_SIZE
        self._capture.set(cv2.CAP_PROP_FRAME_WIDTH, width)
        self._capture.set(cv2.CAP_PROP_FRAME_HEIGHT, height)
        self._capture.set(cv2.CAP_PROP_FPS, self._mode.fps)

    def _capture_time_s(self) -> float:
        """Prefer the kernel's stamp on the buffer, which has none of our own scheduling in it."""
        now_s = self._clock()
        stamp_s = float(self._capture.get(cv2.CAP_PROP_POS_MSEC)) / 1000
        self._last_s = stamp_s if max(now_s - OLDEST_FRAME_S, self._last_s) < stamp_s <= now_s else now_s
        return self._last_s

    def _set(self, control: int, value: float) -> bool:
        """Some webcams accept a value and ignore it, so it is read back."""
        return bool(self._capture.set(control, value) and self._capture.get(control) == value)

    def _follow_the_room(self) -> None:
        for control, value in _AUTOMATIC.items():
            self._capture.set(control, value)
        if cv2.CAP_PROP_AUTOFOCUS in self._found:
            self._capture.set(cv2.CAP_PROP_AUTOFOCUS, self._found[cv2.CAP_PROP_AUTOFOCUS])

    def _steps(self, face: Box | None) -> Generator[None, Frame, None]:
        if face is None:
            self._follow_the_room()
            yield from _wait()
            return
        automatic_level = face_level((yield from _wait()), face)
        loose = [
            name
            for name, control in (("white balance", cv2.CAP_PROP_AUTO_WB), ("focus", cv2.CAP_PROP_AUTOFOCUS))
            if control in self._found and not self._set(control, 0)
        ]
        if not (yield from self._hold_exposure(face, automatic_level)):
            self._capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, AUTOMATIC_EXPOSURE)
            loose.append("exposure")
            yield from _wait()
        self.lock_problem = f"usb:{self._number} cannot hold its {' or '.join(loose)}." if loose else None
        if self.lock_problem:
            log.warning("%s", self.lock_problem)

    def _hold_exposure(self, face: Box, automatic_level: float) -> Generator[None, Frame, bool]:
        """Meter by trial: the exposure that a webcam reports while automatic is often stale."""
        if not self._set(cv2.CAP_PROP_AUTO_EXPOSURE, MANUAL_EXPOSURE):
            return False
        limits = ExposureRange(
            Exposure(EXPOSURE_UNIT_S), Exposure(1 / self._mode.fps), self._mode.flicker_period_s
        )
        wanted = limits.split(self._mode.flicker_period_s)
        for _ in range(METERING_ROUNDS):
            held = wanted
            if not self._capture.set(cv2.CAP_PROP_EXPOSURE, round(held.time_s / EXPOSURE_UNIT_S)):
                return False
            level = face_level((yield from _wait()), face)
            wanted = limits.split(held.total_s * correction(level))
            if close_enough(wanted, held):
                break
        return level >= min(LEAST_HELD_LEVEL, 0.8 * automatic_level)


def _wait() -> Generator[None, Frame, Frame]:
    """Let a setting take hold, and return a frame that shows it."""
    for _ in range(DELAY_FRAMES):
        yield
    return (yield)
