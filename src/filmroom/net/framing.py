"""Cuts a byte stream into PDUs and fragments, and messages into P-DATA-TF PDUs (PS3.8 annex E)."""

import struct
from collections.abc import Callable
from typing import NamedTuple

from filmroom.limits import MIB
from filmroom.net.errors import AbortReason, PeerProtocolError, violation
from filmroom.net.pdu import Pdu, PduType
from filmroom.net.pdu_codec import PDU_HEADER, decode_pdu

# 128 contexts with every transfer syntax of the standard take a quarter of this.
MAX_ASSOCIATE_BYTES = MIB
PDV_HEADER = struct.Struct(">IBB")

Buffers = list[bytes | memoryview]

_SINGLE_PDV_HEADER = struct.Struct(">BxIIBB")
_COMMAND_BIT, _LAST_BIT = 1, 2  # PS3.8 section E.2
_COUNTED_HEADER_BYTES = 2  # a PDV's length counts its context ID and its control header
_TYPES = {kind.value: kind for kind in PduType}
_HTTP_STARTS = (b"GET ", b"POST ", b"PUT ", b"HEAD ", b"OPTION", b"DELETE", b"PRI * ", b"HTTP/")
_TLS_STARTS = (b"\x16\x03", b"\x15\x03")


class Fragment(NamedTuple):
    """As much of a PDV as has arrived. `is_last` marks the end of a command or data set."""

    context_id: int
    is_command: bool
    is_last: bool
    data: memoryview


class Deframer:
    """Copies headers and small PDUs; a fragment is a view of the bytes that were fed.

    `on_header` may refuse a PDU by its type, before its body is waited for.
    """

    def __init__(self, max_pdu_bytes: int, on_header: Callable[[PduType], None]) -> None:
        self._max_pdu_bytes, self._on_header = max_pdu_bytes, on_header
        self._input = memoryview(b"")
        self._partial = bytearray()
        self._kind: PduType | None = None
        self._pdu_left = 0
        self._pdv: tuple[int, int] | None = None  # context ID and control header
        self._pdv_left = 0

    def feed(self, data: bytes | memoryview) -> None:
        self._input = memoryview(b"".join((self._input, data)) if self._input else data)

    def next(self) -> Pdu | Fragment | None:
        """None once everything that was fed is used up."""
        while self._pdv is None:
            if self._kind is None:
                if (header := self._take(PDU_HEADER.size)) is None:
                    return None
                self._begin_pdu(header)
            elif self._kind is not PduType.P_DATA_TF:
                if (body := self._take(self._pdu_left)) is None:
                    return None
                kind, self._kind = self._kind, None
                return decode_pdu(kind, body)
            elif not self._pdu_left:
                self._kind = None
            elif not self._begin_pdv():
                return None
        return self._fragment(*self._pdv)

    def _take(self, size: int) -> bytes | None:
        missing = size - len(self._partial)
        self._partial += self._input[:missing]
        self._input = self._input[missing:]
        if len(self._partial) < size:
            return None
        whole = bytes(self._partial)
        self._partial.clear()
        return whole

    def _begin_pdu(self, header: bytes) -> None:
        number, length = PDU_HEADER.unpack(header)
        if (kind := _TYPES.get(number)) is None:
            raise PeerProtocolError(_foreign_protocol(header), AbortReason.UNRECOGNIZED_PDU)
        if kind is PduType.P_DATA_TF:
            if length > self._max_pdu_bytes:
                raise PeerProtocolError(
                    f"sent a PDU of {length:,} bytes, and the limit is {self._max_pdu_bytes:,}"
                    " (max_pdu_bytes). Lower the PDU size in its settings"
                )
        elif length > MAX_ASSOCIATE_BYTES:
            raise violation(
                f"an {kind.label} of {length:,} bytes, where the limit is {MAX_ASSOCIATE_BYTES:,}"
            )
        self._on_header(kind)
        self._kind, self._pdu_left = kind, length

    def _begin_pdv(self) -> bool:
        if self._pdu_left < PDV_HEADER.size:
            raise violation("a P-DATA-TF that ends inside a PDV's header")
        if (header := self._take(PDV_HEADER.size)) is None:
            return False
        length, context_id, control = PDV_HEADER.unpack(header)
        self._pdv_left = length - _COUNTED_HEADER_BYTES
        self._pdu_left -= PDV_HEADER.size + self._pdv_left
        if self._pdv_left < 0 or self._pdu_left < 0:
            raise violation(f"a PDV whose length of {length:,} bytes does not fit its PDU")
        self._pdv = context_id, control
        return True

    def _fragment(self, context_id: int, control: int) -> Fragment | None:
        if self._pdv_left and not self._input:
            return None
        data, self._input = self._input[: self._pdv_left], self._input[self._pdv_left :]
        self._pdv_left -= len(data)
        if not self._pdv_left:
            self._pdv = None
        is_last = bool(control & _LAST_BIT) and not self._pdv_left
        return Fragment(context_id, bool(control & _COMMAND_BIT), is_last, data)


def _foreign_protocol(header: bytes) -> str:
    if header.startswith(_HTTP_STARTS):
        return "speaks HTTP, not DICOM. Check that the web port and the DICOM port are not mixed up"
    if header.startswith(_TLS_STARTS):
        return "speaks TLS, and this connection is plain DICOM. Turn off TLS, or use the TLS port"
    return f"sent bytes that are not DICOM ({header.hex(' ')}). Check the port number"


def frame(
    context_id: int, data: bytes, fragment_bytes: int, *, is_command: bool, is_last: bool
) -> Buffers:
    """Headers and views of `data` that make one PDU per fragment, which every peer can read."""
    view = memoryview(data)
    buffers: Buffers = []
    for start in range(0, len(view) or 1, fragment_bytes):
        part = view[start : start + fragment_bytes]
        ends = is_last and start + fragment_bytes >= len(view)
        header = _SINGLE_PDV_HEADER.pack(
            PduType.P_DATA_TF,
            len(part) + PDV_HEADER.size,
            len(part) + _COUNTED_HEADER_BYTES,
            context_id,
            _COMMAND_BIT * is_command | _LAST_BIT * ends,
        )
        buffers += (header, part)
    return buffers
