"""A data set as the checks see it: each value as it was encoded, and as it reads."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from pydicom.datadict import keyword_dict

from filmroom.conformance.findings import Finding, Severity, name_of, path_step, quoted
from filmroom.dicom.charsets import TextReader
from filmroom.dicom.elements import BYTE_VRS
from filmroom.dicom.tree import Element, Item, standard_vr

Value = str | float

CHARACTER_SET = 0x00080005
# VRs whose repertoire Specific Character Set extends, and those in which `\` is a character.
EXTENSIBLE_VRS = frozenset({"LO", "LT", "PN", "SH", "ST", "UC", "UT"})
SINGLE_VRS = frozenset({"LT", "ST", "UR", "UT"})
TEXT_VRS = EXTENSIBLE_VRS | {"AE", "AS", "CS", "DA", "DS", "DT", "IS", "TM", "UI", "UR"}
NUMBER_FORMATS = {"US": "H", "SS": "h", "UL": "I", "SL": "i", "UV": "Q", "SV": "q"}
NUMBER_FORMATS |= {"FL": "f", "FD": "d", "AT": "I"}


@dataclass(slots=True)
class Attribute:
    tag: int
    stated_vr: str  # empty where the encoding is implicit
    length: int
    # Little endian, and left out for bulk data. It is a str if it has never been encoded.
    content: bytes | str = b""
    items: "list[Node] | None" = None
    fragments: list[int] | None = None  # their lengths; the first is the Basic Offset Table
    unwritable: str = ""  # why pydicom could not encode the value
    # The rest is set by `Node.add`.
    vr: str = ""
    text: str = ""
    guessed_codec: str = ""
    values: tuple[Value, ...] = ()

    @property
    def is_empty(self) -> bool:
        if self.items is not None:
            return not self.items
        if self.vr in TEXT_VRS and not self.unwritable:
            return all(value == "" for value in self.values)
        return not self.length and not self.unwritable

    @property
    def shown(self) -> str:
        if self.vr in TEXT_VRS:
            return quoted(self.text.rstrip(" \0"))
        return "\\".join(f"{value:g}" for value in self.values[:8])


class Node:
    """A data set, or an item of a sequence."""

    __slots__ = ("attributes", "character_set", "depth", "in_order", "parent", "path", "root")

    def __init__(self, parent: "Node | None" = None, sequence: int = 0, index: int = 0) -> None:
        self.parent = parent
        self.root: Node = parent.root if parent else self
        self.depth: int = parent.depth + 1 if parent else 0
        self.path: str = f"{parent.path}{path_step(sequence)}[{index}]." if parent else ""
        self.character_set: str = parent.character_set if parent else ""
        self.attributes: dict[int, Attribute] = {}
        self.in_order: list[Attribute] = []

    def add(self, attribute: Attribute) -> None:
        vr = attribute.vr = reading_vr(attribute.tag, attribute.stated_vr)
        content = attribute.content
        if vr in TEXT_VRS:
            if isinstance(content, str):
                attribute.text = content
            elif vr in EXTENSIBLE_VRS:
                reader = TextReader(self.character_set)
                attribute.text, attribute.guessed_codec = reader.read(content), reader.guess
            else:
                attribute.text = content.decode("latin-1")
            attribute.values = _text_values(attribute.text, vr)
        elif vr in NUMBER_FORMATS and isinstance(content, bytes):
            count = len(content) // struct.calcsize("<" + NUMBER_FORMATS[vr])
            attribute.values = struct.unpack_from(f"<{count}{NUMBER_FORMATS[vr]}", content)
        if attribute.tag == CHARACTER_SET:
            self.character_set = "\\".join(map(str, attribute.values))
        self.attributes.setdefault(attribute.tag, attribute)
        self.in_order.append(attribute)

    def get(self, keyword: str) -> Attribute | None:
        return self.attributes.get(keyword_dict[keyword])

    def text(self, keyword: str) -> str:
        attribute = self.get(keyword)
        return str(attribute.values[0]) if attribute and attribute.values else ""

    def whole_number(self, keyword: str) -> int | None:
        attribute = self.get(keyword)
        first = attribute.values[0] if attribute and attribute.values else ""
        return int(first) if not isinstance(first, str) and abs(first) < 2**63 else None

    def walk(self) -> "Iterator[Node]":
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += reversed([item for each in node.in_order for item in each.items or ()])

    def finding(self, tag: int, fault: str, section: str, severity: Severity = "error") -> Finding:
        """`fault` completes a sentence that starts with the attribute's name."""
        return Finding(
            severity, tag, self.path + path_step(tag), f"{name_of(tag)} {fault}", section
        )


def reading_vr(tag: int, stated: str) -> str:
    if stated in ("", "UN"):
        stated = standard_vr(tag).decode()
    # Of a choice such as `US or SS`, the one that reads any value.
    return "OW" if stated.endswith("OW") else stated[:2]


def _text_values(text: str, vr: str) -> tuple[Value, ...]:
    if not text.strip(" \0"):
        return ()
    parts = [part.strip(" \0") for part in ([text] if vr in SINGLE_VRS else text.split("\\"))]
    return tuple(map(_number_or_text, parts) if vr in ("DS", "IS") else parts)


def _number_or_text(text: str) -> Value:
    try:
        return float(text)
    except ValueError:
        return text


def read_item(item: Item, node: Node) -> Node:
    for element in item.elements:
        node.add(read_element(item, element, node))
    return node


def read_element(item: Item, element: Element, node: Node) -> Attribute:
    attribute = Attribute(element.tag, element.vr.decode(), element.length)
    if element.items is not None:
        attribute.items = [
            read_item(child, Node(node, element.tag, index))
            for index, child in enumerate(element.items)
        ]
    elif element.fragments is not None:
        attribute.fragments = [fragment.length for fragment in element.fragments]
    elif reading_vr(element.tag, attribute.stated_vr) not in BYTE_VRS:
        attribute.content = b"".join(item.chunks(element, element.swap_bytes))
    return attribute
