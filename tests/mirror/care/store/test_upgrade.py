"""The released histories, through every later step of the schema."""

import hashlib
import json
import shutil
import sqlite3
from contextlib import closing
from datetime import date

import pytest

from mirror.care.commands.visits import assign
from mirror.care.queries import access, people
from mirror.care.store.migrations import MIGRATIONS, migrate, schema_version
from mirror.care.store.sqlite_file import FILE_NAME
from tests.mirror.care.home import NOON_S, Home
from tests.release.recordings import HISTORY_V1, HISTORY_V3


def released(folder):
    """Fill the stored history as a mirror in use would be, with none of today's code."""
    shutil.copy(HISTORY_V1, folder / FILE_NAME)
    session, token = (hashlib.sha256(secret).hexdigest() for secret in (b"session", b"token"))
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        db.executescript(f"""
            INSERT INTO alerts (id, person_id, level, kind, title, body, at_s, pass_on_at_s)
            VALUES (10, 1, 'urgent', 'pulse_low', 'Waiting', 'A body', {NOON_S - 60}, {NOON_S + 540});
            INSERT INTO deliveries (alert_id, contact_id, contact_name, attempts, due_at_s, problem)
            VALUES (10, 1, 'Anna', 3, {NOON_S + 20}, 'It is down.');
            INSERT INTO sessions VALUES ('{session}', 1, {NOON_S - 60});
            INSERT INTO tokens (secret_hash, caregiver_id, name) VALUES ('{token}', 1, 'Dashboard');
            UPDATE people SET limits = '{{"unseen_after_h": 72}}', away = 1 WHERE id = 1;
            UPDATE people SET limits = '{{"usual_low_bpm": 50, "unseen_after_h": 48}}' WHERE id = 2;
        """)
    return folder / FILE_NAME


def test_every_row_survives_and_only_the_old_default_for_absence_goes(tmp_path):
    with closing(sqlite3.connect(released(tmp_path), isolation_level=None)) as db:
        db.row_factory = sqlite3.Row
        names = db.execute(
            "SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'sqlite_sequence'"
        )
        before = {name: [dict(row) for row in db.execute(f"SELECT * FROM {name}")] for (name,) in list(names)}
        assert schema_version(db) == 1
        migrate(db, MIGRATIONS[:3])
        before["people"][1]["limits"] = json.dumps({"usual_low_bpm": 50}, separators=(",", ":"))
        for name, rows in before.items():
            after = db.execute(f"SELECT {', '.join(rows[0]) if rows else '*'} FROM {name}")
            assert [dict(row) for row in after] == rows, name
        migrate(db)
        assert schema_version(db) == len(MIGRATIONS)
        assert db.execute("PRAGMA foreign_key_check").fetchall() == []
        assert db.execute("PRAGMA integrity_check").fetchone()[0] == "ok"


def test_the_waiting_alert_goes_out_logins_and_tokens_work_and_away_gets_an_end(tmp_path):
    released(tmp_path)
    home = Home(tmp_path, contacts=())
    with home.database as database:
        home.settle()
        assert [message.title for _, message in home.inbox] == [
            "URGENT - Waiting"
        ] * 2  # The next contact, too.
        assert database.read(access.of_session, "session", NOON_S).name == "Anna"
        assert database.read(access.of_token, "token").name == "Dashboard"
        walter, rosa = database.read(people.everybody)
        assert (walter.away.until, walter.limits.unseen_after_h) == (date(2027, 3, 15), 72)
        assert (rosa.away, rosa.limits.unseen_after_h) == (None, None)


@pytest.fixture
def second(tmp_path):
    """The second release's history with an open absence, a quarter of an hour after it was stopped."""
    shutil.copy(HISTORY_V3, tmp_path / FILE_NAME)
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db, db:
        db.execute("UPDATE people SET limits = '{}', unseen_for_s = 30 * 3600 WHERE id = 3")
        db.execute("DELETE FROM readings WHERE person_id = 3")
        db.execute("DELETE FROM unassigned_readings")
        # A picture on the wall, which that release did not take for a sign of life.
        db.execute("INSERT INTO unread_visits (person_id, at_s, reason) VALUES (3, 1794376000, 'no_pulse')")
        db.execute(
            "INSERT INTO alerts (person_id, level, kind, topic, title, body, at_s) "
            "VALUES (3, 'notice', 'not_seen', 'not_seen', 'Not seen for 30 hours', 'A body', 1794376200)"
        )
    home = Home(tmp_path, wall_s=1794376200 + 900, boot="second")
    with home.database:
        yield home


def test_an_open_absence_goes_on_and_soon_gives_its_present_length(second):
    second.settle()
    assert (second.alerts[3].title, second.alerts[3].state) == ("Not seen for 30 hours", "open")
    second.wait(41 * 3600)
    assert second.alerts[3].title == "Zoë: not seen at the mirror for 71 hours"


def test_a_confirmed_pulse_stays_urgent_when_it_is_moved(second):
    second.do(assign, 29, 3)
    assert (second.alerts[2].title, second.alerts[2].level) == ("Zoë: very slow pulse, 36 bpm", "urgent")
