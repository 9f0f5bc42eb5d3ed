import threading
from contextlib import closing

import pytest

from mirror.supervisor import Job, Supervisor
from pipeline.errors import MirrorError
from tests.mirror.care.receivers import eventually


class Watched:
    def __init__(self):
        self.now_s, self.faults = 0.0, {}
        self.supervisor = Supervisor(self.set_fault, lambda: self.now_s)
        self.close = self.supervisor.close

    def set_fault(self, part, detail, cause):
        self.faults[part] = detail and cause

    def check(self, seconds=1):
        self.now_s += seconds
        self.supervisor.check()
        return self.faults.get("thread job")


def test_a_thread_that_dies_is_a_fault_and_is_started_again(caplog):
    divisors = [0]
    with closing(Watched()) as watched:
        watched.supervisor.start(Job("job", "divides", lambda: 1 / divisors[0]))
        eventually(lambda: watched.check() == "thread_died")
        for _ in range(3):
            watched.check(5)
        assert not watched.supervisor.well
        divisors[0] = 1
        eventually(lambda: watched.check() is None)
        assert watched.supervisor.well and caplog.text.count("has died") == 1


def test_a_thread_that_stalls_is_a_fault_but_a_process_that_was_held_up_is_none():
    entered, released = threading.Event(), threading.Event()
    with closing(Watched()) as watched:
        watched.supervisor.start(Job("job", "waits", lambda: entered.set() or released.wait(), patience_s=3))
        entered.wait()
        assert [watched.check(3600) for _ in range(4)] == [None, None, None, "thread_stalled"]
        released.set()
        eventually(lambda: watched.check(0) is None)


def test_the_process_ends_without_a_vital_thread():
    with closing(Watched()) as watched, pytest.raises(MirrorError, match="thread that divides has stopped"):
        watched.supervisor.start(Job("job", "divides", lambda: 1 / 0, vital=True))
        eventually(watched.check)
