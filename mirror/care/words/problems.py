"""What keeps the mirror from doing its job, though it may be no fault."""

from collections.abc import Sequence

from mirror.care.facts.contacts import Contact
from mirror.care.facts.people import Person, unrecognisable
from mirror.care.words.times import listed


def of_set_up(contacts: Sequence[Contact], people: Sequence[Person]) -> list[str]:
    found = []
    if not contacts:
        found.append("There is no contact, so no alert is sent to anybody.")
    elif not any(contact.notices for contact in contacts):
        found.append("No contact takes notices, so nobody is told of a change or a fault.")
    alike = [person.name for person in unrecognisable(people)]
    if alike[1:]:
        found.append(
            f"The mirror cannot tell {listed(alike)} apart until their faces are learned. It judges them "
            "together, and would not notice if only one of them stopped coming."
        )
    elif alike:
        found.append(f"{alike[0]}'s readings are kept as unassigned until their face is learned.")
    return found


def of_no_outage_warning(*, advise: bool) -> str:
    advice = " Add a contact by phone app." if advise else ""
    return f"Nobody would be told if the mirror lost its power or its network.{advice}"
