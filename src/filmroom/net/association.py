"""An established association, in either role: DIMSE messages in and out."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Self

from filmroom.dicom import uids
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import LimitError
from filmroom.limits import MIB, Limits
from filmroom.net.channel import Channel
from filmroom.net.command import Command, CommandField
from filmroom.net.errors import AbortReason, ConnectionLostError, NetworkError, violation
from filmroom.net.framing import Buffers
from filmroom.net.negotiation import Context
from filmroom.net.pdu import AssociateRequest, ReleaseReply, ReleaseRequest
from filmroom.net.protocol import DataPiece, Event, Message, State
from filmroom.net.status import is_pending

__all__ = ["Association", "Context", "Message"]

_OWING_REPLY = (
    State.OWING_RELEASE_REPLY,
    State.COLLIDED_OWING_FIRST_REPLY,
    State.COLLIDED_OWING_LAST_REPLY,
)


class Association:
    """For one thread at a time. After a NetworkError it is closed."""

    def __init__(
        self, channel: Channel, request: AssociateRequest, address: str, limits: Limits
    ) -> None:
        self.calling_ae, self.called_ae = request.calling_ae, request.called_ae
        self.address = address
        self.peer_name = channel.peer_name
        self.contexts: Mapping[int, Context] = channel.protocol.contexts
        self._channel, self._protocol, self._limits = channel, channel.protocol, limits
        self._message_id = 0
        self._data_unread = False
        self._cancelled: set[int] = set()
        self._held: Event | None = None  # met while looking ahead
        channel.set_deadline(None)

    @property
    def is_open(self) -> bool:
        return self._channel.is_open

    @property
    def idle_seconds(self) -> float:
        """How long the peer may stay silent, or leave our bytes unread."""
        return self._channel.idle_seconds

    @idle_seconds.setter
    def idle_seconds(self, seconds: float) -> None:
        self._channel.idle_seconds = seconds

    def finish_within(self, seconds: float) -> None:
        """Bounds the rest of the association as a whole, however busy the peer keeps it."""
        self._channel.set_deadline(seconds)

    def next_message_id(self) -> int:
        self._message_id = self._message_id % 0xFFFF + 1
        return self._message_id

    def receive(self) -> Message | None:
        """The next message but a C-CANCEL, or None once the peer asks for release."""
        self._drain()
        if self._channel.stopping and not self._channel.owes_response:
            self._channel.stop()
        event, self._held = self._held, None
        while not isinstance(event, Message):
            if self._protocol.state is State.OWING_RELEASE_REPLY:
                return None
            event = self._without_cancel(self._channel.wait_for_event())
        self._data_unread = event.command.has_data
        if not event.command.field.is_response:
            # Peers reuse message IDs, so a late C-CANCEL must not reach this request.
            self._cancelled.clear()
            self._channel.owes_response = True
        return event

    def is_silent_for(self, seconds: float) -> bool:
        """Whether `receive` would still have to wait after so long."""
        self._drain()
        if self._held is None and self._protocol.state is State.ESTABLISHED:
            event = self._channel.ready_event(seconds)
            self._held = None if event is None else self._without_cancel(event)
        return self._held is None and self._protocol.state is State.ESTABLISHED

    def receive_response(self, request: Command) -> Message:
        return self.check_response(request, self.receive())

    def check_response(self, request: Command, message: Message | None) -> Message:
        """Ends the association unless `message` answers `request`."""
        service = request.field.service
        if message is None:
            self.confirm_release()
            raise ConnectionLostError(f"{self.peer_name} left without answering the {service}")
        field = message.command.field
        answers = field.is_response and message.command.responds_to == request.message_id
        if not answers or field.service != service:
            what = f"another message ({field.service}) in place of the {service} response"
            self._channel.fail(violation(what, AbortReason.UNEXPECTED_PDU_PARAMETER))
        return message

    def data_pieces(self) -> Iterator[memoryview]:
        """What is unread of the last message's data set. A piece is valid until the next."""
        while self._data_unread:
            piece = self._channel.wait_for_event()
            assert isinstance(piece, DataPiece)  # the protocol allows nothing else here
            self._data_unread = not piece.is_last
            if piece.data:
                yield piece.data

    def read_data(self, max_bytes: int) -> bytes:
        """Past `max_bytes` it raises LimitError, and the association goes on."""
        data = bytearray()
        for piece in self.data_pieces():
            if len(data) + len(piece) > max_bytes:
                raise LimitError(f"the data set is larger than {max_bytes:,} bytes")
            data += piece
        return bytes(data)

    def cancel_requested(self, message_id: int) -> bool:
        """Whether a C-CANCEL has come for this request. Once its data is read, it never waits."""
        self._drain()
        while self._held is None and (event := self._channel.ready_event()) is not None:
            self._held = self._without_cancel(event)
        return message_id in self._cancelled

    def send(
        self, context: Context, command: Command, data: bytes | EncodedDataSet | None = None
    ) -> None:
        """An error in reading `data` aborts the association, unless nothing was sent yet."""
        self._drain()
        self._channel.require_open()
        if isinstance(data, bytes):
            data = EncodedDataSet.from_bytes(data, context.transfer_syntax)
        # An empty data set goes as none, since no PDV may be empty (PS3.8 section E.1).
        if data and data.length:
            self._stream(
                context, self._protocol.send_command(context, command, has_data=True), data
            )
        else:
            self._channel.write(self._protocol.send_command(context, command, has_data=False))
        if command.field.is_response and not is_pending(command.status):
            self._channel.owes_response = False

    def confirm_release(self) -> None:
        """Answers the peer's request for release, and closes."""
        # All work is done, and some peers do not wait for the reply.
        with suppress(NetworkError):
            self._channel.send_pdu(ReleaseReply())

    def release(self) -> None:
        """Asks for release and waits for the reply. Messages that still arrive are dropped."""
        self._channel.require_open()
        self.finish_within(self._limits.max_handshake_seconds)
        if self._protocol.state is State.ESTABLISHED:
            self._channel.send_pdu(ReleaseRequest())
        while self.is_open:
            if self._protocol.state in _OWING_REPLY:
                self.confirm_release()
            else:
                self._channel.wait_for_event()

    def abort(self) -> None:
        self._channel.abort()

    def close(self) -> None:
        """Releases if it still can, and raises nothing if it cannot."""
        try:
            with suppress(NetworkError):
                self.release()
        finally:
            self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind in (None, GeneratorExit):
            self.close()
        else:
            self.abort()

    def _drain(self) -> None:
        for _ in self.data_pieces():
            pass

    def _without_cancel(self, event: Event) -> Event | None:
        if isinstance(event, Message) and event.command.field is CommandField.C_CANCEL_RQ:
            self._cancelled.add(event.command.responds_to)
            return None
        # Outside `data_pieces`, data can only belong to a C-CANCEL that should have had none.
        return None if isinstance(event, DataPiece) else event

    def _stream(self, context: Context, command: Buffers, data: EncodedDataSet) -> None:
        chunks = data.chunks(MIB - MIB % self._protocol.fragment_bytes)
        chunk = next(chunks, b"")
        buffers, left = command, data.length
        try:
            while left := left - len(chunk):
                self._channel.write(
                    buffers + self._protocol.send_data(context, chunk, is_last=False)
                )
                buffers, chunk = [], next(chunks)
            if data.length & 1 and data.transfer_syntax in uids.DEFLATED_SYNTAXES:
                chunk += b"\0"  # PS3.5 section A.5
            self._channel.write(buffers + self._protocol.send_data(context, chunk, is_last=True))
        except BaseException:
            self.abort()  # the only way to withdraw half a data set
            raise
