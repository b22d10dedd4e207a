"""Edits a patient, merges two, moves a study, and undoes any change. Each is all or nothing."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from sqlalchemy import Connection, delete, func, insert, select

from filmroom.archive import animals
from filmroom.archive.audit import Audit
from filmroom.archive.corrections import guards, log
from filmroom.archive.corrections.bin import restore
from filmroom.archive.corrections.log import Change, Kind, Plan, Signed
from filmroom.archive.corrections.schema import changes, reviews, touched
from filmroom.archive.corrections.settling import as_sent, resettling, settle_all
from filmroom.archive.corrections.stamp import BODY, SEX
from filmroom.archive.corrections.subjects import (
    Row,
    name_patient,
    name_study,
    origins_of,
    patient_row,
    record,
    study_row,
)
from filmroom.archive.corrections.values import BORN, OF_PATIENT
from filmroom.archive.corrections.versions import serve_anew
from filmroom.archive.database import Database
from filmroom.archive.identity import patient_key, stable_key
from filmroom.archive.links import ending_misled_links
from filmroom.archive.schema import corrections, patients, studies
from filmroom.errors import ConflictError, FilmroomError
from filmroom.words import day_text

LABELS = {
    "PatientName": "name",
    "PatientID": "ID",
    "IssuerOfPatientID": "issuer",
    BORN: "birth date",
    SEX: "sex",
}
_SEXES = {"M": "Male", "F": "Female", "O": "Other", "": ""}


class Corrections:
    def __init__(self, database: Database, audit: Audit) -> None:
        self._database, self._audit = database, audit
        with database.reading() as db:
            pending = db.scalar(select(touched.c.key).where(touched.c.pending).limit(1))
        if pending:
            with database.writing() as db:
                settle_all(db)

    def edit(
        self, key: str, values: Mapping[str, str], facts: Mapping[str, str], by: Signed
    ) -> Change:
        """`values` are by keyword, and `facts` are of an animal's description. Both are checked."""
        with self._database.writing() as db:
            patient = patient_row(db, key)
            known = guards.facts_of(db, patient["id"], guesses=False)
            values = {name: text for name, text in values.items() if text != patient[name]}
            facts = {name: text for name, text in facts.items() if text != known.get(name, "")}
            if not (values or facts):
                raise FilmroomError("nothing was changed")
            said = [(LABELS[name], patient[name], text) for name, text in values.items()]
            said += [(name, known.get(name, ""), text) for name, text in facts.items()]
            summary = f"Edited {name_patient(patient)}: " + "; ".join(_told(*one) for one in said)
            if SEX in values and "sex" in known:
                facts["sex"] = _SEXES[values[SEX]]
            with self._changing(db, [key]):
                change = _enter(db, Kind.EDIT, key, patient, summary, by, values=values)
                signed = {"author": by.author, "made_at": time.time(), "change": change.id}
                for name, text in facts.items():
                    row = {"subject": key, "field": name, "text": text}
                    db.execute(insert(corrections), row | signed)
            return self._finished(db, change)

    def differences(self, key: str, other: str) -> list[str]:
        """What speaks against two patients being one."""
        with self._database.reading() as db:
            return guards.differences(db, patient_row(db, key), patient_row(db, other))

    def merge(
        self, key: str, into: str, by: Signed, *, despite_differences: bool = False
    ) -> Change:
        with self._database.writing() as db:
            source, target = patient_row(db, key), patient_row(db, into)
            if key == into:
                raise FilmroomError("a patient cannot be merged with themselves")
            if (found := guards.differences(db, source, target)) and not despite_differences:
                raise ConflictError(
                    f"{' '.join(found)} Merge them only if you are sure that they are one patient, "
                    "and confirm that"
                )
            guards.require_joinable(db, source, target)
            gaps = guards.gaps_filled(source, target)
            overruled = any(line.startswith(guards.SPECIES_DIFFERS) for line in found)
            summary = f"Merged {name_patient(source)} into {name_patient(target)}"
            with self._changing(db, [key, into], merging=key):
                change = _enter(
                    db, Kind.MERGE, key, target, summary, by, values=gaps, overruled=overruled
                )
            return self._finished(db, change)

    def move(
        self, study_key: str, to: str | Mapping[str, str], by: Signed, *, keep_weight: bool = False
    ) -> Change:
        """To the patient with that key, or to a new one with those values."""
        with self._database.writing() as db:
            study, source = study_row(db, study_key)
            uid, plan = study["StudyInstanceUID"], Plan.read(db)
            target = patient_row(db, to) if isinstance(to, str) else _new_patient(db, plan, to, uid)
            if target["key"] == source["key"]:
                raise FilmroomError("the study already belongs to this patient")
            guards.require_no_clash(db, study, target)
            guests = select(studies.c.key).filter_by(joined=study["id"])
            # More of it may arrive under any name that its patient has had.
            later = {stable_key(key, uid) for key in plan.households([source["key"]])}
            moving = sorted({study_key, *db.scalars(guests), *(later - plan.moved.keys())})
            summary = (
                f"Moved {name_study(study)} from {name_patient(source)} to {name_patient(target)}"
            )
            if any(study[name] for name in BODY):
                summary += f", {'with' if keep_weight else 'without'} its weight and size"
            involved = sorted({source["key"], *origins_of(db, [study["id"]])})
            content = {"studies": moving, "patients": involved, "keeps_weight": keep_weight}
            with self._changing(db, [target["key"], *involved]):
                change = _enter(db, Kind.MOVE, study_key, target, summary, by, **content)
            return self._finished(db, change)

    def undo(self, number: int, by: Signed) -> Change:
        """Later changes stand, as if this one had never been made."""
        with self._database.writing() as db:
            change = log.get_change(db, number)
            if change.kind in (Kind.EDIT, Kind.MERGE, Kind.MOVE):
                keys = [change.target, *change.content.get("patients", [change.subject])]
                with self._changing(db, keys):
                    log.strike(db, change, by)
                    db.execute(delete(corrections).filter_by(change=number))
            else:
                log.strike(db, change, by)
                db.execute(delete(reviews).filter_by(change=number))
                if change.kind is Kind.DELETE:
                    restore(db, number)
                elif change.kind is Kind.SERVE:
                    serve_anew(db, change.content["instances"])
            return self._finished(db, log.get_change(db, number), undone_for=by.reason)

    def history(self, patient: str = "", *, limit: int = 100, offset: int = 0) -> list[Change]:
        """Newest first. A patient's includes that of those who were merged into them."""
        with self._database.reading() as db:
            if not patient:
                return log.read_changes(db, limit=limit, offset=offset)
            keys = Plan.read(db).households([patient])
            own = select(studies.c.key).join(patients).where(patients.c.key.in_(keys))
            about = changes.c.subject.in_(keys) | changes.c.target.in_(keys)
            about |= changes.c.subject.in_(own) | changes.c.content.contains(
                f'"{patient}"', autoescape=True
            )
            return log.read_changes(db, about, limit=limit, offset=offset)

    def patient_meant_by(self, key: str) -> str:
        """Where images with that patient key are shown."""
        with self._database.reading() as db:
            return Plan.read(db).root(key)

    def study_meant_by(self, key: str) -> str:
        host = studies.alias()
        joined = select(host.c.key).join(studies, studies.c.joined == host.c.id)
        with self._database.reading() as db:
            return db.scalar(joined.where(studies.c.key == key)) or key

    def version(self) -> tuple[object, ...]:
        """Differs after any correction, deletion or undo, in any process. For caches."""
        latest = (changes.c.id, changes.c.undone_at, corrections.c.id)
        with self._database.reading() as db:
            asked = select(*(select(func.max(column)).scalar_subquery() for column in latest))
            return tuple(db.execute(asked).one())

    @contextmanager
    def _changing(self, db: Connection, keys: list[str], merging: str = "") -> Iterator[None]:
        before = Plan.read(db)
        with ending_misled_links(db, self._audit), resettling(db, keys):
            yield
            guards.require_no_capture(db, before, Plan.read(db), merging)

    def _finished(self, db: Connection, change: Change, undone_for: str | None = None) -> Change:
        if change.kind is Kind.EDIT:  # an animal's name is in no stamp
            own = select(studies.c.id).join(patients)
            meant = Plan.read(db).root(change.target)
            for study in db.scalars(own.where(patients.c.key == meant)).all():
                animals.renew_terms(db, study)
        record(self._audit, db, change, undone_for)
        return change


