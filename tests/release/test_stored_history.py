import json
import re
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest

from tests.release.recordings import HISTORY_V1
from tests.release.shapes import READING, check


def check_whole(readings):
    """Compare with the rows of the file itself, which are read without any of the mirror's code."""
    with closing(sqlite3.connect(f"{HISTORY_V1.as_uri()}?immutable=1", uri=True)) as db:
        db.row_factory = sqlite3.Row
        rows = db.execute("SELECT * FROM readings ORDER BY id").fetchall()
    assert [reading["id"] for reading in readings] == list(range(2, 50))
    for reading, row in zip(readings, rows, strict=True):
        check(reading, READING | {"person": "Walter", "time_in_doubt": False})
        check(reading, {key: row[key] for key in ("person_id", "rhythm", "source", "method", "note")})
        for key in ("heart_rate_bpm", "duration_s", "breathing_rate_per_min"):
            assert reading[key] == pytest.approx(row[key], abs=0.051)
        assert reading["confidence"] == pytest.approx(row["confidence"], abs=0.001)
        taken_at = datetime.fromisoformat(reading["taken_at"])
        assert (taken_at.timestamp(), taken_at.utcoffset().seconds) == (row["at_s"], 3600)
        detail = json.loads(row["detail"])
        assert reading["beat_intervals_ms"] == [interval_ms for _, interval_ms, _ in detail["beats"]]
        for part in ("hrv", "shape", "withheld"):
            kept = reading[part] and {key: reading[part][key] for key in detail[part]}
            assert kept == detail[part]


def test_a_version_1_history_opens_whole_in_the_usual_folder(cli):
    shutil.copy(HISTORY_V1, cli.data / "history.sqlite3")
    check_whole(cli.json("history"))
    assert len(cli.run("history").splitlines()) >= 48


def test_a_version_1_backup_is_restored_whole(cli):
    shutil.copy(HISTORY_V1, cli.home / "old.db")
    cli.run("restore", "old.db", "--data-dir", "kept")
    check_whole(cli.json("history", "--data-dir", "kept"))


def test_a_version_1_history_survives_a_backup_and_a_restore_which_overwrite_nothing(cli):
    shutil.copy(HISTORY_V1, cli.data / "history.sqlite3")
    cli.run("backup", "copy.db")
    cli.run("backup", "copy.db", status=2)
    cli.run("restore", "copy.db")
    check_whole(cli.json("history"))
    assert list(cli.data.glob("history-replaced-*"))


def test_a_reset_gives_a_pairing_code_and_keeps_the_readings(cli):
    shutil.copy(HISTORY_V1, cli.data / "history.sqlite3")
    assert re.match(r"Pairing code: \S+", cli.run("pair", "--reset"))
    check_whole(cli.json("history"))
