"""The version 3 history: opened, restored, and under one `mirror run` with its contacts on loopback."""

import csv
import json
import re
import shutil
import sqlite3
from contextlib import ExitStack, closing, contextmanager
from datetime import date, datetime, timedelta
from types import SimpleNamespace

import httpx
import pytest

from tests.mirror.connect.ntfy_server import ntfy_server
from tests.release.command import PATIENCE_S
from tests.release.recordings import HISTORY_V3, patch_frames, write_video
from tests.release.shapes import ALERT, DELIVERY, NUMBER, PERSON, READING, TIME, check, each
from tests.release.test_site_and_mqtt import broker, contact, eventually, subscriber

MIRROR_ID = "55eb876b1c21"
OPEN, BENS_TOKEN = 3, "813f397ce70cecfff2d7637b640cc7e5"
BACK_ON = (date.today() + timedelta(days=30)).isoformat()
DAY = each("resting_heart_rate_bpm uncertainty_bpm", NUMBER) | {
    "day": str,
    "readings": int,
    "day_is_over": bool,
}


def stored(table):
    """Return the rows of the file itself, which are read without any of the mirror's code."""
    with closing(sqlite3.connect(f"{HISTORY_V3.as_uri()}?immutable=1", uri=True)) as db:
        db.row_factory = sqlite3.Row
        return db.execute(f"SELECT * FROM {table} ORDER BY id").fetchall()


def check_whole(readings):
    named = sorted(
        (reading for reading in readings if reading["person_id"]), key=lambda reading: reading["id"]
    )
    names = {person["id"]: person["name"] for person in stored("people")}
    for reading, row in zip(named, stored("readings"), strict=True):
        check(reading, READING | {"person": names[row["person_id"]], "time_in_doubt": False})
        check(reading, {key: row[key] for key in ("id", "person_id", "rhythm", "source", "method", "note")})
        for key in ("heart_rate_bpm", "confidence", "duration_s", "breathing_rate_per_min"):
            assert reading[key] == pytest.approx(row[key], abs=0.051)
        taken_at = datetime.fromisoformat(reading["taken_at"])
        assert (taken_at.timestamp(), taken_at.utcoffset().seconds) == (row["at_s"], 3600)
        detail = json.loads(row["detail"])
        assert reading["beat_intervals_ms"] == [interval_ms for _, interval_ms, _ in detail["beats"]]
        for part in ("hrv", "shape", "withheld"):
            assert (reading[part] and {key: reading[part][key] for key in detail[part]}) == detail[part]


def test_it_opens_whole(cli):
    shutil.copy(HISTORY_V3, cli.data / "history.sqlite3")
    check_whole(cli.json("history"))


def test_it_is_restored_and_backed_up_whole(cli):
    shutil.copy(HISTORY_V3, cli.home / "old.db")
    cli.run("restore", "old.db")
    cli.run("backup", "new.db")
    cli.run("restore", "new.db", "--data-dir", "other")
    check_whole(cli.json("history", "--data-dir", "other"))


@contextmanager
def running(cli, phone_url=None):
    with ExitStack() as stack:
        port, url = stack.enter_context(broker(cli.home)), stack.enter_context(contact())
        shutil.copy(HISTORY_V3, cli.data / "history.sqlite3")
        with closing(sqlite3.connect(cli.data / "history.sqlite3")) as db, db:
            db.execute("UPDATE contacts SET url = ? WHERE url IS NOT NULL", (url,))
            db.execute("UPDATE contacts SET url = ? WHERE name = 'Ben'", (phone_url or url,))
            db.execute("UPDATE people SET away_until = ? WHERE away", (BACK_ON,))
        cli.settings.write_text(
            f'contacts = [{{ name = "Daughter", url = "{url}" }}]\n'
            f'[site]\nhost = "127.0.0.1"\n[mqtt]\nhost = "127.0.0.1"\nport = {port}'
        )
        video = write_video(cli.home / "nobody.mkv", patch_frames(duration_s=1))
        process = stack.enter_context(cli.started("run", "--port", 0, "--camera", video))
        assert process.stdout.readline().startswith("The glass is at"), process.stderr.read()
        site = re.search(r"http://127\.0\.0\.1:\d+", cli.run("pair"))[0]
        options = {"trust_env": False, "timeout": PATIENCE_S}
        token = {"Authorization": "Bearer simulated-token"}
        api = stack.enter_context(httpx.Client(base_url=f"{site}/api/v1", headers=token, **options))
        browser = stack.enter_context(httpx.Client(base_url=site, **options))
        assert browser.post("/login", data={"name": "Anna", "password": "simulated password"}).is_redirect
        yield SimpleNamespace(api=api, browser=browser, mqtt=stack.enter_context(subscriber(port)))


