"""An order's patient in the archive. Its images must land under that patient, and no other."""

from collections.abc import Mapping

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.identity import NO_NAME, describe_patient, patient_key, stand_in_id
from filmroom.archive.queries import Query
from filmroom.capture.patient import species_of
from filmroom.dicom.values import date_key, display_name, fold
from filmroom.workflows.orders import fields
from filmroom.workflows.orders.content import Values
from filmroom.workflows.orders.values import bare
from filmroom.workflows.station.joining import PATIENT_FACTS, patient_facts

_IDENTITY = ("patient_name", "birth_date", "issuer")


def of_known_patient(archive: Archive, key: str, notes: list[str]) -> Values:
    """Unchecked, as another spelling would make another patient."""
    facts = patient_facts(archive, key)
    if caution := caution_about(facts):
        notes.append(caution)
    return _values(_leading_to(key, facts))


def _leading_to(key: str, facts: Mapping[str, str]) -> dict[str, str]:
    """The facts with which images land under that patient."""
    full = dict(facts)
    if not display_name(facts["PatientName"]):
        full["PatientName"] = NO_NAME
    full["PatientID"] = facts["PatientID"] or stand_in_id(key, full)
    # What a later image of the first study added is no part of the patient's key.
    born, issuer = {"PatientBirthDate": ""}, {"IssuerOfPatientID": ""}
    forms = (full, full | issuer, full | born, full | born | issuer)
    return next((form for form in forms if patient_key(form) == key), full)


def caution_about(facts: Mapping[str, str]) -> str:
    if facts["PatientID"] and display_name(facts["PatientName"]):
        return ""
    return (
        f"This patient has no {'name' if facts['PatientID'] else 'ID'}, and devices need one. "
        "The order gets a stand-in, which leads its images here; leave it as it is on the device."
    )


def recognised(archive: Archive, values: Values, notes: list[str]) -> Values:
    """A list often leaves out the birth date, without which the patient would be a new one."""
    if not (patient_id := values.get("patient_id")):
        return values
    query = Query(Level.PATIENT, exact={"PatientID": [patient_id]}, limit=200)
    holders = list(archive.index.find(query, PATIENT_FACTS))
    fitting = [facts for facts in holders if _agree(values, _values(facts))]
    if len(fitting) == 1:
        known = _values(_leading_to(fitting[0]["patient_key"], fitting[0]))
        taken = {name: known[name] for name in _IDENTITY if known[name] != values.get(name, "")}
        if taken:
            notes.append(f"ID {patient_id} was taken to be {describe_patient(fitting[0])}.")
        return values | taken
    if holders:
        others = " and ".join(map(describe_patient, holders[:5]))
        name = display_name(values.get("patient_name", "")) or "This order"
        notes.append(f"ID {patient_id} is also that of {others}. {name} counts as another patient.")
    return values


def _values(facts: Mapping[str, str]) -> Values:
    values = {field.name: facts.get(field.keyword, "") for field in fields.PATIENT}
    born = date_key(values["birth_date"]) or values["birth_date"]
    return values | {"birth_date": born, "microchip": facts.get("Microchip", "")}


def _agree(given: Values, known: Values) -> bool:
    names = [fold(display_name(side.get("patient_name", ""))) or NO_NAME for side in (given, known)]
    pairs: list[tuple[object, object]] = [
        (bare(given.get(name, "")), bare(known[name])) for name in ("birth_date", "issuer")
    ]
    # With a birth date, the archive takes them for one patient whatever else differs.
    if not given.get("birth_date"):
        pairs += [(given.get("sex"), known["sex"])]
        pairs += [(species_of(given.get("species", "")), species_of(known["species"]))]
    return names[0] == names[1] and all(a == b or not (a and b) for a, b in pairs)
