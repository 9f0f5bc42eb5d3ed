"""Ends a mirror that leaks, for systemd to start again. A Pi's kernel does not enforce `MemoryMax=`."""

import math
import re
import time
from collections.abc import Callable
from pathlib import Path

from pipeline.errors import MirrorError

# Several times the usual use, and under the unit's MemoryMax=, where that works.
LIMIT_MB = 1400
# From this share of the limit, a restart is worth it as soon as it disturbs nobody.
_EARLY_SHARE = 0.75
_EVERY_S = 5.0


class MemoryWatch:
    """The limit is half of the machine's memory if that is less, since the browser needs its share."""

    def __init__(self, clock: Callable[[], float] = time.monotonic, proc: Path = Path("/proc")) -> None:
        self._clock = clock
        self._status = proc / "self" / "status"
        self._limit_mb = min(LIMIT_MB, _megabytes(proc / "meminfo", "MemTotal") / 2 or LIMIT_MB)
        self._checked_s = -math.inf

    def check(self, *, busy: bool) -> None:
        """Raise if it is time to restart. `busy` says that a restart would cut a visit short or lose data."""
        if self._clock() - self._checked_s < _EVERY_S:
            return
        self._checked_s = self._clock()
        # What has leaked is never touched again, so it is the first to be swapped out.
        used_mb = _megabytes(self._status, "VmRSS|VmSwap")
        if used_mb > self._limit_mb * (1 if busy else _EARLY_SHARE):
            raise MirrorError(
                f"The mirror is using {used_mb:.0f} MB of memory, of at most {self._limit_mb:.0f}, so it "
                "restarts. If this recurs, lower the cameras' size, or report it."
            )


def _megabytes(path: Path, names: str) -> float:
    """Return the sum of these lines, or 0 if the sandbox hides the file."""
    try:
        text = path.read_text()
    except OSError:
        return 0.0
    return sum(map(int, re.findall(rf"^(?:{names}):\s+(\d+) kB", text, re.MULTILINE))) / 1024
