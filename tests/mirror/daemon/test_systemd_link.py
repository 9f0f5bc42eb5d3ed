import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from mirror.daemon import systemd_link
from mirror.daemon.systemd_link import Service, journal_handler
from tests.programs import missing

SYSTEM_PYTHON = "/usr/bin/python3"


@pytest.fixture(params=["path", "abstract"])
def systemd(request, monkeypatch):
    """A real notify socket. Calling the fixture returns what has arrived on it."""
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener,
    ):
        address = f"{folder}/notify" if request.param == "path" else f"@{folder}"
        listener.bind(address.replace("@", "\0"))
        listener.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", address)
        monkeypatch.setenv("WATCHDOG_USEC", "20000000")
        monkeypatch.delenv("WATCHDOG_PID", raising=False)

        def received():
            messages = []
            try:
                while True:
                    messages.append(listener.recv(4096).decode())
            except BlockingIOError:
                return messages

        yield received


@pytest.fixture
def without_the_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "systemd.daemon", None)
    monkeypatch.setitem(sys.modules, "systemd.journal", None)


@pytest.fixture
def with_the_package():
    """Run a script in the system's Python, for which apt installs systemd-python."""
    if subprocess.run([SYSTEM_PYTHON, "-Ic", "import systemd.daemon"], capture_output=True).returncode:
        missing("python3-systemd is not installed")

    def run(script, **options):
        load = f"import runpy; globals().update(runpy.run_path({systemd_link.__file__!r}))\n"
        return subprocess.run([SYSTEM_PYTHON, "-Ic", load + script], text=True, check=True, **options)

    return run


def test_a_whole_life_is_told_even_without_systemd_python(systemd, without_the_package):
    notifier = Service()
    notifier.ready()
    notifier.alive()
    notifier.status("a\nb")
    notifier.stopping()
    assert systemd() == ["READY=1", "WATCHDOG=1", "STATUS=a b", "STOPPING=1"]
    assert journal_handler() is None


def test_the_watchdog_is_fed_four_times_a_period_and_only_by_the_loop(systemd):
    now_s = 0
    notifier = Service(lambda: now_s)
    while now_s < 20:
        notifier.alive()
        now_s += 0.125
    now_s += 100
    assert systemd() == ["WATCHDOG=1"] * 4


def test_another_process_s_watchdog_is_left_alone(systemd, monkeypatch):
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid() + 1))
    Service().alive()
    assert systemd() == []


def test_a_dead_socket_is_reported_once(monkeypatch, tmp_path, without_the_package, caplog):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "gone"))
    notifier = Service()
    notifier.ready()
    notifier.stopping()
    assert caplog.text.count("systemd cannot be told") == 1


def test_outside_systemd_it_is_silent(monkeypatch, caplog):
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
    Service().ready()
    assert not caplog.text


@pytest.mark.parametrize(("inode_offset", "expected"), [(0, "JournalHandler"), (1, "NoneType")])
def test_the_journal_is_used_only_if_standard_error_is_its_stream(
    with_the_package, tmp_path, monkeypatch, inode_offset, expected
):
    with Path(tmp_path / "stream").open("w") as stream:
        status = os.fstat(stream.fileno())
        monkeypatch.setenv("JOURNAL_STREAM", f"{status.st_dev}:{status.st_ino + inode_offset}")
        script = "print(type(journal_handler()).__name__)"
        assert with_the_package(script, stdout=subprocess.PIPE, stderr=stream).stdout.strip() == expected
