"""One `mirror run` on the version 1 history, with a broker and a contact on loopback."""

import csv
import json
import os
import re
import shutil
import socket
import sqlite3
import subprocess
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import httpx
import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.programs import missing
from tests.release.command import PATIENCE_S, finished
from tests.release.recordings import HISTORY_V1, patch_frames, write_video
from tests.release.shapes import ALERT, DELIVERY, NUMBER, PERSON, READING, TIME, check, each

MIRROR_ID = "aa891caa205a"
BASE = f"pulse-mirror/{MIRROR_ID}"
# Open alerts that are added to the history, one for each way to acknowledge.
BY_API, BY_ID, BY_ALL = 3, 4, 5


def eventually(look):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (seen := look()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.02)
    return seen


class Contact(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.end_headers()


@contextmanager
def contact():
    with HTTPServer(("127.0.0.1", 0), Contact) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"json://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


@contextmanager
def broker(folder):
    path = f"{os.environ['PATH']}:/usr/sbin"
    mosquitto = shutil.which("mosquitto", path=path) or missing("mosquitto is not installed")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (folder / "broker.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    with subprocess.Popen([mosquitto, "-c", folder / "broker.conf"], stderr=subprocess.PIPE) as process:
        try:
            assert any(line.endswith(b" running\n") for line in process.stderr), "the broker did not start"
            yield port
        finally:
            process.kill()


@contextmanager
def subscriber(port):
    """Yield a client whose `last(topic)` waits for that topic and returns its latest message."""
    client, seen = Client(CallbackAPIVersion.VERSION2), {}
    client.on_connect = lambda client, *_: client.subscribe("#", 1)
    client.on_message = lambda _client, _data, message: seen.update({message.topic: message})
    client.last = lambda topic: eventually(lambda: seen.get(topic))
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


def prepare_history(path, contact_url):
    """The tables are those of version 1, whatever the mirror has made of them since."""
    shutil.copy(HISTORY_V1, path)
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE contacts SET url = ?", (contact_url,))
        db.executemany(
            "INSERT INTO alerts (id, person_id, level, kind, title, body, at_s) "
            "VALUES (?, 1, 'urgent', 'pulse_low', 'A title', 'A body', 1803881413)",
            [(BY_API,), (BY_ID,), (BY_ALL,)],
        )


@contextmanager
def running(cli, mqtt_settings=""):
    with ExitStack() as stack:
        port = stack.enter_context(broker(cli.home))
        prepare_history(cli.data / "history.sqlite3", stack.enter_context(contact()))
        cli.settings.write_text(
            f'[site]\nhost = "127.0.0.1"\n[mqtt]\nhost = "127.0.0.1"\nport = {port}\n{mqtt_settings}'
        )
        video = write_video(cli.home / "nobody.mkv", patch_frames(duration_s=1))
        process = stack.enter_context(cli.started("run", "--port", 0, "--camera", video))
        assert process.stdout.readline().startswith("The glass is at"), process.stderr.read()
        yield SimpleNamespace(cli=cli, process=process, port=port, mqtt=stack.enter_context(subscriber(port)))


@pytest.fixture(scope="module")
def home(new_user):
    with running(new_user()) as home:
        yield home


@pytest.fixture(scope="module")
def browser(home):
    """The stored caregiver, logged in. The pages are not public, but tokens and exports lie behind them."""
    url = re.search(r"http://127\.0\.0\.1:\d+", home.cli.run("pair"))[0]
    with httpx.Client(base_url=url, trust_env=False, timeout=PATIENCE_S) as client:
        assert client.post("/login", data={"name": "Anna", "password": "simulated password"}).is_redirect
        yield client


@pytest.fixture(scope="module")
def api(browser):
    csrf = re.search(r'name="csrf" value="(\w+)"', browser.get("/access").text)[1]
    page = browser.post("/access/tokens", data={"csrf": csrf, "name": "Program"}).text
    headers = {"Authorization": f"Bearer {re.search(r'id=.secret.>([^<]+)', page)[1]}"}
    url = browser.base_url.join("/api/v1")
    with httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=PATIENCE_S) as client:
        yield client


def payload(home, topic):
    return json.loads(home.mqtt.last(topic).payload)


def test_status_tells_of_the_stored_people_and_the_open_alerts(api):
    status = api.get("/status").json()
    check(status, {"status": "urgent", "headline": str, "problems": [str], "simulated": False})
    check(status, {"people": [PERSON], "alerts": [ALERT]})
    walter, rosa = status["people"]
    check(walter, {"id": 1, "name": "Walter", "status": "urgent", "learning": False, "latest": {"id": 49}})
    check(rosa, {"id": 2, "name": "Rosa", "status": "unknown", "usual_low_bpm": 50, "latest": None})
    check(rosa, {"urgent_low_bpm": 40, "urgent_high_bpm": 131, "learning": True, "away": False})
    assert BY_ALL in [alert["id"] for alert in status["alerts"]]


def test_readings_come_in_pages_and_as_the_history_lists_them(api, home):
    readings = api.get("/people/1/readings").json()["readings"]
    check(readings, [READING])
    assert len(readings) == 48
    assert [reading | {"person": "Walter"} for reading in readings] == home.cli.json("history")
    assert api.get("/people/1/readings?after=10&limit=2").json()["readings"] == readings[9:11]


def test_stored_alerts_come_newest_first_with_their_deliveries(api):
    check(api.get("/alerts?limit=500").json(), {"alerts": [ALERT | {"deliveries": [DELIVERY]}]})
    notice, urgent = api.get("/alerts?before=3").json()["alerts"]
    check(notice, {"id": 2, "level": "notice", "kind": "drift", "title": "Walter: pulse has fallen"})
    check(urgent, {"id": 1, "level": "urgent", "kind": "pulse_high", "acknowledged_by": "Anna"})
    (delivery,) = urgent["deliveries"]
    check(delivery, {"contact": "Anna", "state": "sent", "attempts": 1, "sent_at": TIME, "problem": None})
    assert api.get("/alerts?before=3&limit=1").json()["alerts"] == [notice]


def test_acknowledging_records_the_tokens_name(api):
    alert = api.post(f"/alerts/{BY_API}/acknowledge").json()
    check(alert, ALERT | {"id": BY_API, "acknowledged_by": "Program", "acknowledged_at": TIME})
    check(alert, {"deliveries": [DELIVERY]})


def test_the_device_describes_itself(api):
    device = api.get("/device").json()
    check(device, {"mirror_id": MIRROR_ID, "version": str, "simulated": False, "problems": [str]})
    check(device, each("running_for_s free_bytes", int))
    check(device, {"time": TIME, "time_in_doubt": bool, "backed_up_at": (TIME, None)})


def test_an_error_has_a_status_and_a_message(api):
    answers = [
        api.get("/alerts?limit=many"),
        api.get("/status", headers={"Authorization": "Bearer wrong"}),
        api.get("/people/99/readings"),
        api.post("/alerts/99/acknowledge"),
    ]
    assert [answer.status_code for answer in answers] == [400, 401, 404, 404]
    check([answer.json() for answer in answers], [{"error": str}])


def test_the_spreadsheet_keeps_its_columns(browser):
    text = browser.get("/people/1/readings.csv").content.decode()
    assert text.startswith(
        "\ufefftaken_at,person,heart_rate_bpm,confidence,duration_s,rhythm,breathing_rate_per_min,"
        "sdnn_ms,rmssd_ms,time_in_doubt,source,note"
    )
    rows = list(csv.DictReader(text[1:].splitlines()))
    assert len(rows) == 48
    check(rows[27], {"taken_at": "2027-02-21T07:41:40+01:00", "person": "Walter", "heart_rate_bpm": "69.3"})
    check(rows[27], {"time_in_doubt": "0", "note": "Has a cold."})


def test_the_fhir_bundle_keeps_its_codes_and_ids(browser):
    bundle = browser.get("/people/1/readings.fhir.json").json()
    check(bundle, {"resourceType": "Bundle", "type": "collection"})
    patient, *observations = (entry["resource"] for entry in bundle["entry"])
    check(patient, {"resourceType": "Patient", "id": "2b2bad7d-1d2f-5c44-ba7c-b2e22148e9f9"})
    check(observations, [{"resourceType": "Observation", "effectiveDateTime": TIME}])
    check(observations, [{"valueQuantity": {"value": NUMBER, "code": str}}])
    check(observations[0], {"id": "21414986-ca58-51c5-aaaf-ea380951e3f3", "valueQuantity": {"value": 75.7}})
    assert observations[0]["category"][0]["coding"][0]["code"] == "vital-signs"
    assert observations[0]["meta"]["security"][0]["code"] == "HTEST"
    codes = [observation["code"]["coding"][0]["code"] for observation in observations]
    assert [codes.count(code) for code in ("8867-4", "9279-1", "80404-7")] == [48, 33, 33]


def test_the_present_state_is_retained_on_the_broker(home):
    topics = [f"{BASE}/{name}" for name in ("availability", "status", "people/1", "people/2")]
    for topic in topics:
        home.mqtt.last(topic)
    with subscriber(home.port) as late:
        assert [(late.last(topic).retain, late.last(topic).qos) for topic in topics] == [(True, 1)] * 4
    assert home.mqtt.last(f"{BASE}/availability").payload == b"online"
    status = {"status": "urgent", "headline": str, "problems": [str], "alerts": [ALERT]}
    check(payload(home, f"{BASE}/status"), status)
    walter = {"name": "Walter", "status": "urgent", "taken_at": TIME, "heart_rate_bpm": 65.4}
    further = each("breathing_rate_per_min sdnn_ms", NUMBER) | {"rhythm": "regular"}
    check(payload(home, f"{BASE}/people/1"), walter | further)
    check(payload(home, f"{BASE}/people/2"), dict.fromkeys([*further, "taken_at", "heart_rate_bpm"]))


@pytest.mark.parametrize(
    ("suffix", "topic", "entities"),
    [
        ("", "status", "status urgent acknowledge"),
        ("_person_1", "people/1", "status taken_at rhythm heart_rate_bpm breathing_rate_per_min sdnn_ms"),
    ],
)
def test_home_assistant_finds_the_same_entities(home, suffix, topic, entities):
    device = f"pulse-mirror_{MIRROR_ID}{suffix}"
    found = payload(home, f"homeassistant/device/{device}/config")
    check(found, {"state_topic": f"{BASE}/{topic}", "availability_topic": f"{BASE}/availability"})
    check(found["components"], {name: {"unique_id": f"{device}_{name}"} for name in entities.split()})
    assert device in found["device"]["identifiers"] and "Pulse Mirror" in found["device"]["name"]


def test_a_named_mirror_takes_acknowledgements_and_says_when_it_goes(cli):
    base = "pulse-mirror/room-12"
    with running(cli, 'id = "room-12"') as home:

        def still_open():
            return {alert["id"] for alert in payload(home, f"{base}/status")["alerts"]} & {BY_ID, BY_ALL}

        assert still_open() == {BY_ID, BY_ALL}
        assert home.mqtt.last(f"{base}/availability").payload == b"online"
        home.mqtt.publish(f"{base}/acknowledge", str(BY_ID), 1)
        eventually(lambda: still_open() == {BY_ALL})
        home.mqtt.publish(f"{base}/acknowledge", "all", 1)
        eventually(lambda: not still_open())
        home.process.terminate()
        finished(home.process)
        eventually(lambda: home.mqtt.last(f"{base}/availability").payload == b"offline")
