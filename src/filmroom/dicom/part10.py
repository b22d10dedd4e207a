"""The file wrapper around a data set (PS3.10 section 7.1)."""

import os
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import IO

from filmroom.dicom import uids
from filmroom.dicom.elements import LONG_VRS, SHORT_VRS, ascii_text, encode_element
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import InvalidDataError, NotDicomError

SOP_CLASS = 0x00020002
SOP_INSTANCE = 0x00020003
TRANSFER_SYNTAX = 0x00020010
PRIVATE_CREATOR = 0x00020100
PRIVATE_INFORMATION = 0x00020102
# `read_file` looks no further.
MAX_HEADER_BYTES = 1 << 16

_PREAMBLE_BYTES = 128
_MAGIC = b"DICM"


@dataclass(frozen=True)
class DicomFile:
    meta: Mapping[int, bytes]
    data: EncodedDataSet

    def meta_text(self, tag: int) -> str:
        return ascii_text(self.meta.get(tag, b""))


def file_header(sop_class: str, sop_instance: str, syntax: str, *, extra: bytes = b"") -> bytes:
    """Preamble and meta information. `extra` holds encoded elements after (0002,0013)."""
    elements = [encode_element(0x00020001, b"OB", b"\0\1")]
    for tag, vr, text in (
        (SOP_CLASS, b"UI", sop_class),
        (SOP_INSTANCE, b"UI", sop_instance),
        (TRANSFER_SYNTAX, b"UI", syntax),
        (0x00020012, b"UI", uids.IMPLEMENTATION_CLASS),
        (0x00020013, b"SH", uids.IMPLEMENTATION_VERSION),
    ):
        elements.append(encode_element(tag, vr, text.encode("latin-1", "replace")[:64]))
    meta = b"".join(elements) + extra
    group_length = encode_element(0x00020000, b"UL", struct.pack("<I", len(meta)))
    return bytes(_PREAMBLE_BYTES) + _MAGIC + group_length + meta


def read_file(
    file: IO[bytes], size: int | None = None, *, first_groups: tuple[int, ...] = (0x0008,)
) -> DicomFile:
    """Finds the data set in a file, with or without a preamble or meta information."""
    size = file.seek(0, os.SEEK_END) if size is None else size
    file.seek(0)
    head = file.read(MAX_HEADER_BYTES)
    if not head:
        raise NotDicomError("the file is empty")
    start = next((at + 4 for at in (_PREAMBLE_BYTES, 0) if head[at : at + 4] == _MAGIC), 0)
    meta, offset = _read_meta(head, start)
    first_element = head[offset : offset + 8]
    # A bare data set is known by its first group: 0008 always holds the SOP Class UID.
    groups = [struct.pack(f"{order}H", group) for group in first_groups for order in "<>"]
    if not start and not meta and (size < 8 or first_element[:2] not in groups):
        raise NotDicomError("it is not a DICOM file")
    syntax = ascii_text(meta.get(TRANSFER_SYNTAX, b"")) or _guess_syntax(first_element)
    return DicomFile(meta, EncodedDataSet(file, offset, size - offset, syntax))


def _read_meta(head: bytes, position: int) -> tuple[dict[int, bytes], int]:
    """Reads up to the first element of another group: the group length is often wrong."""
    meta = {}
    while head[position : position + 2] == b"\2\0":
        vr = head[position + 4 : position + 6]
        layout = "<xxHxxxxI" if vr in LONG_VRS else "<xxHxxH" if vr in SHORT_VRS else "<xxHI"
        start = position + struct.calcsize(layout)
        element, length = struct.unpack(layout, head[position:start].ljust(start - position, b"\0"))
        position = start + length
        if position > len(head):
            raise InvalidDataError("the file meta information is cut short or damaged")
        meta[0x00020000 | element] = head[start:position]
    return meta, position


def _guess_syntax(first_element: bytes) -> str:
    vr = first_element[4:6]
    if vr not in SHORT_VRS and vr not in LONG_VRS:
        return uids.IMPLICIT_LITTLE
    return uids.EXPLICIT_BIG if first_element[0] < first_element[1] else uids.EXPLICIT_LITTLE
