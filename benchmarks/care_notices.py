"""How often healthy people cause alerts, and how soon a lasting rise is noticed. All are simulated.

Usage: python -m benchmarks.care_notices [--people 100] [--first-seed 0]
"""

import argparse
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, date
from random import Random

from mirror.care import visit_report
from mirror.care.delivery import alerts
from mirror.care.delivery.alerts import Alert, Level
from mirror.care.demo.people import healthy_visits
from mirror.care.records import people
from mirror.care.records.clock import DAY_S, Clock
from mirror.care.records.limits import Limits
from mirror.care.records.preferences import Preferences
from mirror.care.rules.notices import Kind
from mirror.care.store import sqlite_file
from mirror.care.store.migrations import migrate

FIRST_DAY = date(2027, 1, 1)
START_S = Clock(zone=UTC).midnight_s(FIRST_DAY)
RISE_BPM = 15.0


@dataclass(frozen=True)
class Year:
    urgent: int
    by_quarter: tuple[int, ...]
    kinds: Counter[str]


def alerts_of(seed: int, days: int, rise: tuple[float, float] = (float("inf"), 0.0)) -> list[Alert]:
    """Put one person's visits through the mirror's own storing and rules."""
    now_s = START_S
    clock = Clock(lambda: now_s, lambda: now_s - START_S, lambda: True, UTC)
    with closing(sqlite_file.connect(None)) as db:
        migrate(db)
        person_id = people.add(db, "Simulated")
        for visit in healthy_visits(seed, clock, FIRST_DAY, days, rise=rise):
            elapsed_s, now_s = visit.at_s - now_s, visit.at_s
            visit_report.record_absence(db, clock, elapsed_s)
            visit_report.record(db, clock, Preferences(), visit.report(person_id, Limits()))
        return alerts.latest(db, -1)[::-1]


def healthy_year(seed: int, days: int = 365) -> Year:
    """Unconfirmed alerts count as notices."""
    raised = alerts_of(seed, days)
    notices = [alert for alert in raised if alert.level is not Level.URGENT]
    quarters = Counter(int((alert.at_s - START_S) / DAY_S / 365 * 4) for alert in notices)
    kinds = Counter(f"{alert.level} {alert.kind}" for alert in notices)
    return Year(len(raised) - len(notices), tuple(quarters[n] for n in range(4)), kinds)


def days_to_notice(seed: int) -> float:
    """Return how long a rise that starts at a random time in the second month goes unnoticed."""
    rise_s = START_S + Random(f"rise {seed}").uniform(30, 60) * DAY_S
    raised = alerts_of(seed, int((rise_s - START_S) / DAY_S) + 10, (rise_s, RISE_BPM))
    about_it = [alert for alert in raised if alert.kind in (Kind.DRIFT, Kind.OUT_OF_RANGE)]
    upward = [alert.at_s for alert in about_it if "risen" in alert.title or "above" in alert.title]
    return min(((at_s - rise_s) / DAY_S for at_s in upward if at_s >= rise_s), default=float("inf"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    chosen = parser.parse_args()
    seeds = range(chosen.first_seed, chosen.first_seed + chosen.people)
    years = [healthy_year(seed) for seed in seeds]
    quarters = [count for year in years for count in year.by_quarter]
    print(f"urgent alerts: {sum(year.urgent for year in years)} in {len(years)} person-years")
    print(f"notices a person a quarter: mean {sum(quarters) / len(quarters):.3f}, most {max(quarters)}")
    print(f"quarters with more than one: {sum(count > 1 for count in quarters)} of {len(quarters)}")
    print(f"most in one person's year: {max(sum(year.by_quarter) for year in years)}")
    print("kinds:", dict(sum((year.kinds for year in years), Counter())))
    delays = sorted(days_to_notice(seed) for seed in seeds)
    print(
        f"a rise of {RISE_BPM:.0f} bpm noticed within 3 days: {sum(d <= 3 for d in delays)} of {len(delays)}"
    )
    print(f"days until noticed: median {delays[len(delays) // 2]:.1f}, longest {delays[-1]:.1f}")


if __name__ == "__main__":
    main()
