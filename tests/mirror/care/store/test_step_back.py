"""A history handed back, and taken up again. scripts/test-installer runs the first release on one."""

import json
import sqlite3
from contextlib import closing
from datetime import date

import pytest

from mirror.care.commands import people
from mirror.care.facts.limits import Limits
from mirror.care.facts.visits import KnownBy
from mirror.care.queries import readings
from mirror.care.step_back import step_back
from mirror.care.store import backups, migrations
from mirror.care.store.errors import HistoryError
from mirror.care.store.migrations import MIGRATIONS, WAYS_BACK, migrate, schema_version


def opened(path):
    return closing(sqlite3.connect(path, isolation_level=None))


def rows(path):
    tables = ("visits", "alerts", "evidence", "answers", "deliveries", "contacts")
    with opened(path) as db:
        return {table: db.execute(f"SELECT * FROM {table}").fetchall() for table in tables}


@pytest.fixture
def stopped(home):
    """A mirror with a reading, an unassigned one and a waiting alert."""
    home.set_limits(Limits(usual_low_bpm=50))
    home.visit(60)
    home.visit(77, person_id=None, known_by=KnownBy.UNKNOWN)
    home.visit(reason="moving")
    home.down = {"daughter", "doctor"}
    home.urgent(150)
    home.database.close()
    return home


def test_every_step_so_far_has_a_way_back():
    assert set(WAYS_BACK) == set(range(2, len(MIGRATIONS) + 1))


@pytest.mark.parametrize(("version", "unseen"), [(1, 1), (2, 0), (3, 0)])
def test_no_row_is_lost_and_the_waiting_alert_is_sent_after_the_next_upgrade(stopped, version, unseen):
    before = rows(stopped.database.path)
    assert step_back(stopped.folder, version, stopped.clock) == unseen
    with opened(stopped.database.path) as db:
        assert schema_version(db) == version
        assert db.execute("SELECT heart_rate_bpm FROM readings").fetchall() == [(60,), (150,)]
        assert db.execute("SELECT title FROM alerts").fetchall() == [("Walter: very fast pulse, 150 bpm",)]
        assert db.execute("SELECT state FROM deliveries").fetchall() == [("waiting",)] * 2
        migrate(db)
    assert rows(stopped.database.path) == before
    stopped.down.clear()
    stopped.restart()
    assert [message.level for _, message in stopped.inbox] == ["urgent", "urgent"]
    assert stopped.database.read(readings.count_unassigned) == 1


def test_the_first_release_gets_limits_and_a_backup_that_it_can_read(stopped):
    step_back(stopped.folder, 1)
    with opened(backups.automatic(stopped.folder)[0]) as db:
        limits = json.loads(db.execute("SELECT limits FROM people").fetchone()[0])
        assert (schema_version(db), limits["usual_low_bpm"]) == (1, 50)
        assert "unseen_after_h" not in limits


def test_what_the_first_release_does_meanwhile_is_taken_up(home):
    home.do(people.set_away, 1, date(2027, 3, 9))
    home.database.close()
    step_back(home.folder, 1, home.clock)
    with opened(home.database.path) as db:
        db.executescript(f"""
            UPDATE people SET away = 0;
            INSERT INTO alerts (level, kind, title, body, at_s)
            VALUES ('urgent', 'pulse_low', 'Meanwhile', 'A body', {home.wall_s});
            INSERT INTO deliveries (alert_id, contact_id, contact_name, due_at_s)
            VALUES (1, 1, 'Daughter', {home.wall_s});
        """)
    home.steady_s += 7200
    home.restart()
    assert [message.title for _, message in home.inbox] == ["URGENT - Meanwhile"]
    assert home.read(lambda db: db.execute("SELECT token FROM deliveries").fetchone()[0])
    assert home.status.people[0].away_until is None


def test_a_step_without_a_way_back_is_refused_and_nothing_changes(stopped, monkeypatch):
    monkeypatch.delitem(migrations.WAYS_BACK, 2)
    with pytest.raises(HistoryError, match="cannot read a history of schema 2"):
        step_back(stopped.folder, 1)
    with opened(stopped.database.path) as db:
        assert schema_version(db) == len(MIGRATIONS)


def test_a_running_mirror_is_refused(home):
    with pytest.raises(HistoryError, match="Stop it first"):
        step_back(home.folder, 1)
