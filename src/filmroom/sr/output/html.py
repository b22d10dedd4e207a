"""A report as HTML. All of its text is escaped, and it needs no script."""

from collections.abc import Callable
from html import escape
from importlib.resources import files

from filmroom.dicom.codes import Code
from filmroom.sr import concepts
from filmroom.sr.items import Item, placed
from filmroom.sr.output import summary
from filmroom.sr.output.plainness import (
    CONTEXT,
    derivation_of,
    is_bookkeeping,
    is_sound,
    link_phrase,
    plain_name,
    repeats,
)
from filmroom.sr.output.wording import (
    damage_text,
    lines_of,
    name_text,
    quotation,
    table_text,
    value_text,
    visible,
)
from filmroom.sr.report import Report
from filmroom.sr.terms import Continuity, ValueType
from filmroom.sr.values import Link, Reference, Region, Table

Captions = Callable[[Reference], str]
Linker = Callable[[str, Item], str | None]

# A region in a volume lists every slice that it touches, ahead of its figures.
_SLICE = Code("121233", "DCM", "Source image for segmentation")

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{ font-family: system-ui, sans-serif; margin: 2em auto; max-width: 50em; padding: 0 1em; }}
{style}</style>
</head>
<body>
{report}</body>
</html>
"""


def stylesheet() -> str:
    """For a page that holds a fragment. It leaves the font and the text's colour to that page."""
    return files(__package__).joinpath("report.css").read_text("utf-8")


def render_html(
    report: Report,
    *,
    fragment: bool = False,
    link: Linker | None = None,
    captions: Captions | None = None,
    notice: str = "",
) -> str:
    """A page of its own, or a `fragment` that is styled by `sr-` classes alone.

    `link(position, item)` gives the address, or None, for each item that is a reference or a
    region. By-reference items link to their targets.
    `captions(reference)` words such a link. A `notice` stands above the content.
    """
    writer = _Writer(report, link, captions, top_level=2 if fragment else 1)
    content = writer.document(notice)
    if fragment:
        return content
    title = escape(visible(summary.title_of(report)))
    return _PAGE.format(title=title, style=stylesheet(), report=content)


def _text(text: str) -> str:
    return "<br>".join(escape(visible(line)) for line in lines_of(text))


def _span(kind: str, text: str) -> str:
    return f'<span class="sr-{kind}" dir="auto">{_text(text)}</span>' if text else ""


def _is_technical(item: Item, parent: Item) -> bool:
    """A page with little room may hide these."""
    is_heading = item.name == concepts.TRACKING_IDENTIFIER and item.value == name_text(parent)
    is_source = isinstance(item.value, Reference) and (
        parent.value_type is ValueType.SCOORD or item.name == _SLICE
    )
    is_in_name = item is derivation_of(parent)
    return is_bookkeeping(item) or ((is_heading or is_source or is_in_name) and is_sound(item))


def _anchor(position: str) -> str:
    return f"sr-{position.replace('.', '-')}"


class _Writer:
    def __init__(
        self, report: Report, link: Linker | None, captions: Captions | None, top_level: int
    ) -> None:
        self._report, self._link, self._top_level = report, link, top_level
        self._captions = captions
        self._parts: list[str] = []

    def document(self, given_notice: str) -> str:
        report, root, add = self._report, self._report.root, self._parts.append
        add(f'<article class="sr-report" id="{_anchor("1")}">')
        add(self._heading(0, "title", summary.title_of(report)))
        for notice in summary.notices(report, given_notice):
            add(f'<p class="sr-notice">{_text(notice)}</p>')
        add('<dl class="sr-facts">')
        for label, text in summary.patient_facts(report) + summary.study_facts(report):
            add(f'<dt>{_text(label)}</dt><dd dir="auto">{_text(text)}</dd>')
        add("</dl>")
        add(_span("value", value_text(root)) + _span("damage", damage_text(root)))
        self._children("1", root)
        for signature in summary.signatures(report):
            signer = _text(" · ".join(filter(None, signature)))
            add(f'<p class="sr-signature">Signed by {signer}</p>')
        add("</article>\n")
        return "\n".join(filter(None, self._parts))

    def _heading(self, depth: int, kind: str, text: str) -> str:
        level = min(self._top_level + depth, 6)
        return f'<h{level} class="sr-{kind}">{_text(text)}</h{level}>'

    def _children(self, position: str, parent: Item) -> None:
        if not parent.children:
            return
        is_running = parent.value is Continuity.CONTINUOUS
        self._parts.append(f'<ul class="sr-items{" sr-continuous" * is_running}">')
        for at, child in placed(position, parent):
            classes = "sr-item" + " sr-context" * (child.relationship in CONTEXT)
            classes += " sr-technical" * _is_technical(child, parent)
            is_implied = child.value_type is ValueType.TEXT and (
                is_running or repeats(name_text(child), parent)
            )
            content = self._content(at, child, named=not is_implied)
            self._parts.append(f'<li class="{classes}" id="{_anchor(at)}">{content}')
            self._children(at, child)
            self._parts.append("</li>")
        self._parts.append("</ul>")

    def _content(self, position: str, item: Item, *, named: bool) -> str:
        name = plain_name(item) if named else ""
        phrase = link_phrase(item)
        if item.value_type is ValueType.CONTAINER:
            parts, phrase = [name and self._heading(position.count("."), "heading", name)], ""
        elif isinstance(item.value, Link):
            parts = [self._by_reference(item, item.value)]
            phrase = phrase or "See"
        else:
            parts = [_span("name", name and f"{name}:"), self._value(position, item)]
        parts = [_span("relationship", phrase), *parts, _span("damage", damage_text(item))]
        return " ".join(filter(None, parts))

    def _by_reference(self, item: Item, link: Link) -> str:
        if item.damage:
            return _span("value", value_text(item))
        text = _text(quotation(self._report.resolve(item)))
        return f'<a class="sr-reference" href="#{escape(_anchor(link.target))}">{text}</a>'

    def _value(self, position: str, item: Item) -> str:
        if isinstance(item.value, Table):
            return self._table(item.value)
        can_link = isinstance(item.value, Reference | Region)
        if self._link and can_link and (address := self._link(position, item)):
            image = self._report.image_of(item)
            caption = self._captions(image) if self._captions and image else ""
            text = f"on {caption}" if isinstance(item.value, Region) and caption else caption
            text = _text(text or value_text(item))
            return f'<a class="sr-image" href="{escape(address)}">{text}</a>'
        if isinstance(item.value, Reference):
            return _span("value", f"{value_text(item)} ({item.value.sop_instance})")
        return _span("value", value_text(item))

    def _table(self, table: Table) -> str:
        rows = []
        for number, row in enumerate(table_text(self._report, table)):
            cell = "th" if number == 0 and any(table.column_names) else "td"
            rows.append("".join(f"<{cell}>{_text(text)}</{cell}>" for text in row))
        return f'<table class="sr-table"><tr>{"</tr><tr>".join(rows)}</tr></table>'
