"""A patient's corrected values, and the stamp that carries them into a study's files."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from filmroom.archive.attributes import BY_KEYWORD, STORED_AT, Level
from filmroom.archive.corrections.revision import is_valid
from filmroom.archive.corrections.stamp import (
    AGE,
    BODY,
    BREED,
    IDENTITY,
    MICROCHIP,
    NEUTERED,
    OWNER,
    ROLE,
    SEX,
    SPECIES,
)
from filmroom.capture.animal import age_on
from filmroom.capture.patient import UNKNOWN_SPECIES, species_of
from filmroom.dicom.values import date_key, fold
from filmroom.vet.breeds import breeds_named

OF_PATIENT = tuple(attribute.keyword for attribute in STORED_AT[Level.PATIENT])
OF_STUDY = (AGE, NEUTERED, *BODY)
BORN = "PatientBirthDate"
_SEARCHED = (
    *("PatientName", "PatientID", "OtherPatientIDs"),
    *(OWNER, "ResponsibleOrganization", "AccessionNumber"),
)
_KEYWORDS = {
    "species": SPECIES,
    "breed": BREED,
    "sex": SEX,
    "neutered": NEUTERED,
    "owner": OWNER,
    "microchip": MICROCHIP,
}
_SPELLINGS = {
    SEX: {"Male": "M", "Female": "F", "Other": "O"},
    NEUTERED: {"Neutered": "ALTERED", "Intact": "UNALTERED"},
}


def search_text(row: Mapping[Any, Any]) -> str:
    """What the one search box looks through."""
    return fold(" ".join(row[keyword] for keyword in _SEARCHED if keyword in row))


def columns_for(values: Mapping[str, str]) -> dict[str, object]:
    row: dict[str, object] = dict(values)
    for keyword, text in values.items():
        attribute = BY_KEYWORD[keyword]
        row.update(zip(attribute.key_columns, attribute.keys(text), strict=True))
    return row


def from_facts(facts: Mapping[str, str], sent: Mapping[str, str]) -> dict[str, str]:
    """The attributes that corrections of an animal's description come to."""
    values = {_KEYWORDS[name]: text for name, text in facts.items() if name in _KEYWORDS}
    for keyword in _SPELLINGS.keys() & values.keys():
        values[keyword] = _SPELLINGS[keyword].get(values[keyword], "")
    if OWNER in values:
        values[OWNER] = values[OWNER].replace(", ", "^", 1)
        values[ROLE] = "OWNER" if values[OWNER] else ""
    if values.get(SPECIES) == "Human":
        return values | {SPECIES: "", BREED: "", NEUTERED: ""}
    if SPECIES in values:
        species = species_of(values[SPECIES])
        values[SPECIES] = species_text(values[SPECIES]) or UNKNOWN_SPECIES
        # A dog that was corrected to a cat is no longer a beagle.
        if breeds_named(sent[BREED]) and not (species and breeds_named(sent[BREED], species)):
            values.setdefault(BREED, "")
    return values


def species_text(name: str) -> str:
    species = species_of(name)
    return species.code.meaning if species and species.code else name


def strictly(values: Mapping[str, str]) -> dict[str, str]:
    """A device's faulty value is mended or left empty before it goes into another's file."""
    mended = dict(values)
    for keyword, text in values.items():
        if keyword == BORN:
            mended[keyword] = date_key(text)
        elif keyword in _SPELLINGS:
            mended[keyword] = text if text in _SPELLINGS[keyword].values() else ""
        elif keyword not in (*IDENTITY, MICROCHIP) and not is_valid(keyword, text):
            mended[keyword] = ""
    return mended


def age_at(born: str, day: str) -> str:
    born, day = date_key(born), date_key(day)
    if not (born and day and born <= day):
        return ""
    age = age_on(datetime.date.fromisoformat(born), datetime.date.fromisoformat(day))
    return age if len(age) == 4 else ""


@dataclass(frozen=True)
class Standing:
    """A patient after all corrections."""

    id: int
    values: dict[str, str]
    # What users have set, which includes some attributes that are not the patient row's.
    corrected: dict[str, str]
    changed_at: float
