"""One association, as the services see it."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from pydicom.dataset import Dataset

from filmroom.archive.archive import Archive
from filmroom.dicom import uids
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.limits import MIB
from filmroom.net.association import Association, Message
from filmroom.net.attributes import MAX_ATTRIBUTE_BYTES, read_attributes, send_attributes
from filmroom.net.command import CommandField
from filmroom.scp.auditing import note_refusal
from filmroom.scp.callers import Caller
from filmroom.scp.identifiers import Identifier, read_identifier
from filmroom.scp.journal import Deed, Journal

_MAX_IDENTIFIER_BYTES = 2 * MIB
_State = TypeVar("_State")


@dataclass(frozen=True)
class Call:
    archive: Archive
    association: Association
    caller: Caller
    journal: Journal
    # Runs when the association ends, however it ends.
    at_end: ExitStack = field(default_factory=ExitStack)
    # Each runs once, when the device has gone quiet without leaving.
    when_idle: list[Callable[[], None]] = field(default_factory=list)
    _states: dict[object, Any] = field(default_factory=dict)

    def state(self, make: Callable[["Call"], _State]) -> _State:
        """What a service keeps from one message to the next. It is made once per association."""
        if make not in self._states:
            self._states[make] = make(self)
        return cast(_State, self._states[make])

    def attributes(self, message: Message, max_bytes: int = MAX_ATTRIBUTE_BYTES) -> Dataset:
        limits, charset = self.archive.limits, self.caller.device.charset
        return read_attributes(
            self.association, message, max_bytes=max_bytes, limits=limits, charset=charset
        )

    def respond_with(
        self, message: Message, status: int, attributes: Dataset, **fields: Any
    ) -> None:
        response = message.command.response(status, **fields)
        send_attributes(self.association, message.context, response, attributes)

    def identifier_bytes(self, message: Message) -> EncodedDataSet:
        content = self.association.read_data(_MAX_IDENTIFIER_BYTES)
        return EncodedDataSet.from_bytes(content, message.context.transfer_syntax)

    def identifier(self, message: Message) -> Identifier:
        data, model = self.identifier_bytes(message), message.context.abstract_syntax
        return read_identifier(data, model, self.caller.device.charset, self.archive.limits)

    def respond(
        self, message: Message, status: int, data: bytes | None = None, **fields: Any
    ) -> None:
        self.association.send(message.context, message.command.response(status, **fields), data)

    def refuse(self, message: Message, status: int, what: str, why: object, **fields: Any) -> None:
        self.journal.count(Deed.REFUSED)
        if self.caller.trusted:
            note_refusal(self.archive, message.command.field, status)
        self.journal.problem(f"Refused {what} with status {status:04X}: {why}")
        self.respond(message, status, error_comment=str(why), **fields)

    def is_cancelled(self, message: Message) -> bool:
        cancelled = self.association.cancel_requested(message.command.message_id)
        if cancelled:
            self.journal.count(Deed.CANCELLED)
        return cancelled


Service = Mapping[CommandField, Callable[[Call, Message], None]]


def is_implicit(message: Message) -> bool:
    return message.context.transfer_syntax == uids.IMPLICIT_LITTLE
