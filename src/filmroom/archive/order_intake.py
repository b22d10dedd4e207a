"""Takes in orders: tells new from known, and fills what a device must not find empty."""

import json
import struct
import time
from dataclasses import dataclass, field

from pydicom.dataset import Dataset
from sqlalchemy import Connection, bindparam, insert, select, update

from filmroom.archive.corrections.log import Plan
from filmroom.archive.corrections.ordered import renamed
from filmroom.archive.identity import stable_key
from filmroom.archive.order import (
    DATE,
    STEPS,
    TIME,
    Order,
    OrderState,
    content_columns,
    is_same_patient,
    name_words,
    read_orders,
    text_of,
)
from filmroom.archive.order_schema import orders
from filmroom.archive.prepared import Prepared
from filmroom.dicom import uids
from filmroom.dicom.fields import Fields, encode_fields, fields_of
from filmroom.dicom.values import date_key, display_name, fold, time_key
from filmroom.errors import FilmroomError, InvalidDataError

_STEP_ID, _STEP_TEXT = "ScheduledProcedureStepID", "ScheduledProcedureStepDescription"
_NUMBERS = ("StudyInstanceUID", "AccessionNumber", "RequestedProcedureID", "PatientID")
# Images wait while an import holds the index, so each row must be quick.
_SAME = Prepared(select(orders.c.id).filter_by(fingerprint=bindparam("fingerprint")))
_ADD = Prepared(insert(orders).returning(orders.c.id))
_WRITE = Prepared(update(orders).filter_by(id=bindparam("number")))


