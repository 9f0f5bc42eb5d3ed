"""The `mirror` command as a process, with a home folder of its own."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
PATIENCE_S = 120


class Command:
    def __init__(self, home):
        self.home = home
        self.data = home / "data/pulse-mirror"
        self.settings = home / "config/pulse-mirror/mirror.toml"

    @contextmanager
    def started(self, *arguments):
        ours = {
            "PYTHONPATH": str(ROOT),
            "XDG_CONFIG_HOME": str(self.home / "config"),
            "XDG_DATA_HOME": str(self.home / "data"),
            "no_proxy": "*",
            "OPENBLAS_NUM_THREADS": "1",
        }
        inherited = {k: v for k, v in os.environ.items() if k not in ("STATE_DIRECTORY", "NOTIFY_SOCKET")}
        with subprocess.Popen(
            [sys.executable, "-m", "mirror", *map(str, arguments)],
            cwd=self.home,
            env=inherited | ours,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    def run(self, *arguments, status=0):
        with self.started(*arguments) as process:
            return finished(process, status)

    def json(self, *arguments, status=0):
        return [json.loads(line) for line in self.run(*arguments, "--json", status=status).splitlines()]


def finished(process, status=0):
    """Wait for this exit status, and return the standard output."""
    output, errors = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == status, errors
    return output
