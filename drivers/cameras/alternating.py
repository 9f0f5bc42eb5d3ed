"""Two infrared bands from one camera, by lighting the face with each in turn.

A frame arrives well after it was exposed, and a rolling shutter exposes its rows at different times.
So a frame is never labelled by counting. Every switch is logged with its time, and a frame gets a
band only if that lamp alone was lit from its first row's start to its last row's end.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

from drivers.camera import Camera, Metered
from drivers.lights import Lamp, Lights
from pipeline.frame import Box, Frame

BOTH_BANDS = frozenset({Lamp.INFRARED, Lamp.SECOND_INFRARED})
# Allowed on each side of a switch for the sensor's timestamp and the LED driver. A guess, not measured.
MARGIN_S = 0.001
# Switches remembered: two seconds at 120 fps.
LOG_LENGTH = 240


@dataclass(frozen=True, slots=True)
class Shutter:
    """When any row of a frame was gathering light, and the time from one frame to the next."""

    opened_s: float
    closed_s: float
    period_s: float


class TimedCamera(Camera, Metered, Protocol):
    @property
    def shutter(self) -> Shutter:
        """The timing of the frame that was read last."""


class AlternatingLights:
    """`Lights` on which asking for both infrared bands means that they take turns."""

    def __init__(
        self, lights: Lights, first_nm: int, second_nm: int, *, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.bands = {Lamp.INFRARED: f"nir_{first_nm}", Lamp.SECOND_INFRARED: f"nir_{second_nm}"}
        self._lights = lights
        self._clock = clock
        self._lock = threading.Lock()
        self._wanted: frozenset[Lamp] = frozenset()
        self._resting = Lamp.SECOND_INFRARED
        # When each switch began and ended, and the infrared lamps that it left lit.
        self._log: deque[tuple[float, float, frozenset[Lamp]]] = deque(maxlen=LOG_LENGTH)
        self._log.append((-math.inf, -math.inf, frozenset()))

    @property
    def taking_turns(self) -> bool:
        return self._wanted >= BOTH_BANDS

    def show(self, lamps: frozenset[Lamp]) -> None:
        with self._lock:
            self._wanted = lamps
            self._apply()

    def swap(self) -> None:
        """Give the other band its turn."""
        with self._lock:
            (self._resting,) = BOTH_BANDS - {self._resting}
            self._apply()

    def lit_throughout(self, shutter: Shutter) -> frozenset[Lamp] | None:
        """Return the infrared lamps that lit a frame, or None if they changed during it."""
        with self._lock:
            for began_s, ended_s, lamps in reversed(self._log):
                if began_s < shutter.closed_s + MARGIN_S:
                    return lamps if ended_s <= shutter.opened_s - MARGIN_S else None
            return None

    def close(self) -> None:
        self.show(frozenset())
        self._lights.close()

    def _apply(self) -> None:
        lamps = self._wanted - {self._resting} if self.taking_turns else self._wanted
        began_s = self._clock()
        self._lights.show(lamps)
        if lamps & BOTH_BANDS != self._log[-1][2]:
            self._log.append((began_s, self._clock(), lamps & BOTH_BANDS))


class AlternatingCamera:
    """A `Camera` and `Metered` that swaps the lamps between frames and labels each `nir_<nm>`.

    A frame that saw both bands is dropped and counted in `mixed`. A frame that saw neither carries the
    first band's name and is not `settled`.
    """

    def __init__(
        self,
        camera: TimedCamera,
        lights: AlternatingLights,
        *,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self.mixed = 0
        self._camera = camera
        self._lights = lights
        self._clock = clock
        self._sleep = sleep
        self._swapped_s = -math.inf

    def open(self) -> None:
        self._camera.open()

    def read(self) -> Frame | None:
        while (frame := self._camera.read()) is not None:
            shutter = self._camera.shutter
            if self._lights.taking_turns:
                self._swap_between_frames(shutter)
            lamps = self._lights.lit_throughout(shutter)
            if lamps is None:
                self.mixed += 1
                continue
            band = self._lights.bands[next(iter(lamps), Lamp.INFRARED)]
            return replace(frame, band=band, settled=frame.settled and bool(lamps))
        return None

    def close(self) -> None:
        self._camera.close()

    def lock_on(self, face: Box) -> None:
        self._camera.lock_on(face)

    def unlock(self) -> None:
        self._camera.unlock()

    def _swap_between_frames(self, shutter: Shutter) -> None:
        """Wait for the next moment at which a swap spoils the fewest frames, and swap.

        When frames leave no gap, a turn lasts as many periods as it takes to hold one whole frame.
        """
        period_s, open_s = shutter.period_s, shutter.closed_s - shutter.opened_s
        turn_s = math.ceil((open_s + 3 * MARGIN_S) / period_s) * period_s
        # Early in the gap rather than in its middle, because a sleep only ever runs late.
        due_s = shutter.closed_s + MARGIN_S + (turn_s - open_s - 2 * MARGIN_S) / 4
        now_s = self._clock()
        earliest_s = max(now_s, self._swapped_s + turn_s - period_s / 2)
        due_s += math.ceil((earliest_s - due_s) / period_s) * period_s
        if due_s - now_s <= period_s:
            self._sleep(max(due_s - now_s, 0.0))
            self._lights.swap()
            self._swapped_s = due_s
