"""A view of an encoded data set with other top-level elements. What stays is never read."""

import io
import struct
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from itertools import accumulate, groupby
from typing import Any, NamedTuple

from filmroom.dicom.charsets import TextReader
from filmroom.dicom.elements import LONG_VRS, encode_head
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.tree import UNDEFINED_LENGTH, Element, Item, Span, standard_vr
from filmroom.dicom.tree_reader import ITEM, SEQUENCE_END

CHARSET = 0x00080005
# The VRs that Specific Character Set applies to (PS3.5 section 6.1.2.3).
TEXT_VRS = frozenset({b"SH", b"LO", b"ST", b"LT", b"UT", b"PN", b"UC"})

# New bytes, and stretches of the stored ones.
Pieces = list[bytes | Span]


def size_of(pieces: Iterable[bytes | Span]) -> int:
    return sum(piece.length if isinstance(piece, Span) else len(piece) for piece in pieces)


def vr_of(element: Element) -> bytes:
    return standard_vr(element.tag) if element.vr in (b"", b"UN") else element.vr


class Layout(NamedTuple):
    explicit: bool
    big_endian: bool

    @classmethod
    def of(cls, item: Item) -> "Layout":
        """What the elements are, which is not always what the transfer syntax says."""
        explicit = any(element.vr not in (b"", b"UN") for element in item.elements)
        return cls(explicit, any(element.big_endian for element in item.elements))

    def pack(self, form: str, *values: object) -> bytes:
        return struct.pack("<>"[self.big_endian] + form, *values)

    def head(self, tag: int, vr: bytes, length: int) -> bytes:
        return encode_head(tag, vr if self.explicit else b"", length, big_endian=self.big_endian)

    def element(self, tag: int, vr: bytes, value: bytes) -> Pieces:
        value += (b"\0" if vr in (b"UI", b"OB") else b" ") * (len(value) & 1)
        return [self.head(tag, vr, len(value)) + value]

    def inside(self, vr: bytes) -> "Layout":
        """The items of a UN element are implicit little endian in every syntax."""
        return self if vr == b"SQ" else Layout(False, False)

    def sequence(self, tag: int, items: Iterable[Pieces], vr: bytes = b"SQ") -> Pieces:
        inner, content = self.inside(vr), Pieces()
        for item in items:
            content += [inner.head(ITEM, b"", size_of(item)), *item]
        if vr == b"SQ" or (not vr and standard_vr(tag) == b"SQ"):
            return [self.head(tag, vr, size_of(content)), *content]
        # With no VR, only an undefined length shows that an unknown element is a sequence.
        return [self.head(tag, vr, UNDEFINED_LENGTH), *content, inner.head(SEQUENCE_END, b"", 0)]


class Splicer:
    """With a `reader`, all text that it passes is turned into UTF-8."""

    def __init__(self, reader: TextReader | None) -> None:
        self._reader = reader

    def item(self, item: Item, changes: Mapping[int, Pieces] | None = None) -> Pieces:
        """A change with no pieces takes its element out."""
        layout, changes = Layout.of(item), changes or {}
        kept = [
            (element.tag, self.element(item, element, layout))
            for element in item.elements
            if element.tag not in changes
        ]
        pieces = Pieces()
        ordered = sorted([*kept, *changes.items()], key=lambda entry: entry[0])
        for group, entries in groupby(ordered, lambda entry: entry[0] >> 16):
            members = list(entries)
            content = [piece for tag, own in members if tag & 0xFFFF for piece in own]
            # The pixels' group may go on past what was read, and nothing in it changes.
            if group == 0x7FE0:
                content = [piece for _, own in members for piece in own]
            elif not members[0][0] & 0xFFFF:
                pieces += layout.element(group << 16, b"UL", layout.pack("I", size_of(content)))
            pieces += content
        return pieces

    def element(self, item: Item, element: Element, layout: Layout) -> Pieces:
        if not (self._reader and self._needs_recoding(item, element)):
            return [_whole(item, element)]
        if element.items is not None:
            return layout.sequence(element.tag, self.items(element), element.vr)
        text = self._reader.read(item.read(element.start, element.length)).rstrip("\0 ")
        return layout.element(element.tag, element.vr, text.encode())

    def items(self, sequence: Element) -> list[Pieces]:
        """An item with a character set of its own keeps it."""
        return [
            (Splicer(None) if item.find(CHARSET) else self).item(item)
            for item in sequence.items or ()
        ]

    def _needs_recoding(self, item: Item, element: Element) -> bool:
        if element.items is not None:
            return any(
                self._needs_recoding(child, one)
                for child in element.items
                for one in child.elements
            )
        if vr_of(element) not in TEXT_VRS:
            return False
        value = item.read(element.start, element.length)
        return not value.isascii() or b"\x1b" in value


def _whole(item: Item, element: Element) -> Span:
    # The reader also calls an implicit element UN, if it is not the sequence that it should be.
    is_long = element.vr in LONG_VRS and (
        element.vr != b"UN" or item.read(element.start - 8, 2) == b"UN"
    )
    head = 12 if is_long else 8
    return Span(element.start - head, head + element.length)


def view(data: EncodedDataSet, pieces: Pieces) -> EncodedDataSet:
    file: Any = _View(data, pieces)
    return EncodedDataSet(file, 0, size_of(pieces), data.transfer_syntax)


class _View(io.RawIOBase):
    def __init__(self, data: EncodedDataSet, pieces: Pieces) -> None:
        self._data, self._pieces, self._position = data, Pieces(), 0
        for piece in pieces:
            last = self._pieces[-1] if self._pieces else None
            if isinstance(piece, Span) and isinstance(last, Span) and sum(last) == piece.start:
                self._pieces[-1] = Span(last.start, last.length + piece.length)
            elif size_of([piece]):
                self._pieces.append(piece)
        self._starts = [0, *accumulate(size_of([piece]) for piece in self._pieces)]

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._starts[-1])[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        end = self._starts[-1] if size < 0 else min(self._position + size, self._starts[-1])
        parts = []
        while self._position < end:
            index = bisect_right(self._starts, self._position) - 1
            piece, skipped = self._pieces[index], self._position - self._starts[index]
            count = min(end, self._starts[index + 1]) - self._position
            if isinstance(piece, Span):
                parts.append(self._data.read(piece.start + skipped, count))
            else:
                parts.append(piece[skipped : skipped + count])
            self._position += len(parts[-1])
            if len(parts[-1]) < count:  # the file has become shorter
                break
        return b"".join(parts)
