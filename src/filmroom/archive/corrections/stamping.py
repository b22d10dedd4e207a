"""Works out what a study's files must be told, given whose they were and whose they are now."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, select

from filmroom.archive import animals
from filmroom.archive.corrections.log import Plan
from filmroom.archive.corrections.stamp import (
    AGE,
    BODY,
    BREED,
    IDENTITY,
    NEUTERED,
    OWNER,
    ROLE,
    SEX,
    SPECIES,
    Stamp,
)
from filmroom.archive.corrections.values import BORN, Standing, age_at, species_text, strictly
from filmroom.archive.schema import study_terms
from filmroom.dicom.values import date_key
from filmroom.vet.description import Source

# A study's row, and the key and values of the patient that its files name.
Member = tuple[Mapping[Any, Any], str, Mapping[str, str]]


def stamp_for(
    db: Connection, plan: Plan, root: str, patient: Standing, members: Sequence[Member]
) -> Stamp:
    study, strict = members[0][0], strictly(patient.values)
    made_at = max(patient.changed_at, *(plan.changed_at.get(one["key"], 0) for one, *_ in members))
    # Retired, and of no use in a file that is told who it is.
    whole = {name: text for name, text in strict.items() if name != "OtherPatientIDs"}
    whole[ROLE] = whole[OWNER] and (whole[ROLE] or "OWNER")
    identity = {name: strict[name] for name in (*IDENTITY, SEX)}
    is_own = all(key == root for _, key, _ in members)
    if is_own and not patient.corrected:
        described = {name: whole[name] for name in (SPECIES, BREED, OWNER) if whole[name]}
        return Stamp(
            values=identity | described,
            for_strangers=whole,
            own_documents_only=True,
            made_at=made_at,
        )
    if is_own:
        # What nobody corrected stays as the device sent it, even if it is faulty.
        identity = {n: text for n, text in identity.items() if text and text == patient.values[n]}
    values = identity | patient.corrected
    age = {AGE: age_at(strict[BORN], study["StudyDate"])} if study[AGE] else {}
    if any(date_key(sent[BORN]) != strict[BORN] for *_, sent in members):
        values |= age
    is_strange = any(
        plan.root(key) != root or not plan.overruled.isdisjoint(plan.path(key))
        for _, key, _ in members
    )
    outdated = [
        field
        for keyword, field in (("PatientName", "animal_name"), (SEX, "sex"))
        if any(sent[keyword] != patient.values[keyword] for *_, sent in members)
    ]
    unknown = [NEUTERED]
    if any(one["key"] in plan.unweighed and plan.root(key) != root for one, key, _ in members):
        unknown += BODY
    has_strayed = any(
        not plan.strayed.isdisjoint((one["key"], *plan.path(key))) for one, key, _ in members
    )
    return Stamp(
        values=values,
        for_strangers=whole | age | dict.fromkeys(unknown, "") if is_strange else {},
        for_documents=whole if has_strayed and not is_strange else {},
        outdated=list(animals.OF_PATIENT) if is_strange else outdated,
        known_species="" if is_strange else _stated_species(db, study["id"]),
        made_at=made_at,
    )


def _stated_species(db: Connection, study: int) -> str:
    stated = select(study_terms.c.text).filter_by(
        study=study, field="species", source=Source.PRIVATE.value
    )
    return species_text(db.scalar(stated) or "")
