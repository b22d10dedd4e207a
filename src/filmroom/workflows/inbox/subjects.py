"""The patient's and the study's attributes for a film that is being filed."""

from collections.abc import Mapping
from datetime import datetime
from itertools import combinations
from typing import Any

from pydicom.config import RAISE
from pydicom.datadict import dictionary_VR
from pydicom.valuerep import validate_value

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.identity import patient_key
from filmroom.archive.queries import Match, Query
from filmroom.capture import Patient, Study
from filmroom.capture.animal import study_attributes
from filmroom.dicom.values import date_key, time_key
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.sr.value_rules import ENUMERATED
from filmroom.vet.lookup import key
from filmroom.vet.species import HUMAN
from filmroom.workflows.station import entries, joining

_SPECIES, _OWNER = "PatientSpeciesDescription", "ResponsiblePerson"
_IDENTIFYING = ("PatientID", "PatientName", "IssuerOfPatientID", "PatientBirthDate", _OWNER)
# The index fills these in from later images, so the patient's key may have been made without.
_LEARNT_LATER = ("PatientBirthDate", "IssuerOfPatientID", _OWNER)
_STUDY = (
    *("StudyInstanceUID", "StudyDate", "StudyTime", "StudyID", "StudyDescription"),
    *("AccessionNumber", "ReferringPhysicianName", "PatientSexNeutered"),
)
# Type 2C: present for an animal, even when empty.
_OF_ANIMALS = (
    *("PatientBreedDescription", "PatientBreedCodeSequence", "BreedRegistrationSequence"),
    *(_OWNER, "ResponsibleOrganization", "PatientSexNeutered"),
)


def new_study(uid: str, began: datetime, description: str) -> dict[str, str]:
    # The values are checked without their patient, who may be a person.
    study = Study(patient=Patient(id="-"), uid=uid, began=began, description=description)
    made = study.attributes() | {"StudyID": f"{began:%y%m%d%H%M%S}"}
    return {keyword: made[keyword] for keyword in _STUDY if made[keyword]}


def of_new_patient(typed: Mapping[str, str], study: Mapping[str, str]) -> dict[str, Any]:
    """Without a species, the patient is a person."""
    told = entries.filled(typed)
    if key(told.get("species", "")) in HUMAN:
        del told["species"]
    patient = entries.read(Patient, told)
    checked = Study(patient=patient, began=None)
    if not patient.species and (patient.owner or patient.breed):
        raise FilmroomError("give the species too; only an animal has an owner or a breed")
    if patient.birth_date and f"{patient.birth_date:%Y%m%d}" > study["StudyDate"]:
        raise FilmroomError("the patient was born after the film was printed")
    values = study_attributes(checked, []) if patient.species else patient.attributes()
    return _completed({name: value for name, value in values.items() if value} | dict(study))


def of_known_patient(archive: Archive, patient: str, study: Mapping[str, str]) -> dict[str, Any]:
    """With the very values that the index knows the patient by, even if they are not valid."""
    facts = _found(archive, Level.PATIENT, patient)
    recalled = joining.patient_facts(archive, patient)
    described = {name: facts[name] or recalled[name] for name in joining.PATIENT_FACTS}
    values = _valid(described) | dict(study)
    values.pop("OtherPatientIDs", None)  # retired
    for count in range(len(_LEARNT_LATER) + 1):
        for unknown in combinations(_LEARNT_LATER, count):
            identity = {name: "" if name in unknown else facts[name] for name in _IDENTIFYING}
            identity["PatientBirthDate"] = _mended_date(identity["PatientBirthDate"])
            if archive.corrections.patient_meant_by(patient_key(values | identity)) == patient:
                return _completed(values | identity)
    raise FilmroomError(
        "this patient has no ID, so a new study would become another patient; "
        "choose the study that they first came with"
    )


def of_known_study(archive: Archive, study_key: str) -> dict[str, Any]:
    facts = _found(archive, Level.STUDY, study_key)
    moment = {"StudyDate": date_key(facts["StudyDate"]), "StudyTime": time_key(facts["StudyTime"])}
    study = _valid({name: facts[name] for name in _STUDY} | moment)
    study["StudyInstanceUID"] = facts["StudyInstanceUID"]
    return of_known_patient(archive, facts["patient_key"], study)


def studies_of(archive: Archive, patient: str) -> list[Match]:
    query = Query(Level.STUDY, exact={"patient_key": [patient]})
    return list(archive.index.find(query, [*_STUDY, "ModalitiesInStudy"]))


def _found(archive: Archive, level: Level, link: str) -> Match:
    noun = level.name.lower()
    query = Query(level, exact={f"{noun}_key": [link]}, replaced=True)
    keywords = [*joining.PATIENT_FACTS, *(_STUDY if level == Level.STUDY else ())]
    for facts in list(archive.index.find(query, keywords)):
        return facts
    raise NotFoundError(f"there is no such {noun}")


def _mended_date(text: str) -> str:
    return date_key(text) or text


def _valid(values: Mapping[str, str]) -> dict[str, str]:
    """A device's faulty value is left empty."""
    kept = dict.fromkeys(values, "")
    for keyword, text in values.items():
        try:
            validate_value(dictionary_VR(keyword), text, RAISE)
        except ValueError:
            continue
        if text in ENUMERATED.get(keyword, (text,)) and "\\" not in text:
            kept[keyword] = text
    return kept


def _completed(values: dict[str, Any]) -> dict[str, Any]:
    """Any of an animal's attributes makes the patient one, and then all of them are needed."""
    role = values.pop("ResponsiblePersonRole", "")
    if values.get(_SPECIES):
        values = dict.fromkeys(_OF_ANIMALS) | values
    else:
        needed = () if values.get("PatientID") or not values.get(_OWNER) else (_OWNER,)
        dropped = {_SPECIES, *_OF_ANIMALS}.difference(needed)
        values = {name: value for name, value in values.items() if name not in dropped}
    if values.get(_OWNER):
        values["ResponsiblePersonRole"] = role or "OWNER"
    return values
