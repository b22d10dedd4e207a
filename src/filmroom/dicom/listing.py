"""A data set's elements as rows of text, for people to read."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from pydicom.config import IGNORE
from pydicom.datadict import dictionary_description, get_private_entry
from pydicom.uid import UID

from filmroom.dicom.charsets import TextReader
from filmroom.dicom.elements import ascii_text, tag_text
from filmroom.dicom.tree import Element, Item, standard_vr, swap_words

_SHOWN_BYTES = 2048
_SHOWN_NUMBERS = 32
_TEXT_VRS = frozenset(
    ("AE", "AS", "CS", "DA", "DS", "DT", "IS", "LO", "LT", "PN", "SH", "ST", "TM", "UC", "UR", "UT")
)
_NUMBER_FORMATS = {
    "US": "H", "SS": "h", "UL": "I", "SL": "i", "UV": "Q", "SV": "q", "FL": "f", "FD": "d",
}  # fmt: skip


class Row(NamedTuple):
    # A sequence's items are one deeper than it, and their elements two.
    depth: int
    tag: str
    name: str
    vr: str
    value: str


def list_elements(root: Item, *, fallback_charset: str = "") -> Iterator[Row]:
    """Long values are cut, and bulk data is described and not read."""
    signed = root.number("PixelRepresentation", 0) == 1

    def rows(item: Item, depth: int, charset: str) -> Iterator[Row]:
        charset = item.text("SpecificCharacterSet") or charset
        reader = TextReader(charset, fallback_charset)
        for element in item.elements:
            tag, name = tag_text(element.tag), _name(item, element.tag)
            if element.items is None:
                vr = _vr(element, signed)
                yield Row(depth, tag, name, vr, _value(item, element, vr, reader))
                continue
            count = len(element.items)
            yield Row(depth, tag, name, "SQ", f"{count:,} item{'' if count == 1 else 's'}")
            for number, child in enumerate(element.items, 1):
                yield Row(depth + 1, "", f"Item {number}", "", "")
                yield from rows(child, depth + 2, charset)

    return rows(root, 0, "")


def _name(item: Item, tag: int) -> str:
    number, private = tag & 0xFFFF, tag & 0x10000
    if not number:
        return "Group Length"
    if private and number <= 0xFF:
        return "Private Creator"
    try:
        if not private:
            return dictionary_description(tag)
        creator = item.find(tag & 0xFFFF0000 | number >> 8)
        owner = ascii_text(item.read(creator.start, min(creator.length, 64))) if creator else ""
        return f"Private: {get_private_entry(tag, owner)[2]}"
    except KeyError:
        return "Private" if private else "Unknown"


def _vr(element: Element, signed: bool) -> str:
    if element.vr not in (b"", b"UN"):
        return element.vr.decode("latin-1")
    choices = standard_vr(element.tag).decode()
    if choices == "US or SS":
        return "SS" if signed else "US"
    return choices[-2:]


def _value(item: Item, element: Element, vr: str, reader: TextReader) -> str:
    size = f"{element.length:,} bytes"
    if element.fragments is not None:
        return f"{size}, compressed"
    if not element.length:
        return ""
    if vr.startswith("O"):
        return size
    value = item.read(element.start, min(element.length, _SHOWN_BYTES))
    cut = len(value) < element.length
    if vr in _NUMBER_FORMATS or vr == "AT":
        return _numbers(swap_words(value, element.swap_bytes), vr) or size
    if vr == "UI":
        uid = UID(ascii_text(value), validation_mode=IGNORE)
        return f"{uid} ({uid.name})" if uid.name != uid else str(uid)
    value = value.rstrip(b" \0")
    if vr not in _TEXT_VRS and not (value and value.isascii() and value.decode().isprintable()):
        return size
    if not cut:
        return reader.read(value)
    # The cut must not fall inside a character, which would make the character set look wrong.
    return f"{reader.read(value.rpartition(b' ')[0] or value)}… ({size})"


def _numbers(value: bytes, vr: str) -> str:
    try:
        unpacked = list(struct.iter_unpack("<" + _NUMBER_FORMATS.get(vr, "HH"), value))
    except struct.error:
        return ""
    texts = [
        tag_text(one[0] << 16 | one[1])
        if vr == "AT"
        else format(one[0], ".7g" if vr == "FL" else "")
        for one in unpacked[:_SHOWN_NUMBERS]
    ]
    return "\\".join(texts) + ("\\…" if len(unpacked) > _SHOWN_NUMBERS else "")