class BadOrderError(FilmroomError):
    """`position` counts the data sets that were given, from 0."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


@dataclass(frozen=True)
class Intake:
    added: list[Order] = field(default_factory=list)
    # Given before, exactly so.
    known: list[Order] = field(default_factory=list)
    # Given before with other content, and still scheduled: the new content now stands.
    updated: list[Order] = field(default_factory=list)
    # Given before with other content, but already begun or closed: left as it was.
    kept: list[Order] = field(default_factory=list)


def steps_of(dataset: Dataset, position: int = 0) -> list[Fields]:
    """One entry for each scheduled step, as a worklist lists them."""
    try:
        fields = fields_of(dataset)
        # One entry that cannot be written would end every device's worklist.
        encode_fields(fields, "utf_8", implicit=False)
    except (UnicodeError, struct.error) as error:
        raise BadOrderError(f"a value cannot be written as DICOM: {error}", position) from error
    except InvalidDataError as error:
        raise BadOrderError(str(error), position) from error
    if not (fields.get("PatientName", "").strip("^= ") or fields.get("PatientID")):
        raise BadOrderError("an order needs the patient's name or ID", position)
    steps = fields.get(STEPS) or [{}]
    for step in steps:
        if (day := step.get(DATE)) and not date_key(day):
            raise BadOrderError(f"the scheduled date {day!r} is not a date (YYYYMMDD)", position)
        if (hour := step.get(TIME)) and not time_key(hour):
            raise BadOrderError(f"the scheduled time {hour!r} is not a time (HHMMSS)", position)
    return [fields | {STEPS: [step]} for step in steps]


def filled(given: Fields, number: int, earlier: Fields | None = None) -> Fields:
    """The type 1 keys of PS3.4 table K.6-1. Devices may hold the numbers of an `earlier` form."""
    fields, step = dict(given), dict(given[STEPS][0])
    today, before = time.strftime("%Y%m%d"), earlier[STEPS][0] if earlier else {}
    own = f"F{today[2:]}-{number}"
    for keyword in _NUMBERS:
        made = uids.new_uid() if keyword == "StudyInstanceUID" else own
        fields[keyword] = fields.get(keyword) or (earlier or {}).get(keyword) or made
    if not fields.get("PatientName", "").strip("^= "):
        fields["PatientName"] = fields["PatientID"]
    step[_STEP_ID] = step.get(_STEP_ID) or before.get(_STEP_ID) or own
    step[DATE] = date_key(step.get(DATE, "")) or before.get(DATE) or today
    usual = time.strftime("%H%M%S") if step[DATE] == today else "080000"
    step[TIME] = step.get(TIME, "").replace(":", "") or before.get(TIME) or usual
    wanted = (
        fields.get("RequestedProcedureDescription")
        or _meaning(fields, "RequestedProcedureCodeSequence")
        or step.get(_STEP_TEXT)
        or _meaning(step, "ScheduledProtocolCodeSequence")
        or "Examination"
    )
    fields["RequestedProcedureDescription"] = wanted
    step[_STEP_TEXT] = step.get(_STEP_TEXT) or wanted
    for fact in ("Species", "Breed"):
        if meaning := _meaning(fields, f"Patient{fact}CodeSequence"):
            keyword = f"Patient{fact}Description"
            fields[keyword] = fields.get(keyword) or meaning
    if fields.get("ResponsiblePerson") and not fields.get("ResponsiblePersonRole"):
        fields["ResponsiblePersonRole"] = "OWNER"
    return fields | {STEPS: [step]}


def _meaning(fields: Fields, sequence: str) -> str:
    return next((item.get("CodeMeaning", "") for item in fields.get(sequence, ())), "")


def _said(fields: Fields) -> Fields:
    return {
        name: value if isinstance(value, str) else [_said(item) for item in value]
        for name, value in fields.items()
        if value
    }


def _fingerprint(given: Fields) -> str:
    return stable_key(json.dumps(_said(given), sort_keys=True))


def _identity(given: Fields) -> str:
    """What makes a changed order the same order. Empty if its source gave it no number."""
    numbered = text_of(given, _STEP_ID), given.get("RequestedProcedureID", "")
    # One visit's number may cover several procedures, and one must not replace another.
    wanted = given.get("RequestedProcedureDescription") or text_of(given, _STEP_TEXT)
    procedure = [] if any(numbered) else fold(wanted).split()
    if uid := given.get("StudyInstanceUID"):
        request = [uid]
    elif accession := given.get("AccessionNumber"):
        request = [accession, given.get("PatientID", ""), *name_words(given), numbered[1]]
    else:
        return ""
    return stable_key(*request, numbered[0] or text_of(given, "Modality"), *procedure)


def take_in(db: Connection, batch: list[list[Fields]], by: str, *, again: bool) -> Intake:
    """`batch` has the steps of each data set."""
    entries = [
        (position, given, _fingerprint(given))
        for position, steps in enumerate(batch)
        for given in steps
    ]
    result, siblings = Intake(), dict[int, Order]()
    # Two entries of one batch are never versions of each other.
    taken = {number for *_, mark in entries for (number,) in _SAME.run(db, {"fingerprint": mark})}
    for position, given, fingerprint in entries:
        if not again and (same := _SAME.run(db, {"fingerprint": fingerprint})):
            (siblings[position],) = read_orders(db, orders.c.id == max(same)[0])
            result.known.append(siblings[position])
            continue
        identity = _identity(given)
        versions = read_orders(db, orders.c.identity == identity) if identity and not again else []
        earlier = next((order for order in versions if order.id not in taken), None)
        if earlier and given.get("PatientID", "") not in ("", earlier.patient_id):
            earlier = None
        if earlier and earlier.state is not OrderState.SCHEDULED:
            result.kept.append(earlier)
            continue
        if earlier:
            number, fields = earlier.id, filled(given, earlier.id, earlier.fields)
        else:
            number = _new_row(db, by)
            shared = siblings[position].fields if position in siblings else {}
            fields = filled(given, number, {**shared, STEPS: [{}]})
        if given.get("StudyInstanceUID"):
            check_study_is_own(db, fields, number, position)
        marks = {"fingerprint": fingerprint, "identity": identity, "changed_at": time.time()}
        _WRITE.run(db, content_columns(fields) | marks | {"number": number})
        (siblings[position],) = read_orders(db, orders.c.id == number)
        (result.updated if earlier else result.added).append(siblings[position])
        taken.add(number)
    return result


def _new_row(db: Connection, by: str) -> int:
    row: dict[str, object] = {c.name: "" for c in orders.c if c.name != "id"}
    row |= {"state": OrderState.SCHEDULED.value, "created_by": by, "content": "{}"}
    row |= dict.fromkeys(("created_at", "changed_at"), time.time())
    return int(_ADD.run(db, row)[0][0])


def check_study_is_own(db: Connection, fields: Fields, number: int, position: int = 0) -> None:
    uid = fields["StudyInstanceUID"]
    for placed in read_orders(db, orders.c.study_uid == uid, orders.c.id != number, limit=20):
        other = (
            placed if placed.patient_id == fields["PatientID"] else renamed(Plan.read(db), placed)
        )
        # Steps of one study are corrected one at a time, so a known step may differ in name.
        if other.patient_id != fields["PatientID"] or not (
            is_same_patient(other.fields, fields)
            or read_orders(db, orders.c.id == number, orders.c.study_uid == uid)
        ):
            raise BadOrderError(
                f"Study Instance UID {uid} already belongs to the order for "
                f"{display_name(other.patient_name)} (ID {other.patient_id}); "
                "two patients cannot share a study",
                position,
            )
