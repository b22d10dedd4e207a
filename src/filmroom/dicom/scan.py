"""Walks an encoded data set once (PS3.5 section 7): is it whole, and what do a few tags hold?

Values that are not wanted are stepped over, so memory does not grow with the object.
"""

from collections.abc import Callable, Set
from dataclasses import dataclass, field
from struct import Struct
from typing import NamedTuple

from filmroom.dicom import uids
from filmroom.dicom.elements import LONG_VRS, SHORT_VRS, tag_text
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import InvalidDataError, LimitError
from filmroom.limits import DEFAULT_LIMITS, Limits

UNDEFINED_LENGTH = 0xFFFFFFFF
_ITEM, _ITEM_END, _SEQUENCE_END = 0xFFFEE000, 0xFFFEE00D, 0xFFFEE0DD
_PIXEL_TAGS = frozenset({0x7FE00008, 0x7FE00009, 0x7FE00010})
_WINDOW_BYTES = 1 << 15
_MAX_VALUE_BYTES = 1 << 14
_NO_END = 1 << 63


@dataclass
class Header:
    values: dict[int, bytes] = field(default_factory=dict)
    pixel_length: int | None = None
    # Where the pixels' value lies.
    pixel_span: range | None = None
    oddities: list[str] = field(default_factory=list)


def nested(sequence: int, tag: int) -> int:
    """How `scan` names a tag inside a sequence. The first item that has it counts."""
    return sequence << 32 | tag


def in_item(sequence: int, index: int) -> int:
    """Stands for the sequence in `nested`, to name a tag in one particular item.

    Only items whose `nested(in_item(sequence, index), 0)` is wanted are kept apart like this.
    """
    return (index + 1) << 32 | sequence


def scan(data: EncodedDataSet, wanted: Set[int], *, limits: Limits = DEFAULT_LIMITS) -> Header:
    return _Scanner(data, wanted, limits).run()


class _Layout(NamedTuple):
    explicit: bool
    tag_and_length: Callable[[bytes, int], tuple[int, int, int]]
    tag_vr_and_length: Callable[[bytes, int], tuple[int, int, bytes, int]]
    long_length: Callable[[bytes, int], tuple[int]]


def _layout(explicit: bool, order: str) -> _Layout:
    return _Layout(explicit, *(Struct(order + f).unpack_from for f in ("HHI", "HH2sH", "8xI")))


_IMPLICIT, _EXPLICIT, _BIG = _layout(False, "<"), _layout(True, "<"), _layout(True, ">")


class _Inflated:
    """Reads a deflated data set, forwards only."""

    def __init__(self, data: EncodedDataSet, limits: Limits) -> None:
        self._chunks = data.inflated_chunks(limits.max_inflated_bytes)
        self._held, self._start = b"", 0

    def read(self, start: int, size: int) -> bytes:
        while self._start + len(self._held) < start + size and (chunk := next(self._chunks, b"")):
            dropped = min(start - self._start, len(self._held))
            self._held, self._start = self._held[dropped:] + chunk, self._start + dropped
        return self._held[start - self._start : start - self._start + size]


