import queue
import threading

import numpy as np
import pytest

from drivers.cameras.supervised import MOST_STUCK_THREADS, QUEUE_FRAMES, SupervisedCamera
from drivers.errors import DeviceError
from pipeline.frame import Box, Frame

FACE = Box(0.3, 0.2, 0.4, 0.6)
# Reached only when a test is failing.
GIVE_UP_S = 30


class Bench:
    """Makes cameras that deliver what `scripts` lists, and then block. Time passes only while they do."""

    def __init__(self):
        self.now_s = 0.0
        self.scripts = []
        self.cameras = []
        self.release = threading.Event()
        self.supervised = SupervisedCamera(self.make, clock=self.clock, poll_s=0.0002)

    def make(self):
        self.cameras.append(Scripted(self, self.scripts.pop(0) if self.scripts else []))
        return self.cameras[-1]

    def clock(self):
        threads = [thread for thread in self.supervised._threads if thread.is_alive()]
        blocked = {camera.thread for camera in self.cameras if camera.blocked.is_set()}
        if threading.current_thread() is threading.main_thread() and blocked >= set(threads):
            self.now_s += 0.1
        return self.now_s

    def next_frame(self):
        for _ in range(1000):
            try:
                return self.supervised.read()
            except DeviceError:
                continue
        raise AssertionError("the camera never came back")


class Scripted:
    def __init__(self, bench, script):
        self.bench, self.script, self.made_s = bench, script, bench.now_s
        self.thread = threading.current_thread()
        self.blocked, self.closed = threading.Event(), threading.Event()
        self.count = 0
        self.faces = queue.Queue()

    def block(self):
        self.blocked.set()
        self.bench.release.wait(GIVE_UP_S)

    def open(self):
        if self.script == ["block in open"]:
            self.block()

    def read(self):
        step = self.script.pop(0) if self.script else self.block()
        if isinstance(step, Exception):
            raise step
        if isinstance(step, Frame):
            return step
        self.count += 1
        return Frame(self.bench.now_s + self.count / 1000, np.full((16, 16, 3), step or 0, np.uint8))

    def close(self):
        if self.script == ["block in close"]:
            self.block()
        self.closed.set()

    def lock_on(self, face):
        self.faces.put(face)

    def unlock(self):
        self.faces.put(None)


def mark(frame):
    """The step of the script that made this frame."""
    return frame.pixels[0, 0, 0]


@pytest.fixture
def bench():
    bench = Bench()
    yield bench
    bench.release.set()
    bench.supervised.close()


def test_a_read_that_blocks_for_ever_is_noticed_within_3_s_and_replaced(bench, caplog):
    bench.scripts = [[1.0], [2.0]]
    bench.supervised.open()
    assert mark(bench.supervised.read()) == 1.0
    with pytest.raises(DeviceError, match="no pictures"):
        bench.supervised.read()
    assert 2 <= bench.now_s < 3 and "no pictures" in caplog.text
    assert mark(bench.next_frame()) == 2.0
    assert bench.supervised.problem is None


@pytest.mark.parametrize(
    "script",
    [["block in open"], [DeviceError("unplugged"), "block in close"], [OSError("no such device")]],
    ids=["open blocks", "close blocks", "a library's own error"],
)
def test_every_kind_of_failure_leads_to_a_new_camera(bench, script):
    bench.scripts = [list(script), [2.0]]
    bench.supervised.open()
    assert mark(bench.next_frame()) == 2.0


def test_retries_back_off_and_the_cause_is_logged_once(bench, caplog):
    bench.scripts = [[DeviceError("unplugged")] for _ in range(8)] + [[2.0]]
    bench.supervised.open()
    bench.next_frame()
    waits_s = np.diff([camera.made_s for camera in bench.cameras])
    np.testing.assert_allclose(waits_s, [0.5, 1, 2, 4, 8, 15, 30, 30], atol=0.45)
    assert caplog.text.count("unplugged") == 1
    assert all(camera.closed.is_set() for camera in bench.cameras[:-1])


def test_stuck_threads_do_not_pile_up(bench):
    bench.supervised.open()
    while bench.now_s < 120:
        with pytest.raises(DeviceError):
            bench.supervised.read()
    assert len(bench.cameras) == MOST_STUCK_THREADS
    assert "restart" in bench.supervised.problem


def test_a_lock_is_forwarded_and_survives_reopening(bench):
    bench.scripts = [[1.0], [2.0]]
    bench.supervised.open()
    bench.next_frame()
    bench.supervised.lock_on(FACE)
    bench.next_frame()
    bench.supervised.unlock()
    assert [list(camera.faces.queue) for camera in bench.cameras] == [[FACE], [FACE, None]]


def test_a_slow_reader_loses_the_oldest_frames_and_they_are_counted(bench):
    bench.scripts = [[99.0, *map(float, range(QUEUE_FRAMES + 5))]]
    bench.supervised.open()
    while not bench.cameras:
        bench.release.wait(0.001)
    assert bench.cameras[0].blocked.wait(GIVE_UP_S)
    assert (mark(bench.supervised.read()), bench.supervised.dropped) == (5.0, 6)


def test_closing_does_not_wait_for_a_stuck_camera_whose_late_frame_is_ignored(bench):
    bench.scripts = [[1.0]]
    bench.supervised.open()
    bench.supervised.read()
    with pytest.raises(DeviceError):
        bench.supervised.read()
    bench.supervised.close()
    assert not bench.cameras[0].closed.is_set()
    bench.release.set()
    assert bench.cameras[0].closed.wait(GIVE_UP_S)
    assert bench.supervised.read() is None


DETAIL = np.random.default_rng(0).integers(0, 255, (48, 64, 3), np.uint8)
RUBBISH = {
    "damaged": [Frame(0.1, DETAIL[:0]), Frame(0.2, DETAIL[:1, :1]), Frame(0.3, DETAIL * np.nan)],
    "impossible times": [Frame(t_s, 255 - DETAIL) for t_s in (np.nan, np.inf, 1e9, -1.0, 0.0)],
    "the same picture": [Frame(t_s, DETAIL.copy()) for t_s in (0.1, 0.2, 0.3)],
}


@pytest.mark.parametrize("cause", RUBBISH)
def test_nothing_but_rubbish_is_a_failure_with_its_cause(bench, cause):
    bench.scripts = [[Frame(0.0, DETAIL), *RUBBISH[cause]], [2.0]]
    bench.supervised.open()
    assert bench.supervised.read().t_s == 0
    with pytest.raises(DeviceError, match=cause):
        bench.supervised.read()
    assert mark(bench.next_frame()) == 2


def test_stray_rubbish_is_left_out_and_a_black_picture_may_repeat(bench):
    stray = [frame for cause in ("damaged", "impossible times") for frame in RUBBISH[cause]]
    bench.scripts = [[0.0, *stray, 0.0, 0.0, 7.0]]
    bench.supervised.open()
    assert [mark(bench.supervised.read()) for _ in range(4)] == [0, 0, 0, 7]
    assert len(bench.cameras) == 1
