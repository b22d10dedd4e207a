"""The header in front of each stored data set. With it, an object is a plain DICOM file that
carries its own checksum and origin, so the index can be rebuilt from the objects alone."""

import json
from dataclasses import dataclass, fields
from typing import IO, NamedTuple, Self

from blake3 import blake3

from filmroom.dicom import part10, uids
from filmroom.dicom.elements import ascii_text, encode_element
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import DamagedObjectError, InvalidDataError
from filmroom.limits import MIB

# Fixed, so that the data set can be written before its checksum is known.
HEADER_BYTES = 1024
_FORMAT = 1
_SEAL_BYTES = 16
_FACTS_BEGIN = b'{"format":%d,' % _FORMAT
# They follow each other, after the preamble, the group's length and its version.
_IN_FILE_META, _FIRST_UID_AT = ("sop_class", "sop_instance", "transfer_syntax"), 158
_CREATOR = encode_element(part10.PRIVATE_CREATOR, b"UI", uids.IMPLEMENTATION_CLASS.encode())
# Readers look a little past the element that they want.
_HEAD_SLACK_BYTES, _TAIL_SLACK_BYTES = 6 * 1024, 8
_MOST_END_BYTES = 4 * MIB
_first_json = json.JSONDecoder().raw_decode
_compact_json = json.JSONEncoder(separators=(",", ":")).encode


class Ends(NamedTuple):
    """What lies before and after the pixels, so that it can be checked without reading them."""

    head_bytes: int
    tail_bytes: int
    checksum: str

    @classmethod
    def around(cls, pixels: range | None, data: EncodedDataSet) -> Self | None:
        """None where it would save little."""
        if pixels is None or data.transfer_syntax in uids.DEFLATED_SYNTAXES:
            return None
        head, tail = pixels.start + _HEAD_SLACK_BYTES, data.length - pixels.stop + _TAIL_SLACK_BYTES
        if head + tail > min(data.length // 2, _MOST_END_BYTES):
            return None
        return cls(head, tail, _ends_of(data, head, tail)[2])


def _ends_of(data: EncodedDataSet, head_bytes: int, tail_bytes: int) -> tuple[bytes, bytes, str]:
    head, tail = data.read(0, head_bytes), data.read(data.length - tail_bytes, tail_bytes)
    return head, tail, blake3(head + tail).hexdigest(16)


@dataclass(frozen=True, kw_only=True)
class Envelope:
    sop_class: str
    sop_instance: str
    transfer_syntax: str
    checksum: str
    length: int
    received_at: float
    source: str
    charset: str
    ends: Ends | None = None

    def encode(self) -> bytes:
        facts = {"format": _FORMAT} | {name: getattr(self, name) for name in _FACTS}

        def header(information: bytes) -> bytes:
            extra = _CREATOR + encode_element(part10.PRIVATE_INFORMATION, b"OB", information)
            return part10.file_header(
                self.sop_class, self.sop_instance, self.transfer_syntax, extra=extra
            )

        room = HEADER_BYTES - len(header(b""))
        text = _compact_json(facts).encode()
        if len(text) + _SEAL_BYTES > room:
            raise ValueError("the origin does not fit in an object's header")
        unsealed = header(text.ljust(room))[:-_SEAL_BYTES]
        return unsealed + _seal(unsealed)

    @classmethod
    def read(cls, file: IO[bytes]) -> Self:
        file.seek(0)
        header = file.read(HEADER_BYTES)
        if len(header) < HEADER_BYTES or _seal(header[:-_SEAL_BYTES]) != header[-_SEAL_BYTES:]:
            raise DamagedObjectError("its header does not match its checksum")
        # The seal shows that we wrote it, so its elements need not be looked for.
        named, position = {}, _FIRST_UID_AT
        for name in _IN_FILE_META:
            start = position + 8
            position = start + int.from_bytes(header[start - 2 : start], "little")
            named[name] = ascii_text(header[start:position])
        if (start := header.find(_FACTS_BEGIN, position)) < 0:
            raise InvalidDataError("it was written by a newer Filmroom")
        facts, _ = _first_json(header[start:-_SEAL_BYTES].decode())
        del facts["format"]
        facts["ends"] = Ends(*facts["ends"]) if facts.get("ends") else None
        return cls(**facts | named)

    def data(self, file: IO[bytes]) -> EncodedDataSet:
        return EncodedDataSet(file, HEADER_BYTES, self.length, self.transfer_syntax)

    def check(self, data: EncodedDataSet) -> None:
        """Reads the whole data set, and raises unless it is what was received."""
        hasher = blake3()
        for chunk in data.chunks():
            hasher.update(chunk)
        if hasher.hexdigest() != self.checksum:
            raise DamagedObjectError("its content does not match its checksum")

    def checked_ends(self, data: EncodedDataSet) -> tuple[bytes, bytes]:
        assert self.ends
        head, tail, checksum = _ends_of(data, self.ends.head_bytes, self.ends.tail_bytes)
        if checksum != self.ends.checksum:
            raise DamagedObjectError("its content does not match its checksum")
        return head, tail


_FACTS = [field.name for field in fields(Envelope) if field.name not in _IN_FILE_META]


def _seal(unsealed: bytes) -> bytes:
    return blake3(unsealed).hexdigest(_SEAL_BYTES // 2).encode()