@pytest.fixture(scope="module")
def home(new_user):
    with running(new_user()) as home:
        yield home


def test_the_stored_token_reads_the_residents_with_their_limits_and_away(home):
    status = home.api.get("/status").json()
    further = {"away_until": (str, None), "resting": (DAY, None), "last_visit_at": (TIME, None)}
    check(status, {"status": "urgent", "people": [PERSON | further], "alerts": [ALERT]})
    walter, rosa, zoe = status["people"]
    check(walter, {"name": "Walter", "status": "urgent", "away": False, "last_visit_at": TIME})
    check(rosa, {"name": "Rosa", "away": True, "away_until": BACK_ON, "usual_high_bpm": 95})
    check(rosa, {"urgent_low_bpm": 36, "urgent_high_bpm": 140})
    check(zoe, {"id": 3, "name": "Zoë"})
    assert OPEN in [alert["id"] for alert in status["alerts"]]


def test_open_and_answered_alerts_keep_their_words_and_answers(home):
    alerts = home.api.get("/alerts?before=4").json()["alerts"][::-1]
    for alert, row in zip(alerts, stored("alerts"), strict=True):
        check(alert, ALERT | {"deliveries": [DELIVERY]})
        check(
            alert, {key: row[key] for key in ("id", "person_id", "level", "kind", "title", "acknowledged_by")}
        )
        assert row["body"] in alert["body"]
        assert datetime.fromisoformat(alert["raised_at"]).timestamp() == row["at_s"]
    told = [(delivery["contact"], delivery["state"]) for delivery in alerts[2]["deliveries"]]
    assert told[:2] == [("Daughter", "sent"), ("Ben", "sent")]


def test_resting_days_come_from_the_api_and_as_exports(home):
    days = home.api.get("/people/1/resting?until=2026-11-11&days=30").json()["days"]
    check(days, [DAY])
    assert days[0]["day"] == "2026-11-02" and len(days) >= 8
    text = home.browser.get("/people/1/resting.csv").content.decode()
    assert text.startswith("\ufeffday,person,resting_heart_rate_bpm,uncertainty_bpm,readings,day_is_over")
    assert [row["day"] for row in csv.DictReader(text[1:].splitlines())] == [day["day"] for day in days]
    _, *observations = home.browser.get("/people/1/resting.fhir.json").json()["entry"]
    assert [each["resource"]["code"]["coding"][0]["code"] for each in observations] == ["40443-4"] * len(days)


def test_contacts_of_each_kind_and_what_the_caregiver_typed_are_kept(home):
    contacts = home.browser.get("/contacts").text
    for text in ("Daughter", "Ben", "clara@example.org", "+447700900123", "The surgery"):
        assert text in contacts
    assert "Bisoprolol 2.5 mg" in home.browser.get("/people/1/settings").text


def test_the_reading_without_a_name_is_still_there_to_be_assigned(home):
    assert re.search(r"/27/(to/1|assign)", home.browser.get("/").text)


def test_home_assistant_finds_the_sensor_for_unconfirmed_alerts(home):
    device = f"pulse-mirror_{MIRROR_ID}"
    found = json.loads(home.mqtt.last(f"homeassistant/device/{device}/config").payload)
    check(found["components"], {"unconfirmed": {"unique_id": f"{device}_unconfirmed"}})


def test_the_button_in_a_message_of_that_release_still_answers_its_alert(cli):
    with ntfy_server(cli.home) as ntfy, running(cli, ntfy.url("ben")) as home:
        ntfy.client.post("/ben-answers", content=BENS_TOKEN)

        def answer():
            return home.api.get(f"/alerts?before={OPEN + 1}&limit=1").json()["alerts"][0]["acknowledged_by"]

        assert eventually(answer) == "Ben"
