"""Carries `lock_on` and `unlock` from any thread into a camera's `read`, one frame at a time."""

from collections import deque
from collections.abc import Callable, Generator
from typing import Generic, TypeVar

from pipeline.frame import Box

Seen = TypeVar("Seen")


class LockRequests(Generic[Seen]):
    """Runs `steps(face)` for the latest request, where a face of None means unlock.

    `steps` is a generator that is sent each new frame, so that a lock, which takes many frames, reads
    from top to bottom. A new request replaces the one under way.
    """

    def __init__(self, steps: Callable[[Box | None], Generator[None, Seen, None]]) -> None:
        self._steps = steps
        self._latest: deque[Box | None] = deque(maxlen=1)
        self._running: Generator[None, Seen, None] | None = None

    def put(self, face: Box | None) -> None:
        self._latest.append(face)

    def advance(self, seen: Seen) -> bool:
        """Do one frame's work. Return whether this frame was taken while there was work to do."""
        try:
            if self._latest:
                self._running = self._steps(self._latest.pop())
                next(self._running)
            elif self._running is not None:
                self._running.send(seen)
            else:
                return False
        except StopIteration:
            self._running = None
        return True

    def abandon(self) -> None:
        self._running = None
