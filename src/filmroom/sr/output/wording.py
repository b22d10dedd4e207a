"""Values in words, as every format shows them."""

import re
from decimal import Decimal

from filmroom.dicom import uids
from filmroom.dicom.codes import Code
from filmroom.dicom.values import date_key, display_name
from filmroom.sr import concepts
from filmroom.sr.items import Item
from filmroom.sr.report import Report
from filmroom.sr.terms import ValueType
from filmroom.sr.values import Cell, Link, Quantity, Reference, Region, Table, TimeRange
from filmroom.words import counted, day_text

_SYMBOLS = {
    "mm2": "mm²",
    "cm2": "cm²",
    "mm3": "mm³",
    "cm3": "cm³",
    "um": "µm",
    "deg": "°",
    "Cel": "°C",
    "[hnsf'U]": "HU",
}
# More digits than this are a computer's, not an observer's.
_MOST_MEANT_DIGITS, _SHOWN_DIGITS = 10, 6
_MAX_QUOTED = 200
_CLOCK = re.compile(r"([0-9]{2})([0-9]{2})?([0-9]{2}(?:\.[0-9]+)?)?")
_CONTROLS = re.compile("[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def lines_of(text: str) -> list[str]:
    return re.split("\r\n|\n\r|[\n\r\f\u2028\u2029]", text)


def visible(line: str) -> str:
    """With control characters spelled out, so that they cannot steer or reorder anything."""
    return _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], line)


def date_text(text: str) -> str:
    key = date_key(text.strip())
    return f"{key[:4]}-{key[4:6]}-{key[6:]}" if key else text


def time_text(text: str) -> str:
    if not (match := _CLOCK.fullmatch(text.strip())):
        return text
    return ":".join(filter(None, (match[1], match[2] or "00", match[3])))


def moment_text(text: str, *, iso: bool = False) -> str:
    if not (
        match := re.fullmatch(r"([0-9]{8})([0-9.]*)(?:([+-][0-9]{2})([0-9]{2}))?", text.strip())
    ):
        return text
    zone = f"UTC{match[3]}:{match[4]}".removesuffix("+00:00") if match[3] else ""
    day, clock = match[1], time_text(match[2])
    when = (f"{date_text(day)} {clock}" if iso else f"{day_text(day)}, {clock}").rstrip(", ")
    return f"{when} {zone}".rstrip()


def unit_text(unit: Code) -> str:
    if unit.scheme == "UCUM" and unit.value in _SYMBOLS:
        return _SYMBOLS[unit.value]
    if unit.value == "1":
        return (
            "" if unit.meaning.lower() in ("1", "no units", "unary", "unitless") else unit.meaning
        )
    is_readable = unit.scheme == "UCUM" and not re.search(r"[\[{]", unit.value)
    return unit.value if is_readable else unit.meaning


def quantity_text(quantity: Quantity, *, exact: bool = False) -> str:
    qualifier = quantity.qualifier.meaning if quantity.qualifier else ""
    if quantity.value is None or quantity.unit is None:
        return f"no value ({qualifier})"
    was_computed = quantity.precise not in (None, float(quantity.value))
    number = quantity.value if exact else _rounded(quantity.value, was_computed)
    unit = unit_text(quantity.unit)
    text = f"{number}{'' if unit in ('°', '') else ' '}{unit}"
    return f"{text} ({qualifier})" if qualifier else text


def _rounded(text: str, was_computed: bool) -> str:
    number = Decimal(text)
    is_meant = not was_computed and len(number.as_tuple().digits) <= _MOST_MEANT_DIGITS
    if is_meant or "." not in text:
        return text
    return f"{number:.{max(_SHOWN_DIGITS, number.adjusted() + 1)}g}"


def class_text(sop_class: str) -> str:
    return uids.name_of(sop_class).partition(" Storage")[0]


def frames_text(frames: tuple[int, ...]) -> str:
    return f"frame{'s' * (len(frames) > 1)} {', '.join(map(str, frames))}" if frames else ""


def value_text(item: Item, *, exact: bool = False, iso: bool = False) -> str:
    """Empty for a container and for a value that is damaged. `iso` dates are for programs."""
    match value := item.value:
        case Reference():
            parts = (class_text(value.sop_class), frames_text(value.frames))
            return ", ".join(filter(None, parts))
        case Region():
            return f"{value.graphic_type.lower()} of {counted(len(value.points), 'point')}"
        case TimeRange():
            times = [
                *(f"sample {sample}" for sample in value.samples),
                *(f"{offset} s" for offset in value.offsets),
                *(moment_text(moment, iso=iso) for moment in value.datetimes),
            ]
            return f"{value.range_type.lower()}: {', '.join(times)}"
        case Table():
            return f"{counted(len(value.rows), 'row')}, {counted(len(value.rows[0]), 'column')}"
        case str() if item.value_type is ValueType.CONTAINER:
            return ""
        case str() if item.value_type is ValueType.DATE:
            return date_text(value) if iso else day_text(value)
        case str() if item.value_type is ValueType.DATETIME:
            return moment_text(value, iso=iso)
        case str() if item.value_type in _SPELLINGS:
            return _SPELLINGS[item.value_type](value)
    return cell_text(value, exact=exact)


_SPELLINGS = {ValueType.PNAME: display_name, ValueType.TIME: time_text}


def cell_text(cell: Cell, *, exact: bool = False) -> str:
    match cell:
        case Code():
            return cell.meaning
        case Quantity():
            return quantity_text(cell, exact=exact)
        case Link():
            return f"item {cell.target}"
    return cell or ""


def name_text(item: Item) -> str:
    """A measurement group goes by its tracking identifier."""
    if item.name == concepts.MEASUREMENT_GROUP:
        for child in item.children[:5]:
            if child.name == concepts.TRACKING_IDENTIFIER and isinstance(child.value, str):
                return child.value
    return item.name.meaning if item.name else ""


def statement(item: Item, *, exact: bool = False, iso: bool = False) -> str:
    return ": ".join(filter(None, (name_text(item), value_text(item, exact=exact, iso=iso))))


def quotation(item: Item, *, iso: bool = False) -> str:
    """A statement that is short enough to repeat. It is never cut inside a word or a number."""
    whole = statement(item, iso=iso) or "an unnamed section"
    words = whole[:_MAX_QUOTED].split()
    return " ".join(words if len(whole) <= _MAX_QUOTED else [*words[:-1], "…"])


def table_text(report: Report, table: Table, *, exact: bool = False) -> list[list[str]]:
    """With the names as first row and first column, if it has them."""

    def shown(cell: Cell) -> str:
        target = report.item_at(cell.target) if isinstance(cell, Link) else None
        return quotation(target) if target else cell_text(cell, exact=exact)

    rows = [[shown(cell) for cell in row] for row in table.rows]
    heading = [cell_text(name) for name in table.column_names]
    if any(table.row_names):
        rows = [[cell_text(name), *row] for name, row in zip(table.row_names, rows, strict=True)]
        heading.insert(0, "")
    return [heading, *rows] if any(heading) else rows


def damage_text(item: Item) -> str:
    return f"Damaged: {'; '.join(item.damage)}" if item.damage else ""
