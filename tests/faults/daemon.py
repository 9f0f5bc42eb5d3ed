"""The test's side of a daemon: starting it, giving orders, and seeing what a household would see."""

import json
import os
import re
import shutil
import signal
import sqlite3
import tempfile
import threading
from contextlib import closing, suppress
from pathlib import Path
from urllib.request import urlopen

from tests.faults import inside

PATIENCE_S = 30
HISTORY = "history.sqlite3"


class Daemon:
    def __init__(self, context, arguments, environment, preparations):
        self.log = ""
        self._logged = threading.Condition()
        self._writing = context.RawValue("b", 0)
        self._orders, their_orders = context.Pipe()
        output, their_output = context.Pipe(duplex=False)
        details = (arguments, environment, their_output, their_orders, preparations, self._writing)
        self.process = context.Process(target=inside.run, args=details)
        with their_orders, their_output:
            self.process.start()
        self._reader = threading.Thread(target=self._read, args=(output,))
        self._reader.start()

    @property
    def url(self):
        return self.says(r"The glass is at (\S+)")[1]

    @property
    def saved(self):
        """The readings that it has announced as saved."""
        return {int(number) for number in re.findall(r"Saved reading (\d+)\.", self.log)}

    @property
    def writing(self):
        return bool(self._writing.value)

    def says(self, pattern):
        with self._logged:
            self._logged.wait_for(lambda: re.search(pattern, self.log) or "\0" in self.log, PATIENCE_S)
            found = re.search(pattern, self.log)
            assert found, f"It never said {pattern!r}:\n{self.log}"
            return found

    def order(self, *order):
        self._orders.send(order)
        with suppress(EOFError):
            if self._orders.poll(PATIENCE_S):
                return self._orders.recv()
        raise self._stuck(f"It did not carry out {order}")

    def visit(self, scene="usual"):
        """Somebody comes and goes. Return the glass as they last saw it."""
        self.order("show", scene)
        glass = self.glass()
        self.order("wait", 8)
        return glass

    def glass(self, until=lambda _: True):
        with urlopen(f"{self.url}events", timeout=PATIENCE_S) as events:
            for _, line in zip(range(10 * PATIENCE_S), events, strict=False):
                if line.startswith(b"data:") and until(state := json.loads(line[5:])):
                    return state
        raise AssertionError(f"The glass never showed it:\n{self.log}")

    def status(self):
        """Wait for its end."""
        self.process.join(PATIENCE_S)
        if self.process.exitcode is None:
            raise self._stuck("It did not end")
        self._reader.join()
        return self.process.exitcode

    def stop(self):
        self.process.terminate()
        return self.status()

    def kill(self):
        self.process.kill()
        self.status()

    def close(self):
        self.kill()
        self._orders.close()

    def _stuck(self, what):
        """Abort it, which has it print where each thread stands."""
        if self.process.is_alive():
            os.kill(self.process.pid, signal.SIGABRT)
        self._reader.join()
        return AssertionError(f"{what}:\n{self.log[:-1]}")

    def _read(self, output):
        with output:
            while "\0" not in self.log:
                text = os.read(output.fileno(), 1 << 16).decode(errors="replace")
                with self._logged:
                    self.log += text or "\0"
                    self._logged.notify_all()


def stored(data_dir):
    """Return the ids of the readings on the disk. A copy is read, so that nothing is repaired."""
    with tempfile.TemporaryDirectory() as folder:
        for file in Path(data_dir).glob(f"{HISTORY}*"):
            shutil.copyfile(file, Path(folder, file.name))
        with closing(sqlite3.connect(Path(folder, HISTORY))) as db:
            assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            return {
                number
                for (number,) in db.execute("SELECT reading_id FROM visits WHERE reading_id AND person_id")
            }
