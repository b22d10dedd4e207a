"""The content tree as headings and paragraphs."""

from collections.abc import Iterator
from functools import cache
from itertools import groupby

from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import Flowable, HRFlowable, Paragraph, Spacer

from filmroom.sr import concepts
from filmroom.sr.items import Item, placed
from filmroom.sr.measurement import HELPER_LINE
from filmroom.sr.output import wording
from filmroom.sr.output.pdf import typesetting as style
from filmroom.sr.output.pdf.key_images import KeyImages
from filmroom.sr.output.pdf.typesetting import Typesetter, coloured
from filmroom.sr.output.plainness import (
    CONTEXT,
    derivation_of,
    is_bookkeeping,
    is_sound,
    link_phrase,
    plain_name,
    repeats,
)
from filmroom.sr.report import Report
from filmroom.sr.terms import Continuity, Relationship, ValueType
from filmroom.sr.values import Link, Reference, Table

_RUNNING = (ValueType.TEXT, ValueType.CODE, ValueType.NUM, ValueType.PNAME, ValueType.DATE)
_GENERIC_REGIONS = (None, concepts.IMAGE_REGION, concepts.SOURCE_OF_MEASUREMENT, HELPER_LINE)
_INDENT, _MAX_INDENTS, _MAX_COLUMNS = 14, 8, 6
_MAX_REPEATED_HEADING = 200  # one that fills a page would leave no room for a row


@cache
def _indented(base: ParagraphStyle, indents: int) -> ParagraphStyle:
    return ParagraphStyle("", base, leftIndent=_INDENT * min(indents, _MAX_INDENTS))


def _is_bare_region(item: Item) -> bool:
    """Whether its mark on the image says all that there is to say."""
    is_generic = item.name in _GENERIC_REGIONS
    is_bare = len(item.children) == 1 and not item.children[0].children
    return item.value_type is ValueType.SCOORD and is_generic and is_bare and is_sound(item)


def _only_lists_images(item: Item) -> bool:
    """Whether the document's own key images say all that this section does."""
    are_images = all(
        one.value_type is ValueType.IMAGE and not one.children for one in item.children
    )
    is_section = item.name in concepts.KEY_IMAGES and item.value_type is ValueType.CONTAINER
    return is_section and are_images and is_sound(item)


def _runs_on(item: Item) -> bool:
    is_plain = not item.children and not item.damage
    return is_plain and item.relationship is Relationship.CONTAINS and item.value_type in _RUNNING


