"""C-FIND, C-MOVE and C-GET as SCU (PS3.4 section C.4). To cancel one, close its iterator."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from filmroom.dicom.charsets import charset_holding
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.limits import DEFAULT_LIMITS, MIB, Limits
from filmroom.net import status
from filmroom.net.association import Association, Message
from filmroom.net.client import DEFAULT_AE_TITLE, PLAIN_SYNTAXES, connect, failure, require_context
from filmroom.net.command import Command, CommandField
from filmroom.net.errors import NetworkError
from filmroom.net.negotiation import Proposal
from filmroom.net.peer import Peer, checked_ae_title
from filmroom.net.storage_classes import DEFAULT_STORAGE_CLASSES, receiving_proposals

if TYPE_CHECKING:
    from pydicom import Dataset

OnStore = Callable[[Message, Iterator[memoryview]], int]

_MAX_IDENTIFIER_BYTES = 16 * MIB
_TEXT_VRS = ("PN", "LO", "SH", "ST", "LT", "UT", "UC")


@dataclass(frozen=True)
class Progress:
    """Counts of sub-operations. The last Progress of a retrieval is not pending."""

    remaining: int = 0
    completed: int = 0
    failed: int = 0
    warning: int = 0
    status: int = status.PENDING
    failed_uids: tuple[str, ...] = ()


def find(
    peer: Peer,
    sop_class: str,
    identifier: "Dataset",
    *,
    calling_ae: str = DEFAULT_AE_TITLE,
    limits: Limits = DEFAULT_LIMITS,
) -> Generator["Dataset", None, None]:
    """The matches. Raises OperationFailedError after them if the list may be incomplete."""
    request = Command(CommandField.C_FIND_RQ, sop_class=sop_class)
    with closing(_responses(peer, request, identifier, calling_ae, limits)) as responses:
        for response, match in responses:
            if match is not None and status.is_pending(response.status):
                yield match


def move(
    peer: Peer,
    sop_class: str,
    identifier: "Dataset",
    destination: str,
    *,
    calling_ae: str = DEFAULT_AE_TITLE,
    limits: Limits = DEFAULT_LIMITS,
) -> Generator[Progress, None, None]:
    """Has the peer send to an AE title. A failure is yielded, and then raised."""
    request = Command(
        CommandField.C_MOVE_RQ, sop_class=sop_class, move_destination=checked_ae_title(destination)
    )
    return _progress(_responses(peer, request, identifier, calling_ae, limits))


def get(
    peer: Peer,
    sop_class: str,
    identifier: "Dataset",
    on_store: OnStore,
    *,
    storage_classes: Sequence[str] = DEFAULT_STORAGE_CLASSES,
    calling_ae: str = DEFAULT_AE_TITLE,
    limits: Limits = DEFAULT_LIMITS,
) -> Generator[Progress, None, None]:
    """`on_store` takes each instance and returns its status. A failure is yielded, then raised.

    The fewer the `storage_classes`, the more syntaxes can arrive unchanged.
    """
    request = Command(CommandField.C_GET_RQ, sop_class=sop_class)
    storage = receiving_proposals(storage_classes)
    return _progress(_responses(peer, request, identifier, calling_ae, limits, storage, on_store))


_Responses = Generator[tuple[Command, "Dataset | None"], None, None]


def _responses(
    peer: Peer,
    request: Command,
    identifier: "Dataset",
    calling_ae: str,
    limits: Limits,
    storage: Sequence[Proposal] = (),
    on_store: OnStore | None = None,
) -> _Responses:
    proposals = [Proposal(request.sop_class, PLAIN_SYNTAXES), *storage]
    with connect(peer, proposals, calling_ae=calling_ae, limits=limits) as association:
        context = require_context(association, request.sop_class)
        request = replace(request, message_id=association.next_message_id())
        association.send(context, request, _encoded(identifier, context.transfer_syntax))
        while True:
            message = _next_response(association, request, on_store)
            response, data_set = message.command, _decoded(association, message, limits)
            if not status.is_pending(response.status):
                break
            try:
                yield response, data_set
            except GeneratorExit:
                association.finish_within(limits.max_handshake_seconds)
                with suppress(NetworkError):
                    cancel = Command(CommandField.C_CANCEL_RQ, responds_to=request.message_id)
                    association.send(context, cancel)
                    _skip_to_end(association, request)
                raise
    yield response, data_set
    if status.is_failure(response.status) or response.status == status.CANCEL:
        raise failure(peer, response)


def _next_response(association: Association, request: Command, on_store: OnStore | None) -> Message:
    while True:
        message = association.receive()
        if message is None or on_store is None or message.command.field != CommandField.C_STORE_RQ:
            return association.check_response(request, message)
        outcome = on_store(message, association.data_pieces())
        association.send(message.context, message.command.response(outcome))


def _skip_to_end(association: Association, request: Command) -> None:
    def refuse(message: Message, pieces: Iterator[memoryview]) -> int:
        return status.OUT_OF_RESOURCES

    while status.is_pending(_next_response(association, request, refuse).command.status):
        pass


def _progress(responses: _Responses) -> Generator[Progress, None, None]:
    counts = {}
    with closing(responses):
        for response, data_set in responses:
            # A final response may leave the counts out (PS3.4 section C.4.2.1.6 to C.4.2.1.9).
            for name in ("completed", "failed", "warning"):
                if (count := getattr(response, name)) is not None:
                    counts[name] = count
            listed = data_set and data_set.get("FailedSOPInstanceUIDList")
            yield Progress(
                remaining=response.remaining or 0,
                status=response.status,
                failed_uids=_uids(listed or ()),
                **counts,
            )


def _uids(value: str | bytes | Sequence[str]) -> tuple[str, ...]:
    if isinstance(value, bytes):  # a list past 64 KB comes as UN (PS3.5 section 6.2.2)
        value = value.decode("latin-1").rstrip("\0 ")
    return tuple(map(str, value.split("\\") if isinstance(value, str) else value))


def _encoded(identifier: "Dataset", syntax: str) -> bytes:
    from filmroom.dicom.dataset import encode_dataset

    texts = [str(element.value) for element in identifier.iterall() if element.VR in _TEXT_VRS]
    if not identifier.get("SpecificCharacterSet") and not "".join(texts).isascii():
        identifier = deepcopy(identifier)
        identifier.SpecificCharacterSet, _ = charset_holding(texts)
    return encode_dataset(identifier, syntax)


def _decoded(association: Association, message: Message, limits: Limits) -> "Dataset | None":
    from filmroom.dicom.dataset import read_dataset

    if not message.command.has_data:
        return None
    data = association.read_data(_MAX_IDENTIFIER_BYTES)
    encoded = EncodedDataSet.from_bytes(data, message.context.transfer_syntax)
    return read_dataset(encoded, limits=limits)
