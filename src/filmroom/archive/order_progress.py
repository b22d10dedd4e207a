"""Finds the orders that images and performed steps belong to, in the caller's transaction."""

import time
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, or_, select, update

from filmroom.archive.corrections.log import Plan
from filmroom.archive.corrections.ordered import renamed
from filmroom.archive.identity import NO_NAME
from filmroom.archive.order import (
    Order,
    OrderState,
    is_same_patient,
    name_words,
    read_orders,
    set_state,
)
from filmroom.archive.order_schema import orders
from filmroom.archive.prepared import Prepared
from filmroom.archive.schema import studies
from filmroom.dicom.values import fold

_NAMED = Prepared(
    select(orders.c.id).where(
        or_(orders.c.study_uid == bindparam("uid"), orders.c.accession == bindparam("accession"))
    )
)


def orders_for(db: Connection, facts: Mapping[str, Any]) -> list[Order]:
    """By Study Instance UID, else by accession number and patient. Never by patient alone."""
    uid, accession = facts.get("StudyInstanceUID", ""), facts.get("AccessionNumber", "")
    if not _NAMED.run(db, {"uid": uid, "accession": accession}):
        return []
    return _fitting(
        db, orders.c.study_uid == uid, lambda order: not _is_plainly_another(order, facts)
    ) or _fitting(
        db, orders.c.accession == accession, lambda order: is_same_patient(order.fields, facts)
    )


def _fitting(
    db: Connection, which: ColumnElement[bool], fits: Callable[[Order], bool]
) -> list[Order]:
    """A device may have fetched its worklist before the patient was corrected, or after."""
    placed = read_orders(db, which)
    if all(map(fits, placed)):
        return placed
    plan = Plan.read(db)
    forms = ([one for one in (order, renamed(plan, order)) if fits(one)] for order in placed)
    return [fitting[0] for fitting in forms if fitting]


def _is_plainly_another(order: Order, facts: Mapping[str, Any]) -> bool:
    """A device may reuse an entry for the owner's other animal, which may have the same ID."""
    sent, ordered = name_words(facts), name_words(order.fields)
    if facts.get("PatientID") not in (None, "", order.patient_id):
        return sent != ordered
    # A name in the wrong character set says nothing, and nor does one that only stands in.
    words = "".join(sent + ordered)
    if "?" in words or not words.isascii() or order.patient_name in (order.patient_id, NO_NAME):
        return False
    return not (_is_within(sent, ordered) or _is_within(ordered, sent))


def _is_within(words: list[str], name: list[str]) -> bool:
    """Devices cut names short and run them together, and people mend a letter."""
    return all(word in "".join(name) or get_close_matches(word, name, 1, 0.8) for word in words)


def note_series(db: Connection, values: Mapping[str, str], study: int, *, arriving: bool) -> bool:
    """For the first instance of a series. Returns whether its study has an order."""
    found = orders_for(db, values)
    if found and arriving and values["Rows"]:
        key = db.execute(select(studies.c.key).filter_by(id=study)).scalar_one()
        for order in _fulfilled(found, values):
            if order.state is OrderState.SCHEDULED:
                set_state(db, order.id, OrderState.COMPLETED, "Its images arrived")
            if order.state is OrderState.SCHEDULED or not order.study_key:
                db.execute(update(orders).filter_by(id=order.id).values(study_key=key))
    return bool(found)


def _fulfilled(steps: list[Order], values: Mapping[str, str]) -> list[Order]:
    """Of several steps, a radiograph does not stand for the ultrasound, or for next week's."""
    # An accession number may be that of the whole visit.
    if len(steps) == 1 and steps[0].study_uid == values["StudyInstanceUID"]:
        return steps
    kinds = {"CR", "DX"} if values["Modality"] in ("CR", "DX") else {values["Modality"]}
    wanted = [order for order in steps if order.state is not OrderState.CANCELLED]
    fitting = [order for order in wanted if order.modality in {"", *kinds}]
    day = values["SeriesDate"] or values["StudyDate"] or time.strftime("%Y%m%d")
    due = [order for order in fitting if order.date <= max(day, fitting[0].date)]
    if len({order.study_uid for order in due if order.is_open or order.date == due[-1].date}) < 2:
        return due
    # Several requests of one visit. The thorax must not take the hip off the worklist.
    return [order for order in due if fold(order.description) == fold(values["StudyDescription"])]
