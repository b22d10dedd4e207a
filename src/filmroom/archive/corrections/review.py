"""The flags that wait for a person, and what that person decides."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, Row, func, insert, select

from filmroom.archive.audit import Audit
from filmroom.archive.corrections import log
from filmroom.archive.corrections.log import Change, Kind, Signed
from filmroom.archive.corrections.schema import reviews
from filmroom.archive.corrections.settling import settle_patient
from filmroom.archive.corrections.subjects import name_patient, origins_of, record, study_row
from filmroom.archive.corrections.versions import VERSIONS, rivals, serve_anew
from filmroom.archive.database import Database
from filmroom.archive.flags import IS_OPEN, SHOWN_IN, SUBJECT, WITH_SUBJECTS, FlagKind
from filmroom.archive.identity import stable_key
from filmroom.archive.schema import flags, patients, studies
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.words import counted

_WHOSE = func.coalesce(studies.c.patient, flags.c.patient)
_shown = studies.alias()
_WAITING = (
    select(flags.c.kind, flags.c.detail, SUBJECT.label("subject"))
    .add_columns(patients.c.key.label("patient_key"), studies.c.key.label("study_key"))
    .add_columns(*patients.c["PatientName", "PatientID"], *flags.c["patient", "other"])
    .select_from(
        WITH_SUBJECTS.outerjoin(studies, studies.c.id == SHOWN_IN).join(
            patients, patients.c.id == _WHOSE
        )
    )
    .where(flags.c.kind.in_([kind.value for kind in FlagKind if kind.needs_review]), IS_OPEN)
    .where(
        select(_shown.c.id)
        .where(_shown.c.patient == patients.c.id, ~_shown.c.hidden)
        .where(flags.c.study.is_(None) | (_shown.c.id == studies.c.id))
        .exists()
    )
    .order_by(_WHOSE.desc(), flags.c.id.desc())
)
_IMAGE = re.compile(r"[Ii]mage (\S+)")


@dataclass(frozen=True)
class Case:
    """The open flags of one kind, on one patient or on one study."""

    kind: FlagKind
    patient_key: str
    # Empty if it is about the patient.
    study_key: str
    whose: str
    details: list[str] = field(default_factory=list)
    # The keys of patients whose flags say the same from their side.
    others: set[str] = field(default_factory=set)

    @property
    def key(self) -> str:
        """Changes when a flag is added, so nobody marks what they have not seen."""
        return stable_key(self.kind.value, self.patient_key, self.study_key, *sorted(self.details))

    def concerns(self, patient_key: str) -> bool:
        return patient_key == self.patient_key or patient_key in self.others

    @property
    def sop_instances(self) -> list[str]:
        """Those that its flags name."""
        named = (_IMAGE.search(detail) for detail in self.details)
        return list(dict.fromkeys(match[1] for match in named if match))

    def as_json(self) -> dict[str, object]:
        keys = {"patient_key": self.patient_key, "study_key": self.study_key or None}
        return {"key": self.key, "kind": self.kind.value, **keys, "details": self.details}


def _cases(db: Connection) -> list[tuple[Case, list[Row[*tuple[Any, ...]]]]]:
    found: dict[tuple[str, ...], tuple[Case, list[Row[*tuple[Any, ...]]]]] = {}
    seen = set()
    pairs: dict[tuple[int, int], tuple[str, ...]] = {}
    for row in db.execute(_WAITING):
        # Two patients with one ID are one question, though each has a flag.
        if mirrored := pairs.get((row.other, row.patient)):
            found[mirrored][0].others.add(row.patient_key)
            found[mirrored][1].append(row)
            continue
        name = row.kind, row.patient_key, row.study_key or ""
        if name not in found:
            found[name] = Case(FlagKind(row.kind), *name[1:], name_patient(row._mapping)), []
        found[name][1].append(row)
        pairs[row.patient, row.other] = name
        if (name, row.detail) not in seen:
            seen.add((name, row.detail))
            found[name][0].details.append(row.detail)
    return list(found.values())


class Review:
    def __init__(self, database: Database, audit: Audit) -> None:
        self._database, self._audit = database, audit

    def cases(self) -> list[Case]:
        """The newest patient first."""
        with self._database.reading() as db:
            return [case for case, _ in _cases(db)]

    def mark(self, case_key: str, by: Signed) -> Change:
        """As reviewed: it is right as it is."""
        with self._database.writing() as db:
            for case, rows in _cases(db):
                if case.key == case_key:
                    first, others = case.details[-1], len(case.details) - 1
                    more = f" and {counted(others, 'other flag')}" if others else ""
                    summary = f"Reviewed, for {case.whose}: “{first}”{more}"
                    keys = case.study_key or case.patient_key, case.patient_key
                    return self._close(db, log.enter(db, Kind.REVIEW, keys, summary, by), rows)
        raise NotFoundError("these flags have been dealt with, or added to; look at them again")

    def serve(self, study_key: str, object_keys: Collection[str], by: Signed) -> Change:
        """Serves these versions, which the study holds, and closes their conflicts."""
        with self._database.writing() as db:
            study, patient = study_row(db, study_key)
            uids = _sop_instances(db, study["id"], object_keys)
            choices, holders = {}, set()
            for versions in rivals(db, uids):
                if chosen := [one for one in versions if one.key in object_keys and not one.binned]:
                    if len(chosen) > 1 or len(versions) < 2:
                        raise FilmroomError("choose one version of an image that has several")
                    choices[chosen[0].key] = [one.key for one in versions]
                    holders |= {one.study for one in versions}
            if not choices or len(choices) != len(set(object_keys)):
                raise NotFoundError("this study has no such image")
            summary = f"Chose the served version of {counted(len(choices), 'image')}"
            summary += f" of {name_patient(patient)}"
            keys = study_key, patient["key"]
            change = log.enter(db, Kind.SERVE, keys, summary, by, choices=choices, instances=uids)
            serve_anew(db, uids)
            # So that a report on the chosen version is filed beside it, at a reindex too.
            for key in origins_of(db, holders) if len(holders) > 1 else ():
                settle_patient(db, key)
            conflicts = _WAITING.where(flags.c.kind == FlagKind.CONFLICT.value)
            named = set(uids)
            rows = [
                row
                for row in db.execute(conflicts.where(studies.c.id.in_(holders)))
                if named.intersection(_IMAGE.findall(row.detail))
            ]
            return self._close(db, change, rows)

    def _close(self, db: Connection, change: Change, rows: list[Row[*tuple[Any, ...]]]) -> Change:
        for row in rows:
            closed = {"change": change.id, "subject": row.subject, "detail": row.detail}
            db.execute(insert(reviews), closed)
        record(self._audit, db, change)
        return change


def _sop_instances(db: Connection, study: int, object_keys: Collection[str]) -> list[str]:
    held = db.execute(VERSIONS.where(studies.c.id == study))
    return [row.SOPInstanceUID for row in held if row.key in object_keys]
