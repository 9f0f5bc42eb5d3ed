"""How fast the site serves ten years of history, and how soon a confirmed alert reaches a contact.

Usage: python -m benchmarks.care_speed [--readings 50000].
All data is simulated, and all servers are on loopback.
"""

import argparse
import sqlite3
import tempfile
import time
from pathlib import Path
from random import Random
from statistics import median

import httpx

from mirror.care.alerts.reconcile import raise_alert
from mirror.care.assess.concerns import Concern, Kind
from mirror.care.clock import Clock
from mirror.care.commands import access, alerts, device, people, visits
from mirror.care.commands.transaction import Transaction
from mirror.care.demo.people import with_beats
from mirror.care.facts.calendar import DAY_S
from mirror.care.facts.limits import Limits
from mirror.care.facts.readings import new_visit_key
from mirror.care.facts.visits import KnownBy, Report
from mirror.care.queries.device import note
from mirror.care.store.database import Database
from mirror.config.settings import Settings
from mirror.daemon.care_parts import CareParts
from pipeline.reading import Breathing, Hrv, Reading, Rhythm
from tests.mirror.care.receivers import eventually, webhook

PAGES = (
    "/",
    *(f"/people/1?span={span}" for span in ("day", "week", "month", "year")),
    *(f"/people/1/{page}" for page in ("log", "log?before=60", "summary", "summary?span=year", "settings")),
    *("/readings/7", "/alerts", "/people", "/contacts", "/access", "/device", "/login", "/pair"),
    *(
        f"/api/v1/{route}"
        for route in ("status", "people/1/readings", "people/1/resting", "alerts", "device")
    ),
)
EXPORTS = tuple(
    f"/people/1/{what}.{form}" for what in ("readings", "resting") for form in ("csv", "fhir.json")
)
REPEATS = 7
ALERTS = 20


def fill(db: sqlite3.Connection, count: int) -> None:
    """Give one person `count` full readings over ten years, and a notice for every hundredth."""
    now_s, random = time.time(), Random(0)
    at_s = now_s - 3650 * DAY_S
    clock = Clock(lambda: at_s, lambda: at_s, lambda: True)
    clock.doubt = None
    people.add_first(Transaction(db, clock))
    for index in range(count):
        at_s = now_s - 3650 * DAY_S * (1 - index / count)
        reading = Reading(
            random.gauss(70, 5), 0.95, 35, Rhythm.REGULAR, Hrv(30, 40, 8, 21, 52), Breathing(15)
        )
        visits.record_visit(Transaction(db, clock), report_of(with_beats(reading, random)))
        if index % 100 == 0:
            values = {"side": 1, "level": 80, "usual": 70}
            raise_alert(db, Concern(Kind.DRIFT, "pulse_up", 1, values=values), clock)
            db.execute("UPDATE alerts SET over_at_s = at_s WHERE over_at_s IS NULL")


def report_of(reading: Reading, *stretches: Reading) -> Report:
    return Report(new_visit_key(), 1, KnownBy.ONLY_RESIDENT, reading, stretches, source="simulated")


def time_pages(care_parts: CareParts) -> None:
    household = care_parts.household
    with httpx.Client(base_url=care_parts.site_url or "", trust_env=False, timeout=300) as client:
        client.post("/pair", data={"code": household.pairing_code(), "name": "Anna", "password": "x" * 12})
        client.headers["Authorization"] = f"Bearer {household.do(access.new_token, 1, 'Timing')}"
        for path in PAGES + EXPORTS:
            times_ms, cpu_s = [], time.process_time()
            for _ in range(REPEATS if path in PAGES else 1):
                start_s = time.perf_counter()
                client.get(path).raise_for_status()
                times_ms.append(1000 * (time.perf_counter() - start_s))
            cpu_ms = 1000 * (time.process_time() - cpu_s) / len(times_ms)
            print(f"{path:32} first {times_ms[0]:6.0f} ms, median {median(times_ms):6.0f}, CPU {cpu_ms:6.0f}")


def time_commands(care_parts: CareParts) -> None:
    household = care_parts.household
    rosa = household.do(people.add, "Rosa")
    for command, arguments in (
        (visits.record_visit, lambda n: [report_of(Reading(70 + n, 0.95, 20))]),
        (visits.assign, lambda n: [100 + n, rosa]),
        (visits.delete_reading, lambda n: [200 + n]),
        (people.set_limits, lambda n: [1, Limits(urgent_low_bpm=30 + n)]),
        (people.set_away, lambda _: [rosa, household.clock.now().date()]),
        (alerts.answer, lambda n: [1 + n, "Anna"]),
        (device.let_time_pass, lambda _: []),
    ):
        times_ms = []
        for repeat in range(REPEATS):
            start_s = time.perf_counter()
            household.do(command, *arguments(repeat))
            times_ms.append(1000 * (time.perf_counter() - start_s))
        print(f"{command.__name__:32} median {median(times_ms):6.0f} ms, slowest {max(times_ms):6.0f}")


def time_alerts(care_parts: CareParts, posts: list[dict[str, float]]) -> None:
    delays_ms, reading, household = [], Reading(150, 0.95, 10), care_parts.household
    for _ in range(ALERTS):
        count, start_s = len(posts), time.monotonic()
        care_parts.care.report(report_of(reading, reading, reading))
        eventually(lambda count=count: len(posts) > count)
        delays_ms.append(1000 * (posts[count]["at_s"] - start_s))
        # Otherwise the next visit would only update this alert.
        household.do(visits.delete_reading, household.read(note, "last_reading_id"))
        eventually(lambda count=count: len(posts) > count + 1)
    print(
        f"confirmed to received: median {median(delays_ms):.0f} ms, slowest {max(delays_ms):.0f} of {ALERTS}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readings", type=int, default=50_000)
    count = parser.parse_args().readings
    with tempfile.TemporaryDirectory() as folder, webhook() as contact:
        with Database(Path(folder)) as database:
            database.write(fill, count)
        print(f"{count} readings, {database.path.stat().st_size / 1e6:.0f} MB")
        chosen = {
            "site": {"host": "127.0.0.1"},
            "contacts": [{"name": "Anna", "url": contact.url, "notices": False}],
        }
        start_s = time.perf_counter()
        with CareParts(
            Settings.model_validate(chosen), Path(folder), simulated=False, any_port=True
        ) as care_parts:
            print(f"opened and checked in {time.perf_counter() - start_s:.2f} s")
            care_parts.warm_up()
            # No visit can be confirmed in less than this after the start.
            time.sleep(16)
            time_pages(care_parts)
            time_commands(care_parts)
            time_alerts(care_parts, contact.posts)


if __name__ == "__main__":
    main()
