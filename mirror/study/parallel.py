"""Working on several inputs at once, with results and log lines in the order of the inputs."""

import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from logging.handlers import QueueHandler
from pathlib import Path
from queue import SimpleQueue
from typing import TypeVar

from threadpoolctl import threadpool_limits

from pipeline.errors import MirrorError

T = TypeVar("T")
R = TypeVar("R")

# Each process takes about 200 MB.
_MOST_BY_DEFAULT = 8


def usual_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(cores, _MOST_BY_DEFAULT)


@contextmanager
def in_order(work: Callable[[T], R], items: Sequence[T], jobs: int) -> Iterator[Iterator[R]]:
    """Yield the results as they become due. With more than one job, everything must be fit to pickle."""
    if min(jobs, len(items)) <= 1:
        yield map(work, items)
        return
    # A fork spares each process a second of imports, but is safe only while there is no other thread.
    # The kernel's list also has those that a library started behind Python's back.
    forking = sys.platform == "linux" and len(list(Path("/proc/self/task").iterdir())) == 1
    context = multiprocessing.get_context("fork" if forking else "spawn")
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(min(jobs, len(items)), context, _begin) as pool:
        try:
            yield map(_awaited, [pool.submit(_logged, work, item) for item in items])
        except BaseException:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
            raise


def _begin() -> None:
    # Ctrl-C reaches every process, and the first one deals with it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(limits=1, user_api="blas")


def _logged(work: Callable[[T], R], item: T) -> tuple[R, list[logging.LogRecord]]:
    records: SimpleQueue[logging.LogRecord] = SimpleQueue()
    logging.root.handlers = [QueueHandler(records)]
    return work(item), [records.get() for _ in range(records.qsize())]


def _awaited(future: Future[tuple[R, list[logging.LogRecord]]]) -> R:
    try:
        result, records = future.result()
    except BrokenProcessPool:
        raise MirrorError("A measuring process was killed, perhaps for memory. Try --jobs 1.") from None
    for record in records:
        logging.getLogger(record.name).handle(record)
    return result
