"""Finds the patients and studies that a change is about, and names them for the history."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, func, select

from filmroom.archive.audit import Action, Audit
from filmroom.archive.batches import batches
from filmroom.archive.corrections.log import Change, Kind
from filmroom.archive.schema import patients, studies
from filmroom.dicom.values import display_name
from filmroom.errors import NotFoundError
from filmroom.words import day_text

Row = Mapping[Any, Any]


def patient_row(db: Connection, key: str) -> Row:
    """One that has studies, which one that was merged into another has not."""
    has_studies = select(studies.c.id).where(studies.c.patient == patients.c.id).exists()
    found = db.execute(select(patients).filter_by(key=key).where(has_studies)).mappings().first()
    if found is None:
        raise NotFoundError("there is no such patient; they may have been merged into another")
    return found


def study_row(db: Connection, key: str) -> tuple[Row, Row]:
    """With its patient's."""
    study = db.execute(select(studies).filter_by(key=key, hidden=False)).mappings().first()
    if study is None:
        raise NotFoundError("there is no such study")
    return study, db.execute(select(patients).filter_by(id=study["patient"])).mappings().one()


def origins_of(db: Connection, study_ids: Iterable[int]) -> set[str]:
    """The keys of the patients that the studies' files name."""
    sent_for = func.coalesce(studies.c.origin, studies.c.patient)
    keys = select(patients.c.key).join(studies, sent_for == patients.c.id)
    return {
        key
        for some in batches(study_ids)
        for key in db.scalars(keys.where(studies.c.id.in_(some) | studies.c.joined.in_(some)))
    }


def name_patient(values: Row) -> str:
    name = display_name(values["PatientName"]) or "a patient without a name"
    return f"{name} ({values['PatientID'] or 'no ID'})"


def name_study(study: Row) -> str:
    about = f" “{study['StudyDescription']}”" if study["StudyDescription"] else ""
    return f"the study{about}" + (
        f" of {day_text(study['StudyDate'])}" if study["StudyDate"] else ""
    )


def record(audit: Audit, db: Connection, change: Change, undone_for: str | None = None) -> None:
    """In the audit trail, in the same transaction."""
    is_undo, of_patient = undone_for is not None, change.kind in (Kind.EDIT, Kind.MERGE)
    reason = undone_for if is_undo else change.reason
    detail = "Undone: " * is_undo + change.summary + (f". Reason: {reason}" if reason else "")
    deletes = change.kind in (Kind.DELETE, Kind.EMPTY) and not is_undo
    study = "" if of_patient or change.subject == change.target else change.subject
    about = [audit.subject(study=study, patient=change.target, db=db)]
    if change.kind in (Kind.MERGE, Kind.MOVE):  # it belongs in the trail of either patient
        sides = {change.target, *change.content.get("patients", [change.subject])}
        for key in sorted(sides - {about[0].patient_key}):
            other = audit.subject(patient=key, db=db)
            whose = {"patient_id": other.patient_id, "patient_name": other.patient_name}
            about.append(replace(about[0], patient_key=key, **whose))
    action = Action.DELETE if deletes else Action.CHANGE
    for subject in about:
        audit.record(action, subject=subject, detail=detail, db=db)
