"""Every number of a report, with its unit and context, for a spreadsheet."""

import csv
import re
from collections.abc import Iterator, Mapping
from io import StringIO
from itertools import islice
from typing import NamedTuple

from filmroom.dicom.codes import Code
from filmroom.sr import concepts
from filmroom.sr.attributes import text_of
from filmroom.sr.items import Item, placed
from filmroom.sr.output.wording import (
    cell_text,
    date_text,
    lines_of,
    quotation,
    value_text,
    visible,
)
from filmroom.sr.report import Report
from filmroom.sr.terms import Relationship, ValueType
from filmroom.sr.values import Quantity, Reference, Table

COLUMNS = (
    *("position", "name", "value", "unit", "unit_meaning", "qualifier", "code", "scheme"),
    *("section", "context", "observer", "tracking_identifier", "tracking_uid", "image", "frames"),
    *("patient_name", "patient_id", "study_date", "study_uid", "report_uid", "damage"),
)
_OWN_COLUMNS = {
    concepts.OBSERVER_NAME: "observer",
    concepts.DEVICE_NAME: "observer",
    concepts.TRACKING_IDENTIFIER: "tracking_identifier",
    concepts.TRACKING_UID: "tracking_uid",
}
_INHERITED = (
    Relationship.HAS_OBS_CONTEXT,
    Relationship.HAS_ACQ_CONTEXT,
    Relationship.HAS_CONCEPT_MOD,
)
# Each row repeats its context, so an unbounded one would make the file grow as a square.
_MAX_CONTEXT = 50
# Where a spreadsheet may start a formula: some split cells at semicolons or tabs.
_FORMULA = re.compile(r"(^|[;\t])(?=[\s\"]*[=+\-@＝＋－＠])")


class _Scope(NamedTuple):
    """What holds for an item and all below it."""

    section: tuple[str, ...]
    context: Mapping[Code, list[str]]
    columns: Mapping[str, str]


def render_csv(report: Report) -> str:
    """A row for each NUM item and each numeric cell of a table. Values keep their exact text."""
    header = report.header
    shared = {
        "patient_name": text_of(header, "PatientName"),
        "patient_id": text_of(header, "PatientID"),
        "study_date": date_text(text_of(header, "StudyDate")),
        "study_uid": text_of(header, "StudyInstanceUID"),
        "report_uid": report.sop_instance,
    }
    out = StringIO()
    writer = csv.DictWriter(out, COLUMNS)
    writer.writeheader()
    for row in _rows(report, "1", report.root, _Scope((), {}, shared)):
        writer.writerow({key: text if key == "value" else inert(text) for key, text in row.items()})
    return out.getvalue()


def inert(text: str) -> str:
    return _FORMULA.sub(r"\1'", visible(" ".join(lines_of(text))))


def _rows(report: Report, position: str, item: Item, outer: _Scope) -> Iterator[dict[str, str]]:
    scope = _narrowed(report, item, outer) if item.children else outer
    if item.value_type is ValueType.NUM:
        quantity = item.value if isinstance(item.value, Quantity) else None
        yield _row(position, item, item.name, quantity, scope)
    if item.children or isinstance(item.value, Table):
        scope = scope._replace(section=(*scope.section, quotation(item, iso=True)))
    if item.value_type is ValueType.TABLE:
        yield from _table_rows(position, item, scope)
    for at, child in placed(position, item):
        yield from _rows(report, at, child, scope)


def _table_rows(position: str, item: Item, scope: _Scope) -> Iterator[dict[str, str]]:
    if not isinstance(table := item.value, Table):
        yield _row(position, item, item.name, None, scope)
        return
    for number, (row_name, cells) in enumerate(zip(table.row_names, table.rows, strict=True), 1):
        words = [cell_text(row_name), *(cell_text(c) for c in cells if isinstance(c, str | Code))]
        label = ", ".join(filter(None, [f"row {number}", *words[:_MAX_CONTEXT]]))
        for column, (name, cell) in enumerate(zip(table.column_names, cells, strict=True), 1):
            if isinstance(cell, Quantity):
                inner = scope._replace(section=(*scope.section, label, f"column {column}"))
                yield _row(position, item, name or row_name or item.name, cell, inner)


def _narrowed(report: Report, item: Item, outer: _Scope) -> _Scope:
    """Context that is stated nearer replaces that of the same name from further up."""
    stated: dict[Code, list[str]] = {}
    columns = dict(outer.columns)
    images: list[Reference] = []
    is_group = item.name == concepts.MEASUREMENT_GROUP
    for child in item.children:
        target = report.resolve(child)
        if (image := report.image_of(target)) and (is_group or isinstance(item.value, Quantity)):
            images.append(image)
        elif target.name in _OWN_COLUMNS and target.name:
            column, text = _OWN_COLUMNS[target.name], value_text(target)
            others = stated.setdefault(target.name, [])
            others.append(text)
            columns[column] = "; ".join(others[:_MAX_CONTEXT])
        elif target.name and _describes(item, child, is_root=not outer.section):
            stated.setdefault(target.name, []).append(quotation(target, iso=True))
    if images:
        columns["image"] = " ".join(dict.fromkeys(image.sop_instance for image in images))
        columns["frames"] = " ".join(dict.fromkeys(str(n) for one in images for n in one.frames))
    own = {name: texts for name, texts in stated.items() if name not in _OWN_COLUMNS}
    context = own | {name: texts for name, texts in outer.context.items() if name not in own}
    return _Scope(outer.section, dict(islice(context.items(), _MAX_CONTEXT + 1)), columns)


def _describes(parent: Item, child: Item, *, is_root: bool) -> bool:
    if child.relationship in _INHERITED:
        return True
    if parent.value_type is ValueType.NUM:
        return child.relationship is Relationship.HAS_PROPERTIES
    if parent.name == concepts.MEASUREMENT_GROUP:
        return child.value_type in (ValueType.CODE, ValueType.TEXT)
    # As the target region of a dose report's acquisition does; a finding stands on its own.
    is_coded = child.value_type is ValueType.CODE and child.name != concepts.FINDING
    return is_coded and not is_root and not child.children


def _row(
    position: str, item: Item, name: Code | None, quantity: Quantity | None, scope: _Scope
) -> dict[str, str]:
    statements = (text for texts in scope.context.values() for text in texts)
    context = list(islice(statements, _MAX_CONTEXT + 1))
    if len(context) > _MAX_CONTEXT:
        context[-1] = "…"
    row = {
        **scope.columns,
        "position": position,
        "section": " > ".join(scope.section),
        "context": "; ".join(context),
        "damage": "; ".join(item.damage),
    }
    if name:
        row |= {"name": name.meaning, "code": name.value, "scheme": name.scheme}
    if quantity:
        row |= {"value": quantity.value or "", "qualifier": cell_text(quantity.qualifier)}
    if quantity and quantity.unit:
        row |= {"unit": quantity.unit.value, "unit_meaning": quantity.unit.meaning}
    return row
