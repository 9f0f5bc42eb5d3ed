"""Meters a Pi camera on the face, fixes its exposure, and checks the result in the frames' metadata."""

import logging
import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

from drivers.cameras.metering import Exposure, ExposureRange, close_enough, correction, face_level
from pipeline.frame import Box, Frame

log = logging.getLogger(__name__)

# Controls travel through all queued buffers and about four frames more. This is three times that.
PATIENCE_FRAMES = 36
# A value that is still wandering passes the wanted one now and then, so one match confirms nothing.
CONFIRMING_FRAMES = 3
# The brightest of a few frames is metered, so that both of two alternating bands are seen.
METERED_FRAMES = 4
METERING_ROUNDS = 5
# The sensor rounds exposure to whole rows, of some tens of microseconds, and gain to its own steps.
TIME_TOLERANCE_S = 60e-6
GAIN_TOLERANCE = 0.04
# Metadata of a held camera repeats exactly; this only forgives rounding.
STEADY_TOLERANCE = 1e-4


@dataclass(frozen=True, slots=True)
class Shot:
    """A frame, and what the camera says that it used for it."""

    frame: Frame
    exposure: Exposure
    colour_gains: tuple[float, ...]
    lens_position: float | None

    @classmethod
    def of(cls, frame: Frame, metadata: dict[str, Any]) -> "Shot":
        exposure = Exposure(metadata["ExposureTime"] / 1e6, metadata["AnalogueGain"])
        return cls(frame, exposure, tuple(metadata.get("ColourGains", ())), metadata.get("LensPosition"))

    @property
    def settings(self) -> tuple[float, ...]:
        return (self.exposure.time_s, self.exposure.gain, self.lens_position or 0.0, *self.colour_gains)


def same_settings(one: tuple[float, ...], other: tuple[float, ...]) -> bool:
    return len(one) == len(other) and all(
        math.isclose(a, b, rel_tol=STEADY_TOLERANCE) for a, b in zip(one, other, strict=True)
    )


class ExposureLock:
    """The steps of `lock_on` and `unlock`. `problem` says why the last lock is unconfirmed, or is None."""

    def __init__(
        self,
        name: str,
        set_controls: Callable[[dict[str, Any]], None],
        limits: ExposureRange,
        *,
        white_balance: bool,
    ) -> None:
        self.problem: str | None = None
        self._name = name
        self._set_controls = set_controls
        self._limits = limits
        self._white_balance = white_balance

    def steps(self, face: Box | None) -> Generator[None, Shot, None]:
        if face is None:
            # Zero hands exposure and gain back to the camera.
            automatic: dict[str, Any] = {"ExposureTime": 0, "AnalogueGain": 0.0}
            yield from self._send(automatic | ({"AwbEnable": True} if self._white_balance else {}))
            return
        shot, wanted = yield from self._meter(face)
        colour_gains = shot.colour_gains if self._white_balance else ()
        for _ in range(METERING_ROUNDS):
            held = wanted
            if not (yield from self._hold(held, colour_gains)):
                return
            _, wanted = yield from self._meter(face)
            if close_enough(wanted, held):
                break

    def _send(self, controls: dict[str, Any]) -> Generator[None, Shot, None]:
        """Send twice: picamera2's own thread discards controls that arrive while it recycles a request."""
        self._set_controls(controls)
        yield
        self._set_controls(controls)

    def _meter(self, face: Box) -> Generator[None, Shot, tuple[Shot, Exposure]]:
        totals_s = []
        for _ in range(METERED_FRAMES):
            shot = yield
            totals_s.append(shot.exposure.total_s * correction(face_level(shot.frame, face)))
        return shot, self._limits.split(min(totals_s))

    def _hold(self, wanted: Exposure, colour_gains: tuple[float, ...]) -> Generator[None, Shot, bool]:
        controls: dict[str, Any] = {"ExposureTime": round(wanted.time_s * 1e6), "AnalogueGain": wanted.gain}
        if colour_gains:
            controls |= {"AwbEnable": False, "ColourGains": colour_gains}
        yield from self._send(controls)
        matches = 0
        for _ in range(PATIENCE_FRAMES):
            shot = yield
            got = shot.exposure
            fits = (
                abs(got.time_s - wanted.time_s) <= TIME_TOLERANCE_S
                and math.isclose(got.gain, wanted.gain, rel_tol=GAIN_TOLERANCE)
                and (not colour_gains or same_settings(shot.colour_gains, colour_gains))
            )
            matches = matches + 1 if fits else 0
            if matches == CONFIRMING_FRAMES:
                self.problem = None
                return True
        self.problem = (
            f"{self._name} did not confirm its exposure and white balance: asked for "
            f"{wanted.time_s * 1e3:.2f} ms at gain {wanted.gain:.2f}, "
            f"it reports {got.time_s * 1e3:.2f} ms at gain {got.gain:.2f}."
        )
        log.warning("%s", self.problem)
        return False
