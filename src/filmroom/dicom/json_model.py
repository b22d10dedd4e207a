"""A data set in the DICOM JSON model (PS3.18 annex F), written straight from its bytes."""

import re
from collections.abc import Container
from typing import NamedTuple

from filmroom.dicom.charsets import UTF_8, TextReader
from filmroom.dicom.elements import BYTE_VRS, ascii_text
from filmroom.dicom.json_values import (
    NUMBER_FORMATS,
    binary_member,
    bulk_member,
    json_object,
    sequence_member,
    text_member,
)
from filmroom.dicom.tree import PIXEL_TAGS, Element, Item, explicit_vr, swap_words
from filmroom.errors import NotFoundError
from filmroom.limits import MIB

# Longer values are bulk data. Viewers need numbers and text, such as contours, in place.
MAX_INLINE_BYTES, MAX_INLINE_TEXT_BYTES = 1024, 16 * MIB

_CHARSET = 0x00080005
_MAX_REMEMBERED = 20_000
_HEAD_BYTES = 32 * 1024
_BULK_PATH = re.compile(r"([0-9A-Fa-f]{8}/[0-9]{1,9}/)*[0-9A-Fa-f]{8}")


class _Context(NamedTuple):
    """What the meaning of a value depends on. An item inherits it."""

    declared_charset: str
    fallback_charset: str
    signed: bool


class JsonWriter:
    """Use one for many data sets: the slices of a series share most of their values."""

    def __init__(self) -> None:
        self._remembered: dict[_Context, dict[tuple[int, bytes, bytes, bool], str]] = {}
        self._remembered_count = 0

    def members(
        self, root: Item, bulk_uri: str, *, charset: str = "", only: Container[int] | None = None
    ) -> dict[int, str]:
        """By tag, for `json_object`. `charset` is for text that is not as it was declared.

        A BulkDataURI is `bulk_uri`, a slash, and the path that `find_bulk_data` takes.
        """
        if self._remembered_count > _MAX_REMEMBERED:
            self._remembered, self._remembered_count = {}, 0
        elements = root.elements if only is None else [e for e in root.elements if e.tag in only]
        # Not into the pixels, whose check a reader of headers is spared.
        starts = (element.start for element in reversed(elements) if element.start <= _HEAD_BYTES)
        head = root.data.read(0, next(starts, 0))
        return self._members(root, elements, head, bulk_uri, _Context("", charset, False))

    def _members(
        self, item: Item, elements: list[Element], head: bytes, uri: str, context: _Context
    ) -> dict[int, str]:
        context, members = _context_in(item, context), {}
        remembered = self._remembered.setdefault(context, {})
        for element in elements:
            tag, length = element.tag, element.length
            if not tag & 0xFFFF:  # a group's length (section F.2.2)
                continue
            if element.items is not None:
                objects = (
                    self._members(child, child.elements, head, f"{uri}/{tag:08X}/{index}", context)
                    for index, child in enumerate(element.items)
                )
                members[tag] = sequence_member(tag, map(json_object, objects))
            elif length > MAX_INLINE_BYTES or element.undefined_length or tag in PIXEL_TAGS:
                members[tag] = _large_member(item, element, f"{uri}/{tag:08X}", context)
            else:
                value = head[element.start : element.start + length]
                if len(value) < length:
                    value = item.read(element.start, length)
                key = (tag, element.vr, value, element.big_endian)
                if (member := remembered.get(key)) is None:
                    member = remembered[key] = _inline_member(element, value, context)
                    self._remembered_count += 1
                members[tag] = member
        return members


def find_bulk_data(root: Item, path: str) -> tuple[Item, Element]:
    """For tags with item numbers from 0 between them, such as `00880200/0/7FE00010`."""
    if _BULK_PATH.fullmatch(path):
        *steps, last = path.split("/")
        item = root
        for tag, index in zip(steps[::2], map(int, steps[1::2]), strict=True):
            sequence = item.find(int(tag, 16))
            if not (sequence and sequence.items and index < len(sequence.items)):
                break
            item = sequence.items[index]
        else:
            if (element := item.find(int(last, 16))) and element.items is None:
                return item, element
    raise NotFoundError("this object has no such bulk data")


def _context_in(item: Item, outer: _Context) -> _Context:
    return _Context(
        item.text("SpecificCharacterSet") or outer.declared_charset,
        outer.fallback_charset,
        item.number("PixelRepresentation", outer.signed) == 1,
    )


def _vr(element: Element, context: _Context) -> str:
    if element.fragments is not None:
        return "OB"
    stated = element.vr not in (b"", b"UN")
    vr = (element.vr if stated else explicit_vr(element, context.signed)).decode()
    return "UN" if vr == "SQ" else vr  # the reader found no items in it


def _large_member(item: Item, element: Element, uri: str, context: _Context) -> str:
    vr = _vr(element, context)
    is_bytes = vr in BYTE_VRS or element.tag in PIXEL_TAGS
    if element.length > (0 if is_bytes else MAX_INLINE_TEXT_BYTES):
        return bulk_member(element.tag, vr, uri)
    return _inline_member(element, item.read(element.start, element.length), context)


def _inline_member(element: Element, value: bytes, context: _Context) -> str:
    tag, vr = element.tag, _vr(element, context)
    if tag == _CHARSET:
        return text_member(tag, "CS", UTF_8)
    if vr in BYTE_VRS or vr in NUMBER_FORMATS:
        return binary_member(tag, vr, swap_words(value, element.swap_bytes))
    if vr == "UI":
        return text_member(tag, vr, ascii_text(value))
    reader = TextReader(context.declared_charset, context.fallback_charset)
    return text_member(tag, vr, reader.read(value.replace(b"\0", b" ")))
