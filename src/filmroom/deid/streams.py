"""Finds the comments, EXIF, thumbnails and trailers in JPEG, JPEG-LS and JPEG 2000 streams.

They are overwritten in place, so that offset tables stay right and nothing is decoded.
"""

import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

from filmroom.deid.writing import Copy
from filmroom.dicom.codestream import JP2_START, JPEG_2000_START
from filmroom.dicom.tree import Item, Span
from filmroom.errors import InvalidDataError

_WINDOW = 1 << 16
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")
_START, _END, _COMMENT = 0xD8, 0xD9, 0xFE
_J2K_COMMENT, _START_OF_TILE, _START_OF_DATA = 0x64, 0x90, 0x93
# Marker and first bytes of the segments that say how colour is coded, and how many bytes say it.
_NEEDED = (
    (0xE0, b"JFIF\0", 12),
    (0xEE, b"Adobe", 12),
    (0xE8, b"mrfx", 5),
    (0xE8, b"SPIFF\0", 30),
    (0xE8, b"\0\0\0\1\xff\xd8", 6),
)
_JP2_PICTURE_BOXES = (b"jP  ", b"ftyp", b"jp2h")


def metadata_in(item: Item, fragments: Sequence[Span], frames: int) -> list[Copy]:
    """`fragments` are those after the offset table. Raises if the streams cannot be followed."""
    stream = _Stream(item, fragments)
    position = found = 0
    while position < stream.length:
        head = stream.read(position, 8)
        walk = _jpeg if head.startswith(b"\xff\xd8") else None
        walk = _jpeg_2000 if head.startswith((JPEG_2000_START, JP2_START)) else walk
        end = walk(stream, position) if walk else position
        found += bool(walk)
        position = stream.end_of_fragment(max(end - 1, position))
        if position - end > 1 or not walk:  # one byte is padding
            stream.blank(end, position)
    if found < frames:
        raise InvalidDataError("the compressed pixels hold fewer streams than frames")
    return stream.blanks


class _Stream:
    """The fragments, end to end."""

    def __init__(self, item: Item, fragments: Sequence[Span]) -> None:
        self._item, self._fragments = item, fragments
        self._ends = list(accumulate(one.length for one in fragments))
        self.length = self._ends[-1] if fragments else 0
        self.blanks: list[Copy] = []

    def end_of_fragment(self, position: int) -> int:
        index = bisect_right(self._ends, position)
        return self._ends[index] if index < len(self._ends) else self.length

    def _spans(self, start: int, end: int) -> list[Span]:
        spans, end = [], min(end, self.length)
        while start < end:
            index = bisect_right(self._ends, start)
            fragment, left = self._fragments[index], self._ends[index] - start
            spans.append(Span(fragment.start + fragment.length - left, min(left, end - start)))
            start += left
        return spans

    def read(self, start: int, size: int) -> bytes:
        return b"".join(self._item.read(*span) for span in self._spans(start, start + size))

    def number(self, start: int, size: int) -> int:
        return int.from_bytes(self.read(start, size))

    def blank(self, start: int, end: int, fill: bytes = b"\0") -> None:
        self.blanks += [Copy(*span, fill=fill) for span in self._spans(start, end)]

    def find(self, pattern: re.Pattern[bytes], position: int) -> int:
        """Where the next marker of two bytes is, or the end."""
        size = 64
        while position < self.length:
            if match := pattern.search(self.read(position, size + 1)):
                return position + match.start()
            position, size = position + size, _WINDOW
        return self.length


def _jpeg(stream: _Stream, position: int) -> int:
    """Returns where the stream ends."""
    position += 2
    while (position := stream.find(_MARKER, position)) < stream.length:
        marker, body = stream.number(position + 1, 1), position + 4
        if marker == _END:
            return position + 2
        if marker == _START:
            raise InvalidDataError("a JPEG stream has no end")
        position = body + max(0, stream.number(position + 2, 2) - 2)
        if marker == _COMMENT or 0xE0 <= marker <= 0xEF:
            head = stream.read(body, 6)
            needed = (
                size for of, start, size in _NEEDED if of == marker and head.startswith(start)
            )
            stream.blank(body + next(needed, 0), position)
    return stream.length


def _jpeg_2000(stream: _Stream, position: int) -> int:
    while stream.read(position, 4) != JPEG_2000_START:  # the boxes of a JP2 file
        size, kind = stream.number(position, 4), stream.read(position + 4, 4)
        if kind == b"jp2c":
            size = 16 if size == 1 else 8
        elif size < 8:
            raise InvalidDataError("a JP2 box is damaged")
        elif kind not in _JP2_PICTURE_BOXES:
            stream.blank(position + 8, position + size)
        position += size
    position, tile_end = position + 2, 0
    while position < stream.length:
        lead, marker = stream.read(position, 2).ljust(2, b"\0")
        if lead != 0xFF:
            raise InvalidDataError("a JPEG 2000 stream is damaged")
        if marker == _END:
            return position + 2
        if marker == _START_OF_DATA:
            # A last tile may leave its length open.
            is_open = tile_end <= position
            position = stream.find(re.compile(b"\xff\xd9"), position) if is_open else tile_end
            continue
        if marker == _START_OF_TILE:
            tile_end = position + stream.number(position + 6, 4)
        end = position + 2 + stream.number(position + 2, 2)
        if marker == _J2K_COMMENT:
            stream.blank(position + 6, end, b" ")
        position = end
    return stream.length
