"""Takes a multipart body apart as it arrives (RFC 2046 section 5.1.1)."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from filmroom.web.streams import BrokenBodyError

_MAX_HEADER_BYTES = 16 * 1024
_MAX_PADDING = 64


class IncomingPart(NamedTuple):
    # Names in lower case.
    headers: dict[str, str]
    # Ends without an error only if the part is whole. What is left unread is skipped.
    content: Iterator[bytes]


def read_parts(pieces: Iterable[bytes], boundary: bytes) -> Iterator[IncomingPart]:
    return _Reader(iter(pieces), boundary).parts()


class _Reader:
    def __init__(self, pieces: Iterator[bytes], boundary: bytes) -> None:
        self._pieces = pieces
        self._opening = b"\r\n--" + boundary
        # The line break after it stays in the buffer, where it begins the headers.
        self._delimiter = re.compile(
            rb"%s(?:(--)|[ \t]{0,%d}(?=\r\n))" % (re.escape(self._opening), _MAX_PADDING)
        )
        self._undecided_bytes = len(boundary) + _MAX_PADDING + 6
        # The first boundary needs no line break before it.
        self._buffer = b"\r\n"
        self._at_delimiter = self._closed = False

    def parts(self) -> Iterator[IncomingPart]:
        self._skip("the body does not hold the boundary that its Content-Type names")
        while not self._closed:
            headers = self._headers()
            self._at_delimiter = False
            yield IncomingPart(headers, self._content("the body ends in the middle of a part"))
            self._skip("the body ends in the middle of a part")

    def _skip(self, complaint: str) -> None:
        for _ in self._content(complaint):
            pass

    def _content(self, complaint: str) -> Iterator[bytes]:
        while not self._at_delimiter:
            buffer = self._buffer
            start = buffer.find(self._opening)  # several times as fast as the pattern
            if start >= 0 and (found := self._delimiter.search(buffer, start)):
                self._at_delimiter, self._closed = True, bool(found[1])
                self._buffer = buffer[found.end() :]
                yield buffer[: found.start()]
            elif len(buffer) > self._undecided_bytes:
                self._buffer = buffer[-self._undecided_bytes :]
                yield buffer[: -self._undecided_bytes]
            else:
                self._fill(complaint)

    def _headers(self) -> dict[str, str]:
        while (end := self._buffer.find(b"\r\n\r\n", 0, _MAX_HEADER_BYTES)) < 0:
            if len(self._buffer) >= _MAX_HEADER_BYTES:
                raise BrokenBodyError(f"a part's headers are over {_MAX_HEADER_BYTES:,} bytes long")
            self._fill("the body ends before its closing boundary")
        # Otherwise the part that follows would be taken for this one's content.
        if self._delimiter.search(self._buffer, 0, end + 2):
            raise BrokenBodyError("a part has no empty line after its headers")
        text, self._buffer = self._buffer[2:end].decode("latin-1"), self._buffer[end + 4 :]
        fields = (line.partition(":") for line in re.sub(r"\r\n[ \t]+", " ", text).split("\r\n"))
        return {name.strip().lower(): value.strip() for name, colon, value in fields if colon}

    def _fill(self, complaint: str) -> None:
        if (piece := next(self._pieces, None)) is None:
            raise BrokenBodyError(complaint)
        self._buffer += piece
