"""What a correction must not do."""

from sqlalchemy import Connection, select

from filmroom.archive import animals
from filmroom.archive.corrections.log import Plan
from filmroom.archive.corrections.stamp import SEX
from filmroom.archive.corrections.subjects import Row, name_patient, name_study
from filmroom.archive.corrections.values import BORN, strictly
from filmroom.archive.schema import drafts, patients, series, studies, study_terms
from filmroom.dicom.values import date_key, fold
from filmroom.errors import ConflictError
from filmroom.vet.description import Source
from filmroom.words import day_text

SPECIES_DIFFERS = "The species differs"
_SEXES = {"M": "Male", "F": "Female"}


def facts_of(db: Connection, patient: int, *, guesses: bool = True) -> dict[str, str]:
    """What is known of the animal. The latest study that tells a thing counts."""
    terms = (
        select(study_terms.c.field, study_terms.c.text)
        .join(studies)
        .where(studies.c.patient == patient, study_terms.c.field.in_(animals.OF_PATIENT))
        .order_by(*studies.c["StudyDate_key", "StudyTime_key", "id"])
    )
    terms = terms if guesses else terms.where(study_terms.c.source != Source.INFERRED.value)
    return {row.field: row.text for row in db.execute(terms)}


def differences(db: Connection, one: Row, other: Row) -> list[str]:
    sides = []
    for patient in (one, other):
        facts = facts_of(db, patient["id"])
        sex = _SEXES.get(patient[SEX]) or facts.get("sex", "").replace("Other", "")
        species = facts.get("species", "").replace("Unknown", "")
        sides.append((species, sex, facts.get("microchip", "")))
    openings = (SPECIES_DIFFERS, "The sex differs", "The microchip differs")
    return [
        f"{opening}: {ours} for {name_patient(one)}, and {theirs} for {name_patient(other)}."
        for opening, ours, theirs in zip(openings, *sides, strict=True)
        if ours and theirs and fold(ours) != fold(theirs)
    ]


def gaps_filled(source: Row, target: Row) -> dict[str, str]:
    """What a merge takes from the patient who goes, as the one who stays lacks it."""
    gaps = [name for name in ("PatientName", "PatientID", BORN) if not target[name]]
    gaps += ["IssuerOfPatientID"] * ("PatientID" in gaps)
    return {name: text for name, text in strictly({n: source[n] for n in gaps}).items() if text}


def require_joinable(db: Connection, source: Row, target: Row) -> None:
    """A study that a slip in the name has split becomes whole. Two visits must not become one."""
    shown = select(studies).filter_by(hidden=False)
    theirs = {
        row["StudyInstanceUID"]: row
        for row in db.execute(shown.filter_by(patient=target["id"])).mappings()
    }
    for ours in db.execute(shown.filter_by(patient=source["id"])).mappings().all():
        if (other := theirs.get(ours["StudyInstanceUID"])) is None:
            continue
        both = "both patients have a study with the same UID"
        days = [date_key(one["StudyDate"]) for one in (ours, other)]
        if all(days) and days[0] != days[1]:
            raise ConflictError(
                f"{both}, of {day_text(days[0])} and of {day_text(days[1])}, and they would become "
                "one study; move the other studies one by one"
            )
        if db.scalar(
            select(drafts.c.id).where(drafts.c.study_key.in_([ours["key"], other["key"]]))
        ):
            raise ConflictError(f"{both}, with a draft report; sign or discard that first")
        reported = select(series.c.study).filter_by(Manufacturer="Filmroom", Modality="SR")
        reported = reported.where(series.c.served_count > 0)
        if {ours["id"], other["id"]} == set(
            db.scalars(reported.where(series.c.study.in_([ours["id"], other["id"]])))
        ):
            raise ConflictError(
                f"{both}, and each has measurements or reports, of which one set would hide the "
                "other; delete one set first"
            )


def require_no_clash(db: Connection, study: Row, target: Row) -> None:
    same = {"StudyInstanceUID": study["StudyInstanceUID"], "hidden": False}
    if target["id"] and (
        clash := db.execute(select(studies).filter_by(patient=target["id"], **same))
        .mappings()
        .first()
    ):
        raise ConflictError(
            f"{name_patient(target)} already has a study with this UID, {name_study(clash)}. "
            "If the two patients are one, merge them; if this is a wrong copy, delete it"
        )


def holder_of(db: Connection, plan: Plan, key: str) -> Row | None:
    """The patient who shows the studies that arrived under that key, or were moved to it."""
    row = select(patients.c.id).filter_by(key=key).scalar_subquery()
    held = select(studies.c.id).where((studies.c.patient == row) | (studies.c.origin == row))
    if key not in plan.moved.values() and db.scalar(held.limit(1)) is None:
        return None
    return db.execute(select(patients).filter_by(key=plan.root(key))).mappings().first()


def require_no_capture(db: Connection, before: Plan, after: Plan, merging: str) -> None:
    """Only a merge makes two patients one. An edit or an undo must not do so in passing."""
    for key in after.aliases:
        was_one = before.root(key) == before.root(after.into[key])
        stays_merged = key in before.aliases or key not in before.into
        if (was_one and stays_merged) or before.root(key) == merging:
            continue
        if holder := holder_of(db, before, key):
            raise ConflictError(
                f"the patient would get the name, ID and birth date of {name_patient(holder)}. "
                + (
                    "Undo the later edit first"
                    if was_one
                    else "If they are one patient, merge them; if not, give another ID"
                )
            )
    # Details that still lead to a merged patient cannot also lead to this one.
    for key, owner in after.blocked - before.blocked:
        if after.root(key) != after.root(owner):
            raise ConflictError(
                "these details belong to a patient who was merged into another; "
                "undo that merge first, or give another ID"
            )