class _Scanner:
    def __init__(self, data: EncodedDataSet, wanted: Set[int], limits: Limits) -> None:
        deflated = data.transfer_syntax in uids.DEFLATED_SYNTAXES
        self._read = _Inflated(data, limits).read if deflated else data.read
        self._syntax, self._wanted, self._limits = data.transfer_syntax, wanted, limits
        self._window, self._base = self._read(0, _WINDOW_BYTES), 0
        self._budget = limits.max_elements
        self._header = Header()
        self._last_tag = 0

    def run(self) -> Header:
        if not self._window.strip(b"\0"):
            raise InvalidDataError("the data set is empty")
        vr = self._window[4:6]
        explicit = vr in SHORT_VRS or vr in LONG_VRS
        if explicit == (self._syntax == uids.IMPLICIT_LITTLE):
            self._note("Its encoding is not the one that its transfer syntax names.")
        big = self._syntax == uids.EXPLICIT_BIG
        layout = (_BIG if big else _EXPLICIT) if explicit else _IMPLICIT
        try:
            self._elements(0, _NO_END, layout, 0, 0)
        except InvalidDataError:
            if self._header.pixel_length is None:
                raise
            self._note("Unreadable bytes follow the pixel data.")
        return self._header

    def _note(self, oddity: str) -> None:
        if oddity not in self._header.oddities and len(self._header.oddities) < 8:
            self._header.oddities.append(oddity)

    def _cut_short(self) -> InvalidDataError:
        return InvalidDataError(f"it is cut short or damaged at {tag_text(self._last_tag)}")

    def _peek(self, position: int, size: int) -> bytes:
        """Fewer bytes than asked for at the data set's end; an error past it."""
        at = position - self._base
        if at + size > len(self._window):
            # The byte before proves that the value which was stepped over is all there.
            self._base = max(position - 1, 0)
            self._window = self._read(self._base, _WINDOW_BYTES)
            at = position - self._base
            if len(self._window) < at:
                raise self._cut_short()
        return self._window[at : at + size]

    def _spend(self, elements: int = 1) -> None:
        self._budget -= elements
        if self._budget < 0:
            raise LimitError(f"it has over {self._limits.max_elements:,} elements (max_elements)")

    def _elements(self, position: int, end: int, layout: _Layout, depth: int, prefix: int) -> int:
        """Walks one data set or item, and returns the position after it."""
        while (position := self._hurry(position, end, layout, prefix)) < end:
            head = self._peek(position, 12)
            if len(head) < 12 and self._is_end(head, depth):
                return position
            self._spend()
            tag, vr, length, size = _element_head(head, layout)
            position += size
            if tag == _ITEM_END and depth:
                return position
            self._last_tag, start = tag, position
            if len(head) < size or (length != UNDEFINED_LENGTH and position + length > end):
                raise self._cut_short()
            if length == UNDEFINED_LENGTH or vr == b"SQ" or self._hides_items(vr, position, length):
                inner = _IMPLICIT if vr == b"UN" else layout
                position = self._container(tag, position, length, end, inner, depth, prefix)
            else:
                if prefix | tag in self._wanted:
                    value = self._peek(position, min(length, _MAX_VALUE_BYTES))
                    if vr == b"US" and layout is _BIG:
                        value = value[1::-1]
                    self._header.values.setdefault(prefix | tag, value)
                position += length
            if not depth and tag in _PIXEL_TAGS:
                self._peek(position, 1)
                self._header.pixel_length, self._header.pixel_span = length, range(start, position)
        return position

    def _hurry(self, position: int, end: int, layout: _Layout, prefix: int) -> int:
        """Takes a run of plain elements inside the window, several times as fast as `_elements`."""
        window, base, wanted, values = self._window, self._base, self._wanted, self._header.values
        explicit, implicit_head, explicit_head, _ = layout
        at, stop, count = position - base, min(len(window), end - base), 0
        while at + 12 <= stop and layout is not _BIG:
            if explicit:
                group, element, vr, length = explicit_head(window, at)
                if vr not in SHORT_VRS:
                    break
            else:
                group, element, length = implicit_head(window, at)
                if window[at + 8] == 0xFE:  # perhaps an item
                    break
            if group >= 0x7FE0 or (following := at + 8 + length) > stop:
                break
            if (tag := prefix | group << 16 | element) in wanted and tag not in values:
                values[tag] = window[at + 8 : following]
            at, count = following, count + 1
        self._spend(count)
        return base + at

    def _is_end(self, rest: bytes, depth: int) -> bool:
        if not depth and not rest.strip(b"\0"):
            return True
        if len(rest) < 8:
            raise self._cut_short()
        return False

    def _hides_items(self, vr: bytes, position: int, length: int) -> bool:
        """Without a VR, a sequence is known by its first item."""
        return vr in (b"", b"UN") and length >= 8 and self._peek(position, 4) == b"\xfe\xff\0\xe0"

    def _container(
        self, tag: int, start: int, length: int, end: int, layout: _Layout, depth: int, prefix: int
    ) -> int:
        if depth >= self._limits.max_nesting_depth:
            raise LimitError(f"its sequences nest more than {depth} deep (max_nesting_depth)")
        if length == UNDEFINED_LENGTH:
            return self._items(tag, start, end, layout, depth + 1, prefix)
        if tag not in _PIXEL_TAGS:
            try:
                self._items(tag, start, start + length, layout, depth + 1, prefix)
            except InvalidDataError:
                # Its own length still says where the next element starts.
                self._note(f"The sequence {tag_text(tag)} cannot be read.")
        return start + length

    def _items(
        self, tag: int, position: int, end: int, layout: _Layout, depth: int, prefix: int
    ) -> int:
        index = 0
        while position < end:
            self._spend()
            head = self._peek(position, 14)
            if len(head) < 8:
                raise self._cut_short()
            group, element, length = layout.tag_and_length(head, 0)
            position += 8
            marker = group << 16 | element
            if marker == _SEQUENCE_END:
                return position
            item_end = end if length == UNDEFINED_LENGTH else position + length
            if marker != _ITEM or item_end > end:
                raise self._cut_short()
            if tag in _PIXEL_TAGS and length != UNDEFINED_LENGTH:
                position = item_end
                continue
            # Some writers keep explicit VRs inside a UN sequence.
            inner = layout
            if layout is _IMPLICIT and self._syntax != uids.IMPLICIT_LITTLE:
                inner = _EXPLICIT if head[12:] in SHORT_VRS or head[12:] in LONG_VRS else layout
            apart = not prefix and in_item(tag, index) << 32 in self._wanted
            name = in_item(tag, index) if apart else prefix | tag
            position = self._elements(position, item_end, inner, depth, name << 32)
            index += 1
        return position


def _element_head(head: bytes, layout: _Layout) -> tuple[int, bytes, int, int]:
    """Tag, VR, value length and the head's own size."""
    if layout.explicit:
        group, element, vr, length = layout.tag_vr_and_length(head, 0)
        if vr in SHORT_VRS:
            return group << 16 | element, vr, length, 8
        if vr in LONG_VRS:
            return group << 16 | element, vr, layout.long_length(head.ljust(12), 0)[0], 12
    # Delimiters have no VR, and some writers drop it in the middle of a data set.
    group, element, length = layout.tag_and_length(head, 0)
    return group << 16 | element, b"", length, 8
