"""A stand-in for `cv2.VideoCapture` on a UVC webcam, whose controls outlive the program."""

from collections import deque

import cv2
import numpy as np


class Webcam:
    def __init__(self, monkeypatch, colour=(0.3, 0.2, 0.15)):
        self.colour = colour
        self.now_s = 500.0
        self.clock_offset_s = 0.0
        self.plugged_in, self.opened = True, False
        self.uncompressed_fps = 30
        self.ignored = set()
        self.controls = {
            cv2.CAP_PROP_AUTO_EXPOSURE: 3,
            cv2.CAP_PROP_EXPOSURE: 156,
            cv2.CAP_PROP_AUTO_WB: 1,
            cv2.CAP_PROP_AUTOFOCUS: 1,
        }
        self.format = {}
        self._in_flight = deque([None] * 5)
        monkeypatch.setattr(cv2, "VideoCapture", self._open)

    def clock(self):
        return self.now_s

    def _open(self, number, backend):
        assert backend == cv2.CAP_V4L2
        self.opened = self.plugged_in
        return self

    def isOpened(self):
        return self.opened

    def release(self):
        self.opened = False

    def get(self, control):
        if control == cv2.CAP_PROP_POS_MSEC:
            return 1000 * (self.now_s - 0.05 + self.clock_offset_s)
        if control == cv2.CAP_PROP_FPS:
            return self.format[control] if cv2.CAP_PROP_FOURCC in self.format else self.uncompressed_fps
        return self.controls.get(control, -1)

    def set(self, control, value):
        assert self.opened
        if control in (
            cv2.CAP_PROP_FRAME_WIDTH,
            cv2.CAP_PROP_FRAME_HEIGHT,
            cv2.CAP_PROP_FPS,
            cv2.CAP_PROP_FOURCC,
        ):
            self.format[control] = value
            return True
        automatic = self.controls.get(cv2.CAP_PROP_AUTO_EXPOSURE) != 1
        if control not in self.controls or (control == cv2.CAP_PROP_EXPOSURE and automatic):
            return False
        if control not in self.ignored:
            self.controls[control] = value
        return True

    def read(self):
        if not self.plugged_in:
            return False, None
        self.now_s += 1 / 30
        manual = self.controls.get(cv2.CAP_PROP_AUTO_EXPOSURE) == 1
        self._in_flight.append(self.controls[cv2.CAP_PROP_EXPOSURE] if manual else None)
        exposure = self._in_flight.popleft()
        scale = 0.3 / max(self.colour) if exposure is None else exposure / 100
        rgb = 255 * np.minimum(np.array(self.colour) * scale, 1) ** (1 / 2.2)
        size = (self.format[cv2.CAP_PROP_FRAME_HEIGHT], self.format[cv2.CAP_PROP_FRAME_WIDTH], 3)
        return True, np.full(size, rgb[::-1], np.uint8)
