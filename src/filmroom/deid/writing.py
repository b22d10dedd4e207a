"""Elements as pieces: bytes in memory, and long values that stay in the file until they leave."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from filmroom.dicom import uids
from filmroom.dicom.elements import encode_head
from filmroom.dicom.tree import UNDEFINED_LENGTH, WORD_BYTES, Element, Item, Span, swap_words
from filmroom.dicom.tree_reader import ITEM, SEQUENCE_END
from filmroom.limits import MIB

_LONGEST_IN_MEMORY = 4096


class Copy(NamedTuple):
    """A span of the source, or with `fill` as many of that byte."""

    start: int
    length: int
    swap: int = 1
    fill: bytes = b""


Pieces = list[bytes | Copy]


def length_of(pieces: Iterable[bytes | Copy]) -> int:
    return sum(len(one) if isinstance(one, bytes) else one.length for one in pieces)


def in_order(elements: dict[int, Pieces]) -> Pieces:
    return [piece for tag in sorted(elements) for piece in elements[tag]]


def chunks_of(pieces: Pieces, source: Item) -> Iterator[bytes]:
    pending = bytearray()
    for piece in pieces:
        for chunk in [piece] if isinstance(piece, bytes) else _copied(piece, source):
            pending += chunk
            if len(pending) >= MIB:
                yield bytes(pending)
                pending.clear()
    yield bytes(pending)


def _copied(copy: Copy, source: Item) -> Iterator[bytes]:
    for done in range(0, copy.length, MIB):
        size = min(MIB, copy.length - done)
        yield copy.fill * size or swap_words(source.read(copy.start + done, size), copy.swap)


class Writer:
    """In the source's own syntax, so that pixels need not change; a deflated one comes plain."""

    def __init__(self, syntax: str) -> None:
        self.syntax = uids.EXPLICIT_LITTLE if syntax == uids.DEFLATED_LITTLE else syntax
        self._big = syntax == uids.EXPLICIT_BIG

    def _head(self, tag: int, vr: bytes, length: int) -> bytes:
        implicit = self.syntax == uids.IMPLICIT_LITTLE
        return encode_head(tag, b"" if implicit else vr, length, big_endian=self._big)

    def value(self, tag: int, vr: bytes, value: bytes) -> Pieces:
        """Numbers are given little endian."""
        value += (b"\0" if vr in (b"UI", b"OB", b"UN") else b" ") * (len(value) & 1)
        swap = WORD_BYTES.get(vr, 1) if self._big else 1
        return [self._head(tag, vr, len(value)) + swap_words(value, swap)]

    def copy(self, item: Item, element: Element, vr: bytes) -> Pieces:
        swap = WORD_BYTES.get(vr, 1) if element.big_endian != self._big else 1
        copy, odd = Copy(element.start, element.length, swap), element.length & 1
        head = self._head(element.tag, vr, element.length + odd)
        if element.length > _LONGEST_IN_MEMORY:
            return [head, copy, bytes(odd)]
        return [head + b"".join(_copied(copy, item)) + bytes(odd)]

    def sequence(self, tag: int, items: Sequence[Pieces]) -> Pieces:
        body = [
            piece for item in items for piece in (self._head(ITEM, b"", length_of(item)), *item)
        ]
        return [self._head(tag, b"SQ", length_of(body)), *body]

    def fragments(self, tag: int, fragments: Sequence[Span], blanks: Sequence[Copy]) -> Pieces:
        """`blanks` are in order, and each lies within one fragment."""
        pieces: Pieces = [self._head(tag, b"OB", UNDEFINED_LENGTH)]
        pending = list(reversed(blanks))
        for position, length in fragments:
            end = position + length
            pieces.append(self._head(ITEM, b"", length))
            while pending and pending[-1].start < end:
                blank = pending.pop()
                pieces += [Copy(position, blank.start - position), blank]
                position = blank.start + blank.length
            pieces.append(Copy(position, end - position))
        return [*pieces, self._head(SEQUENCE_END, b"", 0)]
