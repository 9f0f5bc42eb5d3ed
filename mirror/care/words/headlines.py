"""The top line."""

from collections.abc import Sequence

from mirror.care.assess.standing import Answer, Ground
from mirror.care.facts.people import Person, unrecognisable
from mirror.care.facts.visits import KnownBy
from mirror.care.words.alerts import SOMEONE
from mirror.care.words.times import listed

_LINES = {
    Ground.HIGH: "{name}: {which} pulse was high, {rate:.0f} bpm",
    Ground.LOW: "{name}: {which} pulse was low, {rate:.0f} bpm",
    Ground.IRREGULAR: "{name}: {which} pulse was irregular",
    Ground.BREATHING: "{name}: {breaths:.0f} breaths a minute at {which} visit",
    Ground.CONCERN: "Something needs attention",
    Ground.UNREAD: "{seen} was seen, but not read: no pulse could be measured",
    Ground.FAULT: "The mirror has a fault",
    Ground.CLOCK: "The mirror's clock is not confirmed, so it cannot tell what is recent",
    Ground.NOT_TOLD_APART: "The mirror cannot tell {alike} apart",
    Ground.GLANCED: "{seen} was seen, but not read: the visit was too brief",
    Ground.NO_RECENT_READING: "No recent reading from {name}",
    Ground.NO_READING: "No reading from {name} yet",
    Ground.NO_CONTACT: "Nobody would be told if something were wrong",
    Ground.AWAY: "{name} is away",
    Ground.USUAL: "{name} looks all right",
}


def of_answer(answer: Answer, people: Sequence[Person]) -> str:
    name, visit = next((each.name for each in people if each.id == answer.person_id), SOMEONE), answer.visit
    alike = [each.name for each in unrecognisable(people)]
    return _LINES[answer.ground].format(
        name=name,
        which="the last" if answer.person_id else "a recent",
        seen=name if visit and visit.known_by == KnownBy.RECOGNISED else "Somebody",
        rate=visit and visit.heart_rate_bpm,
        breaths=visit and visit.breathing_rate_per_min,
        alike=listed(alike if alike[1:] else [*alike, "a visitor"]),
    )


def of_all_well(*, some_are_away: bool) -> str:
    return "Those at home look all right" if some_are_away else "Everyone looks all right"
