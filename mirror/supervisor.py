"""Starting, watching and stopping the threads that last."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from mirror.care.facts.device import Cause
from pipeline.errors import MirrorError

log = logging.getLogger(__name__)

_RESTART_AFTER_S = 5.0
# A longer time between two checks is the whole process being held up, and no thread's fault.
_LONGEST_CHECK_S = 1.0


@dataclass(eq=False)
class Job:
    """`step` is called over and over, and returns how long to rest. Setting `wake` cuts the rest short.

    `doing` completes "the part of the mirror that". Without a `vital` job the process ends, for systemd
    to start it again. A step that takes longer than `patience_s` has stalled.
    """

    name: str
    doing: str
    step: Callable[[], float]
    patience_s: float = 120.0
    vital: bool = False
    wake: threading.Event = field(default_factory=threading.Event)
    stopping: bool = field(default=False, init=False)
    failed: bool = field(default=False, init=False)
    stepping_s: float | None = field(default=None, init=False)
    dead_s: float = field(default=0.0, init=False)
    thread: threading.Thread | None = field(default=None, init=False)

    @property
    def trouble(self) -> Cause | None:
        if (self.stepping_s or 0) > self.patience_s:
            return Cause.THREAD_STALLED
        return Cause.THREAD_DIED if self.failed else None


class Supervisor:
    """Call `check` often, from one thread. `set_fault` is told of each job that has died or stalled."""

    def __init__(
        self,
        set_fault: Callable[[str, str | None, Cause], None],
        steady_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._set_fault = set_fault
        self._steady_s = steady_s
        self._checked_s = steady_s()
        self._jobs: list[Job] = []
        self._servers: dict[str, Callable[[], bool]] = {}
        self._reported: set[str] = set()
        self._closed = False

    @property
    def well(self) -> bool:
        return not any(job.trouble for job in list(self._jobs))

    def start(self, job: Job) -> Job:
        job.stopping = self._closed
        self._jobs.append(job)
        self._launch(job)
        return job

    def watch(self, what: str, alive: Callable[[], bool]) -> None:
        """End the process if a server, which has a thread of its own, stops."""
        self._servers[what] = alive

    def stop(self, job: Job, patience_s: float = 0.0) -> bool:
        """Say whether its thread has ended in that time."""
        job.stopping = True
        job.wake.set()
        if job in self._jobs:
            self._jobs.remove(job)
        if job.thread is not None:
            job.thread.join(patience_s)
        return job.thread is None or not job.thread.is_alive()

    def check(self) -> None:
        now_s, troubles = self._steady_s(), {}
        passed_s, self._checked_s = now_s - self._checked_s, now_s
        for job in list(self._jobs):
            if job.stepping_s is not None:
                job.stepping_s += min(passed_s, _LONGEST_CHECK_S)
            if trouble := job.trouble:
                if job.vital:
                    raise MirrorError(f"The thread that {job.doing} has stopped.")
                troubles[f"thread {job.name}"] = (job.doing, trouble)
            if job.thread is not None and not job.thread.is_alive() and not job.stopping:
                job.dead_s += passed_s
                if job.dead_s >= _RESTART_AFTER_S:
                    self._launch(job)
        for part in self._reported - set(troubles):
            self._set_fault(part, None, Cause.THREAD_DIED)
        for part, (doing, cause) in troubles.items():
            self._set_fault(part, doing, cause)
        self._reported = set(troubles)
        for what, alive in self._servers.items():
            if not alive():
                raise MirrorError(f"{what} has stopped.")

    def close(self, patience_s: float = 1.0) -> None:
        """A thread that waits for a network is not waited for."""
        self._closed, jobs, until_s = True, list(self._jobs), time.monotonic() + patience_s
        for job in jobs:
            self.stop(job)
        for job in jobs:
            self.stop(job, max(until_s - time.monotonic(), 0))

    def _launch(self, job: Job) -> None:
        thread = threading.Thread(target=_run, args=(job,), name=job.name, daemon=True)
        thread.start()
        job.thread, job.dead_s = thread, 0.0


def _run(job: Job) -> None:
    try:
        while not job.stopping:
            job.wake.clear()
            job.stepping_s = 0.0
            rest_s = job.step()
            job.stepping_s, job.failed = None, False
            if not job.stopping:
                job.wake.wait(rest_s)
    except BaseException:
        # The same traceback every few seconds would fill the log.
        if not (job.failed or job.stopping):
            log.exception("The thread that %s has died.", job.doing)
        job.stepping_s, job.failed = None, True
