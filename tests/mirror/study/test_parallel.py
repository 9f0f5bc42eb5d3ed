import logging
import multiprocessing
import os
import time

import pytest

from mirror.study.parallel import in_order
from pipeline.errors import MirrorError


def after_the_next(path):
    """The first item cannot end before the second has, so both must be under way at once."""
    give_up_s = time.monotonic() + 60
    while path.name == "first" and not path.with_name("second").exists() and time.monotonic() < give_up_s:
        time.sleep(0.01)
    logging.getLogger("mirror").warning("%s after %s", path.name, [one.name for one in path.parent.iterdir()])
    path.touch()
    return path.name


def test_results_and_log_lines_come_in_the_order_of_the_inputs(tmp_path, caplog):
    with in_order(after_the_next, [tmp_path / "first", tmp_path / "second"], 2) as results:
        assert list(results) == ["first", "second"]
    assert caplog.messages == ["first after ['second']", "second after []"]


def test_a_process_that_dies_is_an_error_that_says_what_to_try():
    with pytest.raises(MirrorError, match="--jobs 1"), in_order(os._exit, [1, 1], 2) as results:
        list(results)


def test_an_interruption_leaves_no_process_behind():
    before = set(multiprocessing.active_children())
    with pytest.raises(KeyboardInterrupt), in_order(time.sleep, [600] * 5, 2):
        raise KeyboardInterrupt
    assert set(multiprocessing.active_children()) <= before
