"""Plays an urgent visit again and again, with SIGKILL one step later each time, and then a restart.

Usage: python -m tests.mirror.care.crashing FOLDER URL. Prints, for each step, what the crash left on disk.
"""

import itertools
import json
import os
import signal
import sys
from pathlib import Path

from mirror.care.alerts import records
from mirror.care.commands import people
from mirror.care.facts.contacts import FileContact
from mirror.care.facts.limits import Limits
from mirror.care.queries import readings
from mirror.care.store.database import Database
from mirror.connect import notify
from tests.mirror.care.home import Home


def visit(folder, url, fatal_step):
    steps = itertools.count(1)

    def step():
        if next(steps) == fatal_step:
            os.kill(os.getpid(), signal.SIGKILL)

    def send(url, message):
        step()
        problem = notify.send(url, message)
        step()
        return problem

    home = Home(folder, [FileContact("Daughter", url)], send)
    home.do(people.update, 1, f"step {fatal_step}", Limits(), away=False)
    writing = False

    def trace(statement):
        nonlocal writing
        if writing and not statement.startswith(("SELECT", "--")):
            step()
        writing = statement == "BEGIN IMMEDIATE" or (writing and statement != "COMMIT")

    home.database._db.set_trace_callback(trace)
    home.visit(150, [150], ended=False, key="v")
    home.urgent(150, key="v")


def restart(folder, url):
    Home(folder, [FileContact("Daughter", url)], notify.send).settle()


def in_a_child(work, *arguments):
    if (pid := os.fork()) == 0:
        work(*arguments)
        os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def main(root, url):
    notify.check_url(url)
    for fatal_step in itertools.count(1):
        folder = root / str(fatal_step)
        status = in_a_child(visit, folder, url, fatal_step)
        with Database(folder) as database:
            stored, confirmed = database.read(readings.latest, 1, 9), database.read(records.latest, 9)
        print(json.dumps([fatal_step, status, len(stored), bool(confirmed)]), flush=True)
        assert in_a_child(restart, folder, url) == 0
        if status != -signal.SIGKILL:
            return


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