def _told(label: str, old: str, new: str) -> str:
    old, new = (day_text(text) if label == LABELS[BORN] else text for text in (old, new))
    return f"{label} {f'“{old}”' if old else 'none'} → {f'“{new}”' if new else 'none'}"


def _enter(
    db: Connection, kind: Kind, subject: str, target: Row, summary: str, by: Signed, **more: object
) -> Change:
    """Called while the patients are unsettled."""
    own = select(studies.c.StudyInstanceUID).join(patients).where(patients.c.key == target["key"])
    uids = target.get("uids") or list(db.scalars(own))
    keys = subject, target["key"]
    return log.enter(db, kind, keys, summary, by, base=as_sent(target), uids=uids, **more)


def _new_patient(db: Connection, plan: Plan, values: Mapping[str, str], uid: str) -> Row:
    whole = dict.fromkeys(OF_PATIENT, "") | dict(values)
    key = patient_key(whole | {"StudyInstanceUID": uid})
    if holder := guards.holder_of(db, plan, key):
        raise ConflictError(
            f"{name_patient(holder)} has, or had, this name, ID and birth date; "
            "choose that patient, or give the new one another ID"
        )
    if plan.root(key) != key or key in plan.edits:
        raise ConflictError("an earlier correction has used these details; give another ID")
    return whole | {"key": key, "sent": None, "id": None, "uids": [uid]}
