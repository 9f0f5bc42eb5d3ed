import itertools

import pytest

from mirror.daemon.memory_watch import MemoryWatch
from pipeline.errors import MirrorError


def restarts(proc, machine_mb, resident_mb, swapped_mb, busy):
    (proc / "self").mkdir()
    (proc / "meminfo").write_text(f"MemTotal:  {1024 * machine_mb} kB\nMemFree:  5 kB\n")
    status = proc / "self" / "status"
    status.write_text("VmRSS:\t  200000 kB\n")
    watch = MemoryWatch(itertools.count(0, 10).__next__, proc)
    watch.check(busy=False)
    status.write_text(
        f"VmPeak:\t9000000 kB\nVmRSS:\t{1024 * resident_mb} kB\nVmSwap:\t{1024 * swapped_mb} kB\n"
    )
    try:
        watch.check(busy=busy)
    except MirrorError:
        return True
    return False


@pytest.mark.parametrize(
    ("machine_mb", "resident_mb", "swapped_mb", "busy", "wanted"),
    [
        pytest.param(8000, 900, 0, False, False, id="room to spare"),
        pytest.param(8000, 1200, 0, True, False, id="near the limit, a visit goes on"),
        pytest.param(8000, 1200, 0, False, True, id="near the limit, an empty room"),
        pytest.param(8000, 1500, 0, True, True, id="over the limit"),
        pytest.param(8000, 300, 1200, True, True, id="swapped out"),
        pytest.param(2000, 1100, 0, True, True, id="a small machine"),
    ],
)
def test_a_leak_ends_the_mirror_at_a_quiet_moment_if_it_can_wait(
    tmp_path, machine_mb, resident_mb, swapped_mb, busy, wanted
):
    assert restarts(tmp_path, machine_mb, resident_mb, swapped_mb, busy) == wanted
