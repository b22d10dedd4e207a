"""One order: a worklist entry with one scheduled step, and how far it has come."""

import json
import time
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

from pydicom.dataset import Dataset
from sqlalchemy import ColumnElement, Connection, select, update

from filmroom.archive.order_schema import orders
from filmroom.dicom.fields import Fields, dataset_of
from filmroom.dicom.values import fold, name_groups

STEPS, STATION = "ScheduledProcedureStepSequence", "ScheduledStationAETitle"
DATE, TIME = "ScheduledProcedureStepStartDate", "ScheduledProcedureStepStartTime"
_PLAIN = ("id", "reason", "changed_at", "created_at", "created_by", "study_key")
_LATEST_FIRST = select(*orders.c["content", "state", *_PLAIN]).order_by(
    *(column.desc() for column in orders.c["date", "time", "id"])
)


class OrderState(StrEnum):
    SCHEDULED = "scheduled"
    IN_PROGRESS = "in progress"
    COMPLETED = "completed"
    DISCONTINUED = "discontinued"
    CANCELLED = "cancelled"


# On the worklist. A discontinued examination is still to be done, until someone says otherwise.
OPEN_STATES = (OrderState.SCHEDULED, OrderState.IN_PROGRESS, OrderState.DISCONTINUED)


class _Text:
    """An attribute of the order or of its step, as DICOM writes it."""

    def __init__(self, keyword: str) -> None:
        self._keyword = keyword

    def __get__(self, order: "Order", _owner: type) -> str:
        return order.text(self._keyword)


@dataclass(frozen=True, kw_only=True)
class Order:
    id: int
    fields: Fields
    state: OrderState
    # Why it is in that state, in words.
    reason: str
    changed_at: float
    created_at: float
    created_by: str
    # The study that holds its images; empty until one arrives.
    study_key: str

    patient_name = _Text("PatientName")
    patient_id = _Text("PatientID")
    birth_date = _Text("PatientBirthDate")
    sex = _Text("PatientSex")
    species = _Text("PatientSpeciesDescription")
    breed = _Text("PatientBreedDescription")
    owner = _Text("ResponsiblePerson")
    accession = _Text("AccessionNumber")
    study_uid = _Text("StudyInstanceUID")
    description = _Text("RequestedProcedureDescription")
    step_id = _Text("ScheduledProcedureStepID")
    modality = _Text("Modality")
    # With a backslash between several; empty for any device.
    station = _Text(STATION)
    date = _Text(DATE)
    time = _Text(TIME)

    @cached_property
    def dataset(self) -> Dataset:
        return dataset_of(self.fields)

    @property
    def is_open(self) -> bool:
        return self.state in OPEN_STATES

    def text(self, keyword: str) -> str:
        return text_of(self.fields, keyword)


def text_of(fields: Fields, keyword: str) -> str:
    return str(fields[STEPS][0].get(keyword) or fields.get(keyword, ""))


def name_words(facts: Mapping[str, Any]) -> list[str]:
    """A device may write `Doe^Rex` back as `REX DOE`."""
    name = next(filter(None, name_groups(facts.get("PatientName", ""))), "")
    return sorted(name.replace("^", " ").replace(",", " ").split())


def is_same_patient(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """One ID may serve all of an owner's animals, so the name must agree too."""
    births = {side.get("PatientBirthDate") for side in (one, other)} - {None, ""}
    ids = {side.get("PatientID", "") for side in (one, other)}
    return len(ids) == 1 and name_words(one) == name_words(other) and len(births) < 2


def search_text_of(fields: Fields) -> str:
    searched = (
        *("PatientName", "PatientID", "ResponsiblePerson", "AccessionNumber"),
        *("PatientSpeciesDescription", "PatientBreedDescription", "RequestedProcedureDescription"),
    )
    return fold(" ".join(text_of(fields, keyword) for keyword in searched))


def content_columns(fields: Fields) -> dict[str, str]:
    return {
        "content": json.dumps(fields),
        "study_uid": fields["StudyInstanceUID"],
        "accession": fields["AccessionNumber"],
        "date": text_of(fields, DATE),
        "time": text_of(fields, TIME),
        "search_text": search_text_of(fields),
    }


def read_orders(
    db: Connection, *conditions: ColumnElement[bool], limit: int | None = None
) -> list[Order]:
    """In the order of their appointments. A limit keeps the latest."""
    rows = db.execute(_LATEST_FIRST.where(*conditions).limit(limit))
    return [
        Order(
            fields=json.loads(content),
            state=OrderState(state),
            **dict(zip(_PLAIN, rest, strict=True)),
        )
        for content, state, *rest in reversed(rows.all())
    ]


def set_state(db: Connection, order_id: int, state: OrderState, reason: str) -> None:
    change = {"state": state.value, "reason": reason, "changed_at": time.time()}
    db.execute(update(orders).filter_by(id=order_id).values(change))