class Prose:
    def __init__(self, report: Report, images: KeyImages, text: Typesetter, width: float) -> None:
        self._report, self._images, self._text, self._width = report, images, text, width

    def flowables(self) -> Iterator[Flowable]:
        root = self._report.root
        if root.damage or root.value_type is not ValueType.CONTAINER:
            yield from self._statement("1", root, root, 0)
        yield from self._children("1", root, 0, is_marked=False)

    def _children(
        self, position: str, parent: Item, indents: int, *, is_marked: bool
    ) -> Iterator[Flowable]:
        is_marked = is_marked or bool(self._images.marks_at(position))
        children = [
            (at, child)
            for at, child in placed(position, parent)
            if not is_bookkeeping(child) and not self._is_told(at, child, parent, is_marked)
        ]
        if position == "1":  # what qualifies the whole report belongs under its title
            children.sort(key=lambda child: child[1].relationship is Relationship.CONTAINS)
        is_running, after_section = parent.value is Continuity.CONTINUOUS, False
        for runs, group in groupby(children, lambda child: is_running and _runs_on(child[1])):
            if runs:
                text = " ".join(wording.value_text(child) for _, child in group)
                yield from self._paragraphs("", text, "", _indented(style.BODY, indents))
                continue
            for at, child in group:
                is_section = child.value_type is ValueType.CONTAINER
                if position == "1" and after_section and not is_section:
                    # Without a rule, it would seem to belong under the last heading.
                    yield HRFlowable(
                        "100%", 0.5, color=HexColor(style.RULE), spaceBefore=6, spaceAfter=6
                    )
                after_section = is_section
                yield from self._item(at, child, parent, indents, is_marked)

    def _is_told(self, position: str, item: Item, parent: Item, is_marked: bool) -> bool:
        """Whether it is already said elsewhere."""
        if item.damage:
            return False
        if _only_lists_images(item) or item is derivation_of(parent):
            return True
        if item.name == concepts.TRACKING_IDENTIFIER and not item.children:
            return item.value == wording.name_text(parent)
        if item.relationship is Relationship.SELECTED_FROM and not item.children:
            return parent.value_type is ValueType.SCOORD and bool(self._report.image_of(parent))
        is_drawn = is_marked and not self._images.marks_at(position)
        return is_drawn and _is_bare_region(self._report.resolve(item))

    def _item(
        self, position: str, item: Item, parent: Item, indents: int, is_marked: bool
    ) -> Iterator[Flowable]:
        is_section = item.value_type is ValueType.CONTAINER
        if is_section and item.name:
            is_top = position.count(".") == 1 and item.name != concepts.MEASUREMENT_GROUP
            heading = _indented(style.HEADING if is_top else style.SUBHEADING, indents)
            name = self._text.markup(wording.name_text(item))
            yield Paragraph(name + self._notes(position, item), heading)
            indents += not is_top
        elif not is_section or item.damage:
            yield from self._statement(position, item, parent, indents)
            indents += 1
        if isinstance(item.value, Table):
            yield from self._tables(item.value)
        yield from self._children(position, item, indents, is_marked=is_marked)

    def _statement(self, at: str, item: Item, parent: Item, indents: int) -> Iterator[Flowable]:
        name = plain_name(item)
        if item.value_type is ValueType.TEXT and repeats(name, parent):
            name = ""
        phrase = link_phrase(item)
        if isinstance(item.value, Link):
            phrase = phrase or "See"
        value = self._value(at, item)
        lead = [phrase, name and f"<b>{self._text.markup(name)}{':' * bool(value)}</b>"]
        is_aside = (
            item.relationship in CONTEXT
            or isinstance(item.value, Link)
            or self._is_about_the_report(at)
        )
        if not phrase and not name and isinstance(item.value, Reference):
            value = f"See {value}."
        notes = self._notes("" if item.value_type is ValueType.SCOORD else at, item)
        base = _indented(style.SMALL if is_aside else style.BODY, indents)
        yield from self._paragraphs(" ".join(filter(None, lead)), value, notes, base)

    def _is_about_the_report(self, position: str) -> bool:
        top = self._report.item_at(".".join(position.split(".")[:2]))
        return top is not None and top.relationship in (*CONTEXT, Relationship.HAS_CONCEPT_MOD)

    def _value(self, position: str, item: Item) -> str:
        if isinstance(item.value, Link) and not item.damage:
            target = self._report.resolve(item)
            if place := self._place(item.value.target, target):
                return ": ".join(filter(None, (wording.name_text(target), place)))
            marks = self._images.marks_at(item.value.target)
            return f"“{wording.quotation(target)}”" + (f" ({marks})" if marks else "")
        if isinstance(item.value, Table):
            return ""
        return self._place(position, item) or wording.value_text(item)

    def _place(self, position: str, item: Item) -> str:
        """Where an image or a region is shown."""
        image = self._report.image_of(item)
        if not image or item.value_type not in (ValueType.IMAGE, ValueType.SCOORD):
            return ""
        return self._images.marks_at(position) or self._images.called(image)

    def _notes(self, position: str, item: Item) -> str:
        notes = ""
        if marks := self._images.marks_at(position):
            small = f'<font name="{style.REGULAR}" size="8.5">({marks})</font>'
            notes += f" {coloured(small, style.QUIET)}"
        if item.damage:
            damage = self._text.markup(f"[{wording.damage_text(item)}]")
            notes += f" {coloured(damage, style.ALERT)}"
        return notes

    def _paragraphs(
        self, lead: str, text: str, end: str, base: ParagraphStyle
    ) -> Iterator[Flowable]:
        pieces = list(self._text.pieces(text))
        pieces[0] = f"{lead} {pieces[0]}".strip()
        pieces[-1] += end
        for piece in pieces:
            yield Paragraph(piece, base) if piece else Spacer(0, 4)

    def _tables(self, table: Table) -> Iterator[Flowable]:
        """A wide table comes in parts, each with the first column."""
        rows = wording.table_text(self._report, table)
        headings = int(any(table.column_names))
        for start in range(1, max(2, len(rows[0])), _MAX_COLUMNS - 1):
            cells = [
                [
                    self._text.paragraph(text, style.LABEL if number < headings else style.CELL)
                    for text in (row[0], *row[start : start + _MAX_COLUMNS - 1])
                ]
                for number, row in enumerate(rows)
            ]
            yield platypus.Table(
                cells,
                self._width / len(cells[0]),
                style=[
                    ("GRID", (0, 0), (-1, -1), 0.5, style.RULE),
                    ("VALIGN", (0, 0), (-1, -1), "TOP"),
                ],
                repeatRows=headings * (max(map(len, rows[0])) <= _MAX_REPEATED_HEADING),
                splitInRow=1,
                spaceAfter=6,
            )
