"""How the mirror itself is doing."""

import shutil
from dataclasses import asdict, dataclass
from sqlite3 import Connection

from mirror.care.delivery import contacts, outage_cover, outbox
from mirror.care.delivery.plain_words import plain
from mirror.care.household import Household
from mirror.care.records import people
from mirror.care.store import state
from mirror.release import commit, version


@dataclass(frozen=True, slots=True)
class Health:
    """The names are public. Times are ISO 8601."""

    mirror_id: str
    version: str
    commit: str | None
    simulated: bool
    problems: list[str]
    running_for_s: int
    time: str
    time_in_doubt: bool
    free_bytes: int | None
    backed_up_at: str | None

    def to_json(self) -> dict[str, object]:
        return asdict(self)


def health(db: Connection, household: Household) -> Health:
    clock, backed_up_s = household.clock, state.get(db, "backed_up_at_s")
    try:
        free_bytes = shutil.disk_usage(household.database.path.parent).free
    except OSError:
        free_bytes = None
    return Health(
        household.mirror_id,
        version(),
        commit(),
        household.simulated,
        problems(db, household),
        round(clock.steady_s() - household.started_s),
        clock.now().isoformat(),
        clock.doubt is not None,
        free_bytes,
        None if backed_up_s is None else clock.local(backed_up_s).isoformat(),
    )


def problems(db: Connection, household: Household) -> list[str]:
    """Return what keeps the mirror from doing its job, in plain sentences."""
    found = [plain(fault) for fault in household.faults.values()]
    if not (known := contacts.in_order(db)):
        found.append("There is no contact, so no alert is sent to anybody.")
    elif not any(contact.notices for contact in known):
        found.append("No contact takes notices, so nobody is told of a change or a fault.")
    if not household.simulated:
        found += outage_cover.problems(db, household.clock.now_s())
    for name in dict.fromkeys(delivery.contact_name for delivery in outbox.failing(db)):
        found.append(f"An alert has not reached {name}. The mirror keeps trying.")
    everybody = people.everybody(db)
    if len(everybody) > 1:
        unknown = [person.name for person in everybody if not person.enrolled]
        found += [
            f"{name}'s readings are kept as unassigned until their face is learned." for name in unknown
        ]
    return found
