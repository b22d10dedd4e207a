"""One order at a time, as it is typed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from filmroom.archive.archive import Archive
from filmroom.archive.devices import Device
from filmroom.archive.orders import Order
from filmroom.dicom import uids
from filmroom.dicom.fields import dataset_of
from filmroom.dicom.values import date_key, time_key
from filmroom.workflows.orders import fields
from filmroom.workflows.orders.content import (
    BadValuesError,
    Values,
    checked,
    entry_with,
    values_of,
)
from filmroom.workflows.orders.patients import of_known_patient, recognised
from filmroom.workflows.orders.values import split_stations

USUAL_MODALITY = "DX"
_IDENTITY: tuple[str, ...] = ("patient_name", "patient_id", "birth_date", "issuer")
Move = Literal["cancel", "complete", "reopen"]


@dataclass(frozen=True)
class Placed:
    order: Order
    notes: list[str]


def place_order(
    archive: Archive, typed: Mapping[str, str], *, by: str, patient: str = "", once: str = ""
) -> Placed:
    """`patient` is a key of the archive. The same values with the same `once` make one order."""
    notes: list[str] = []
    given = {name: text for name, text in typed.items() if text.strip()}
    values = checked(with_titles(given, archive.devices.all()), whole=not patient)
    if patient:
        known = of_known_patient(archive, patient, notes)
        fixed = [name for name in _IDENTITY if name in values]
        if faults := {n: "the chosen patient has another" for n in fixed if values[n] != known[n]}:
            raise BadValuesError(faults, given)
        values = known | values
    else:
        values = recognised(archive, values, notes)
    mark = once or values.get("accession") or uids.new_uid()
    uid = uids.derived_uid("order", mark, patient, ascii(sorted(given.items())))
    entry = entry_with({"modality": USUAL_MODALITY, "study_uid": uid} | values, notes)
    intake = archive.orders.add_all([dataset_of(entry)], by=by)
    (order,) = intake.added + intake.known + intake.updated + intake.kept
    if intake.updated:
        notes.append("An order with this study UID was there, and is changed.")
    elif not (intake.added or once):
        notes.append(f"This order was there already, and is {order.state}.")
    return Placed(order, notes)


def change_order(archive: Archive, order_id: int, typed: Mapping[str, str]) -> Placed:
    """Only values that differ are checked: an imported one may be odd, and must stay."""
    order, notes = archive.orders.get(order_id), list[str]()
    if not (changes := changes_to(order, typed)):
        return Placed(order, notes)
    values = checked(with_titles(changes, archive.devices.all()), whole=False)
    if values.keys() & _IDENTITY:
        before = values_of(order.fields)
        after = recognised(archive, before | values, notes)
        values |= {name: text for name, text in after.items() if text != before[name]}
    entry = entry_with(values, notes, order.fields)
    return Placed(archive.orders.update(order_id, dataset_of(entry)), notes)


def move_order(archive: Archive, order_id: int, move: Move, *, by: str) -> Order:
    orders = archive.orders
    moves = {"cancel": orders.cancel, "complete": orders.complete, "reopen": orders.reopen}
    return moves[move](order_id, by=by)


def changes_to(order: Order, typed: Mapping[str, str]) -> Values:
    shown = as_typed(order)
    return {name: text for name, text in typed.items() if text.split() != shown[name].split()}


def as_typed(order: Order) -> Values:
    """Its values in the spelling of forms and JSON."""
    values = values_of(order.fields)
    for name in ("date", "birth_date"):
        if day := date_key(values[name]):
            values[name] = f"{day[:4]}-{day[4:6]}-{day[6:]}"
    if clock := time_key(values["time"]):
        values["time"] = f"{clock[:2]}:{clock[2:4]}:{clock[4:6]}".removesuffix(":00")
    values["station"] = ", ".join(split_stations(values["station"]))
    return {field.name: values[field.name] for field in fields.ALL}


def described(order: Order) -> dict[str, object]:
    state = {"state": order.state.value, "state_reason": order.reason}
    return {"id": order.id, **state, "study_key": order.study_key or None, **as_typed(order)}


def with_titles(typed: Mapping[str, str], devices: Sequence[Device]) -> Values:
    """People know a station by its name, and the device knows only its AE title."""
    if not (text := typed.get("station", "").strip()):
        return dict(typed)
    titles = {device.name.casefold(): device.ae_title for device in devices if device.name}
    titles |= {device.ae_title.casefold(): device.ae_title for device in devices}
    names = [text] if text.casefold() in titles else split_stations(text)
    return {**typed, "station": "\\".join(titles.get(name.casefold(), name) for name in names)}
