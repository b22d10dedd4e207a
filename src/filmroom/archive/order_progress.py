"""Finds the orders that images and performed steps belong to, in the caller's transaction."""

import time
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, bindparam, or_, select, update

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
    return [
        order
        for order in read_orders(db, orders.c.study_uid == uid)
        if not _is_plainly_another(order, facts)
    ] or [
        order
        for order in read_orders(db, orders.c.accession == accession)
        if is_same_patient(order.fields, facts)
    ]


def _is_plainly_another(order: Order, facts: Mapping[str, Any]) -> bool:
    """Devices respell names, but one that changed the ID as well has reused the entry."""
    return facts.get("PatientID") not in (None, "", order.patient_id) and name_words(
        facts
    ) != name_words(order.fields)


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
    if len(steps) == 1:
        return steps
    kinds = {"CR", "DX"} if values["Modality"] in ("CR", "DX") else {values["Modality"]}
    fitting = [order for order in steps if order.modality in {"", *kinds}]
    day = values["SeriesDate"] or values["StudyDate"] or time.strftime("%Y%m%d")
    return [order for order in fitting if order.date <= max(day, fitting[0].date)]
