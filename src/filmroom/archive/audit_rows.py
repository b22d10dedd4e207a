"""Entries of the audit trail as rows, and the names that are copied into them."""

import re
from collections.abc import Sequence

from sqlalchemy import Connection, bindparam, insert, select

from filmroom.archive.audit_entry import Entry, Subject
from filmroom.archive.audit_schema import audit, audit_patients
from filmroom.archive.identity import stable_key
from filmroom.archive.prepared import Prepared
from filmroom.archive.schema import instances, objects, patients, series, studies
from filmroom.dicom.values import date_key, display_name, fold

_MAX_CHARACTERS = 2000
# Neither database takes all of these.
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")

_PATIENT = select(*patients.c["key", "PatientID", "PatientName"])
_STUDY = _PATIENT.add_columns(
    *studies.c["key", "StudyInstanceUID", "StudyDate", "StudyDescription"]
).join_from(patients, studies)
_OF_OBJECT = _STUDY.join(series, series.c.study == studies.c.id).join(instances).join(objects)
_BY = {
    "patient": Prepared(_PATIENT.where(patients.c.key == bindparam("wanted"))),
    "study": Prepared(_STUDY.where(studies.c.key == bindparam("wanted"))),
    "checksum": Prepared(_OF_OBJECT.where(objects.c.checksum == bindparam("wanted"))),
}
_ADD = Prepared(insert(audit).inline())
_NAMES = Prepared(select(audit_patients.c.words).filter_by(patient_key=bindparam("wanted")))
_ADD_NAME = Prepared(insert(audit_patients).inline())


def storable(text: str) -> str:
    cut = text if len(text) <= _MAX_CHARACTERS else text[:_MAX_CHARACTERS] + "…"
    return _UNSTORABLE.sub("\ufffd", cut)


def unfiled(patient_id: str, patient_name: str) -> Subject:
    """A patient whom the index need not know, as on an order."""
    key = stable_key("unfiled", patient_id, patient_name) if patient_id or patient_name else ""
    return Subject(key, patient_id, patient_name)


def find_subject(db: Connection, by: str, wanted: str) -> Subject | None:
    """By the key of a `patient` or a `study`, or by an object's `checksum`."""
    for row in _BY[by].run(db, {"wanted": storable(wanted)}):
        if by == "patient":
            return Subject(*row)
        day = date_key(row[5])
        label = f"{day and f'{day[:4]}-{day[4:6]}-{day[6:]}'} {row[6]}".strip()
        return Subject(*(*row[:5], label))
    return None


def write_entries(db: Connection, entries: Sequence[Entry]) -> None:
    for entry in entries:
        actor = entry.actor
        texts = {"who": actor.name, "entrance": actor.entrance.value, "address": actor.address}
        texts |= {"action": entry.action.value, "outcome": entry.outcome.value}
        texts |= {"detail": entry.detail} | vars(entry.subject)
        _ADD.run(db, {"at": entry.at} | {name: storable(text) for name, text in texts.items()})
    for subject in {entry.subject for entry in entries if entry.subject.patient_key}:
        key = storable(subject.patient_key)
        words = storable(fold(f"{display_name(subject.patient_name)} {subject.patient_id}"))
        if (words,) not in _NAMES.run(db, {"wanted": key}):
            _ADD_NAME.run(db, {"patient_key": key, "words": words})
