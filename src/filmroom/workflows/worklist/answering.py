"""Chooses the orders that a device's query gets, and says why if there are none."""

import re
from dataclasses import dataclass

from filmroom.archive.archive import Archive
from filmroom.archive.devices import Device
from filmroom.archive.order import OPEN_STATES, STATION, STEPS, Order, OrderState
from filmroom.dicom.fields import Fields, tag_and_vr
from filmroom.words import counted
from filmroom.workflows.worklist.asking import STEP_KEYS
from filmroom.workflows.worklist.matching import Criterion, criteria, flattened

_STATUS = "ScheduledProcedureStepStatus"
_MAX_EXAMPLES = 5


@dataclass(frozen=True)
class Selection:
    orders: list[Order]
    # What was asked for, in words.
    keys: list[str]
    why_empty: str


def select(archive: Archive, device: Device, keys: Fields) -> Selection:
    asked = criteria(keys)
    tests = [*asked, _own_station(device)] if device.own_station_only else asked
    listed = [
        (order, flattened(_entry(order))) for order in archive.orders.list(states=OPEN_STATES)
    ]
    chosen = [order for order, entry in listed if all(test.accepts(entry) for test in tests)]
    why = "" if chosen else _why_empty(tests, [entry for _, entry in listed])
    return Selection(chosen, [one.words for one in asked], why)


def answer(order: Order, keys: Fields, device: Device) -> Fields:
    """The keys that were asked for. An order for any device is answered as one for this device."""
    entry, asked = _entry(order), flattened(keys | {STEPS: keys.get(STEPS) or [{}]})
    step = entry[STEPS][0] = dict.fromkeys(STEP_KEYS, "") | entry[STEPS][0]
    for keyword, otherwise in ((STATION, device.ae_title or "ANY"), ("Modality", "OT")):
        first = asked.get(keyword, "").split("\\")[0]
        own = first if re.fullmatch(r'[^*?"]{1,16}', first) else otherwise
        step[keyword] = order.text(keyword) or own
    return _returned(keys, flattened(entry))


def _entry(order: Order) -> Fields:
    step = order.fields[STEPS][0]
    status = "STARTED" if order.state is OrderState.IN_PROGRESS else step.get(_STATUS)
    return order.fields | {STEPS: [step | {_STATUS: status or "SCHEDULED"}]}


def _returned(keys: Fields, held: Fields) -> Fields:
    found: Fields = {}
    for keyword, wanted in keys.items():
        if tag_and_vr(keyword)[1] != "SQ":
            found[keyword] = held.get(keyword, "")
        elif wanted and wanted[0]:
            found[keyword] = [_returned(wanted[0], item) for item in held.get(keyword, ())]
        else:  # no item, or an empty one, asks for all that there is
            found[keyword] = held.get(keyword, [])
    return found


def _own_station(device: Device) -> Criterion:
    return Criterion(
        f"The filter to its own station, {device.ae_title},",
        lambda entry: not entry.get(STATION) or device.ae_title in entry[STATION].split("\\"),
        lambda entry: entry.get(STATION, ""),
    )


def _why_empty(tests: list[Criterion], entries: list[Fields]) -> str:
    if not entries:
        return "There is no open order."
    excluded = [(test, [e for e in entries if not test.accepts(e)]) for test in tests]
    sentences, total = [], counted(len(entries), "open order")
    for test, lost in sorted(excluded, key=lambda pair: -len(pair[1])):
        if lost:
            share = f"{len(lost):,} of the {total}"
            if len(lost) == len(entries):
                share = f"all {total}" if len(lost) > 1 else "the only open order"
            values = list(dict.fromkeys(test.value_in(entry)[:64] or "no value" for entry in lost))
            shown = ", ".join(values[:_MAX_EXAMPLES]) + " and more" * (len(values) > _MAX_EXAMPLES)
            verb = "has" if len(lost) == 1 else "have"
            sentences.append(f"{test.words} excluded {share}, which {verb} {shown}.")
    return " ".join(sentences)
