"""What was stored although something about it is wrong."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, case, func, insert, select

from filmroom.archive.corrections.schema import reviews
from filmroom.archive.identity import describe_patient
from filmroom.archive.prepared import Prepared
from filmroom.archive.schema import flags, patients, series, studies

NO_ID = "This patient has no ID."
SHARED_ID = "The ID "
SHARED_STUDY_UID = "This study's UID is also used for another patient."
SHARED_SERIES_UID = ("The UID of series ", " is also used in another study.")
# A device that reuses one ID or UID for ever must not make each store slower than the last.
MAX_OTHERS = 10


class FlagKind(StrEnum):
    IDENTITY = "identity"
    CONFLICT = "conflict"
    REUSED_UID = "reused-uid"
    INCOMPLETE = "incomplete"
    RETURNED = "returned"
    CHARSET = "charset"
    ODD_VALUE = "odd-value"

    @property
    def needs_review(self) -> bool:
        """Whether a person could be misled. The other kinds are notes on a device's habits."""
        return self not in (FlagKind.CHARSET, FlagKind.ODD_VALUE)


class Flag(NamedTuple):
    kind: FlagKind
    detail: str


RETURNED = Flag(
    FlagKind.RETURNED,
    "Images that had been deleted were sent again, so they were taken out of the bin.",
)

_KNOWN = Prepared(
    select(flags.c.id).where(
        flags.c.patient == bindparam("patient"),
        flags.c.detail == bindparam("detail"),
        flags.c.study.is_not_distinct_from(bindparam("study")),
    )
)


def raise_flag(
    db: Connection, patient: int, study: int | None, flag: Flag, other: int | None = None
) -> bool:
    """False if it was there already."""
    row = {"patient": patient, "study": study, "detail": flag.detail}
    if is_new := not _KNOWN.run(db, row):
        db.execute(insert(flags), row | {"kind": flag.kind.value, "other": other})
    return is_new


def flag_shared_id(db: Connection, patient: int, values: Mapping[Any, str]) -> list[Flag]:
    """Flags this patient and the others who have its ID. Returns the flags that are new."""
    if not (shared := values["PatientID"]):
        return []
    others = select(patients).filter_by(PatientID=shared, joined=None)
    others = others.where(patients.c.id != patient).order_by(patients.c.id.desc())
    raised = []
    for other in db.execute(others.limit(MAX_OTHERS)).mappings().all():
        issuers = other["IssuerOfPatientID"], values["IssuerOfPatientID"]
        if issuers[0] == issuers[1] or not all(issuers):
            for own, number, named in (
                (patient, other["id"], other),
                (other["id"], patient, values),
            ):
                detail = f"{SHARED_ID}{shared} is also used by {describe_patient(named)}."
                if raise_flag(db, own, None, flag := Flag(FlagKind.IDENTITY, detail), number):
                    raised.append(flag)
    return raised


flagged_study, _study, _patient = studies.alias(), studies.alias(), patients.alias()
flagged_patient = patients.alias()
_other = patients.alias()
WITH_SUBJECTS = flags.join(flagged_patient, flagged_patient.c.id == flags.c.patient).outerjoin(
    flagged_study, flagged_study.c.id == flags.c.study
)
# The key by which a review names what was flagged.
SUBJECT = func.coalesce(flagged_study.c.key, flagged_patient.c.key)
# Where a study's flag is shown. Null for a patient's.
SHOWN_IN = func.coalesce(flagged_study.c.joined, flagged_study.c.id)
_SHOWN_AS = func.coalesce(flagged_patient.c.joined, flagged_patient.c.id)
_SHOWN = select(_study.c.id).where(~_study.c.hidden)
_ID_IS_SHARED = (
    _SHOWN.join(_patient, _patient.c.id == _study.c.patient)
    .where(_patient.c.PatientID == flagged_patient.c.PatientID, _patient.c.id != _SHOWN_AS)
    .where(
        flags.c.other.is_(None)
        | select(_other.c.id)
        .where(_other.c.id == flags.c.other)
        .where(func.coalesce(_other.c.joined, _other.c.id) == _patient.c.id)
        .correlate(flags, _patient)
        .exists()
    )
    .correlate(flags, flagged_patient)
)
_UID_IS_SHARED = _SHOWN.where(
    _study.c.StudyInstanceUID == flagged_study.c.StudyInstanceUID, _study.c.id != SHOWN_IN
).correlate(flagged_study)
_series, (_before, _after) = series.alias(), SHARED_SERIES_UID
_NAMED_SERIES = func.replace(func.replace(flags.c.detail, _before, ""), _after, "")
_SERIES_IS_SHARED = (
    _SHOWN.join(_series, _series.c.study == _study.c.id)
    .where(_series.c.SeriesInstanceUID == _NAMED_SERIES, _study.c.id != SHOWN_IN)
    .correlate(flags, flagged_study)
)
# Nobody has reviewed it, and no correction or deletion has done away with its cause.
IS_OPEN = ~(
    select(reviews.c.id)
    .where(reviews.c.subject == SUBJECT, reviews.c.detail == flags.c.detail)
    .correlate(flags, flagged_study, flagged_patient)
    .exists()
) & case(
    (flags.c.detail == NO_ID, flagged_patient.c.PatientID == ""),
    (flags.c.detail == SHARED_STUDY_UID, _UID_IS_SHARED.exists()),
    (flags.c.detail.startswith(SHARED_ID), _ID_IS_SHARED.exists()),
    (flags.c.detail.startswith(_before), _SERIES_IS_SHARED.exists()),
    else_=flags.c.id.is_not(None),
)
