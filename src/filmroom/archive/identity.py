"""Which patient an instance belongs to. A patient ID alone is not an identity."""

import re
from collections.abc import Mapping
from typing import Any

from blake3 import blake3

from filmroom.dicom.values import date_key, display_name, name_groups

# Devices need a name and an ID. These stand in on the order of a patient who lacks one, and
# lead the images back to that patient.
NO_NAME = "(no name)"
_STAND_IN_ID = re.compile("F([0-9A-F]{24})[0-9A-F]{6}")


def stable_key(*parts: str) -> str:
    """Names a patient or a study in links. It is the same after a reindex."""
    return blake3(ascii(parts).encode()).hexdigest(12)


def _name(text: str) -> str:
    name = next(filter(None, name_groups(text)), "")
    return "" if name == NO_NAME else name


def _birth_date(values: Mapping[str, str]) -> str:
    return date_key(values["PatientBirthDate"]) or values["PatientBirthDate"]


def stand_in_id(key: str, values: Mapping[str, str]) -> str:
    """With another name or birth date it is an ID like any other, and names another patient."""
    seal = stable_key(key, _name(values["PatientName"]), _birth_date(values))
    return f"F{key}{seal[:6]}".upper()


def patient_key(values: Mapping[str, str]) -> str:
    name, birth_date = _name(values["PatientName"]), _birth_date(values)
    match = _STAND_IN_ID.fullmatch(values["PatientID"])
    if match and match[0] == stand_in_id(match[1].lower(), values):
        return match[1].lower()
    if values["PatientID"]:
        return stable_key(values["IssuerOfPatientID"], values["PatientID"], name, birth_date)
    # Without an ID, two dogs called Max are one only if birth date and owner agree as well.
    facts = (name, birth_date, _name(values["ResponsiblePerson"]))
    return stable_key("", "", *facts, "" if all(facts) else values["StudyInstanceUID"])


def agree_within_study(known: Mapping[Any, str], new: Mapping[str, str]) -> bool:
    """A workstation's additions to a study often leave out the birth date or the issuer."""
    optional = (
        (_birth_date(known), _birth_date(new)),
        (known["IssuerOfPatientID"], new["IssuerOfPatientID"]),
    )
    return (
        known["PatientID"] == new["PatientID"]
        and _name(known["PatientName"]) == _name(new["PatientName"])
        and all(one == other or not (one and other) for one, other in optional)
        and (bool(new["PatientID"]) or not _owners_differ(known, new))
    )


def _owners_differ(known: Mapping[str, str], new: Mapping[str, str]) -> bool:
    one, other = _name(known["ResponsiblePerson"]), _name(new["ResponsiblePerson"])
    return bool(one and other and one != other)


def describe_patient(values: Mapping[Any, str]) -> str:
    name = display_name(values["PatientName"]) or "a patient without a name"
    day = date_key(values["PatientBirthDate"])
    return f"{name} (born {day[:4]}-{day[4:6]}-{day[6:]})" if day else name
