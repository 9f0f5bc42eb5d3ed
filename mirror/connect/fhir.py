"""Readings as a FHIR R4 Bundle: one Patient, and an Observation for each value."""

import json
import uuid
from collections.abc import Iterable, Iterator

from mirror.care.records.people import Person
from mirror.care.records.readings import StoredReading
from pipeline.reading import Hrv

_NAMESPACE = uuid.UUID("0d8f7c0e-5b7a-4f0e-9a55-7c1f1f4f6a31")
_CATEGORIES = "http://terminology.hl7.org/CodeSystem/observation-category"
_TEST_DATA = {"system": "http://terminology.hl7.org/CodeSystem/v3-ActReason", "code": "HTEST"}
# LOINC's code and name, and the unit as it is shown and in UCUM.
_HEART_RATE = ("8867-4", "Heart rate", "beats/minute", "/min")
_BREATHING = ("9279-1", "Respiratory rate", "breaths/minute", "/min")
_SDNN = ("80404-7", "R-R interval.standard deviation (Heart rate variability)", "ms", "ms")


def as_bundle(mirror_id: str, person: Person, readings: Iterable[StoredReading]) -> Iterator[str]:
    """Yield the JSON in pieces. The ids are the same in every export, so that a receiver can merge."""
    patient_id = _id(mirror_id, person.id)
    patient = {"resourceType": "Patient", "id": patient_id, "name": [{"text": person.name}]}
    yield '{"resourceType": "Bundle", "type": "collection", "entry": [\n' + _entry(patient_id, patient)
    for reading in readings:
        sdnn_ms = reading.hrv.sdnn_ms if isinstance(reading.hrv, Hrv) else None
        for kind, value in (
            (_HEART_RATE, reading.heart_rate_bpm),
            (_BREATHING, reading.breathing_rate_per_min),
            (_SDNN, sdnn_ms),
        ):
            if value is not None:
                observation_id = _id(reading.visit, kind[0])
                resource = _observation(reading, kind, value, patient_id) | {"id": observation_id}
                yield ",\n" + _entry(observation_id, resource)
    yield "\n]}\n"


def _observation(
    reading: StoredReading, kind: tuple[str, str, str, str], value: float, patient_id: str
) -> dict[str, object]:
    code, name, unit, ucum = kind
    observation: dict[str, object] = {
        "resourceType": "Observation",
        "status": "final",
        "category": [{"coding": [{"system": _CATEGORIES, "code": "vital-signs"}]}],
        "code": {"coding": [{"system": "http://loinc.org", "code": code, "display": name}]},
        "subject": {"reference": f"urn:uuid:{patient_id}"},
        "effectiveDateTime": reading.taken_at.isoformat(timespec="seconds"),
        "valueQuantity": {
            "value": round(value, 1),
            "unit": unit,
            "system": "http://unitsofmeasure.org",
            "code": ucum,
        },
        "method": {"text": "From the pulse in a video of the face, by a wellness device"},
    }
    notes = [reading.note, "The mirror's clock may have been wrong." if reading.time_in_doubt else ""]
    if any(notes):
        observation["note"] = [{"text": note} for note in notes if note]
    if "simulated" in reading.source.split(" + "):
        observation["meta"] = {"security": [_TEST_DATA]}
    return observation


def _id(*parts: object) -> str:
    return str(uuid.uuid5(_NAMESPACE, "/".join(map(str, parts))))


def _entry(resource_id: str, resource: object) -> str:
    return json.dumps({"fullUrl": f"urn:uuid:{resource_id}", "resource": resource})
