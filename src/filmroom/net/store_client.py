"""C-STORE as SCU (PS3.4 annex B): in the stored syntax if the peer takes it, else without loss."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile

from filmroom.dicom import uids
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import FilmroomError, raise_if_outage, skipping_unreadable
from filmroom.limits import DEFAULT_LIMITS, Limits
from filmroom.net.association import Association
from filmroom.net.client import DEFAULT_AE_TITLE, PLAIN_SYNTAXES, connect
from filmroom.net.command import Command, CommandField
from filmroom.net.errors import NetworkError, PeerTimeoutError, RejectedError
from filmroom.net.negotiation import Context, Proposal
from filmroom.net.pdu import MAX_CONTEXTS
from filmroom.net.peer import Peer
from filmroom.net.status import SUCCESS, describe_response, is_warning

# Apart from the plain ones, so that a peer's liking for compression costs no fallback.
_COMPRESSED_FALLBACKS = (
    uids.DEFLATED_LITTLE,
    uids.JPEG_LOSSLESS_SV1,
    uids.JPEG_LS_LOSSLESS,
    uids.JPEG_2000_LOSSLESS,
    uids.RLE_LOSSLESS,
)


@dataclass(frozen=True)
class Outgoing:
    sop_class: str
    sop_instance: str
    transfer_syntax: str
    open: Callable[[], AbstractContextManager[EncodedDataSet]]


@dataclass(frozen=True)
class StoreResult:
    """`status` is None if the peer gave none. `problem` explains anything but plain success."""

    item: Outgoing
    status: int | None
    problem: str = ""

    @property
    def stored(self) -> bool:
        return self.status is not None and (self.status == SUCCESS or is_warning(self.status))


def store_on(
    association: Association,
    item: Outgoing,
    *,
    limits: Limits = DEFAULT_LIMITS,
    move_originator: tuple[str, int] | None = None,
    scratch: Path | None = None,
) -> StoreResult:
    """Raises only NetworkError. `move_originator` is the C-MOVE's calling AE and message ID."""
    originator_ae, originator_id = move_originator or ("", None)
    request = Command(
        CommandField.C_STORE_RQ,
        message_id=association.next_message_id(),
        sop_class=item.sop_class,
        sop_instance=item.sop_instance,
        move_originator_ae=originator_ae,
        move_originator_id=originator_id,
    )
    try:
        with _prepared(association, item, limits, scratch) as (context, data):
            association.send(context, request, data)
            response = association.receive_response(request).command
    except NetworkError:
        raise
    except FilmroomError as error:
        return StoreResult(item, None, str(error))
    except OSError as error:
        return StoreResult(item, None, f"it could not be read or converted: {error}")
    if response.status == SUCCESS:
        return StoreResult(item, SUCCESS)
    problem = f"{association.peer_name} answered: {describe_response(response)}"
    return StoreResult(item, response.status, problem)


def store_all(
    peer: Peer,
    items: Iterable[Outgoing],
    *,
    calling_ae: str = DEFAULT_AE_TITLE,
    limits: Limits = DEFAULT_LIMITS,
    move_originator: tuple[str, int] | None = None,
    scratch: Path | None = None,
) -> Generator[StoreResult, None, None]:
    """Exactly one result per item, though not always in order. A network fault is a result too."""
    waiting = []
    for item in items:
        # One such proposal would make a strict peer refuse the whole association.
        if all(0 < len(uid) <= 64 for uid in (item.sop_class, item.transfer_syntax)):
            waiting.append(item)
        else:
            yield StoreResult(item, None, "it has no usable SOP Class UID or transfer syntax")
    store = partial(store_on, limits=limits, move_originator=move_originator, scratch=scratch)
    while waiting:
        proposals, batch, waiting = _next_batch(waiting)
        try:
            while batch:
                with connect(peer, proposals, calling_ae=calling_ae, limits=limits) as association:
                    yield from _store_while_open(association, batch, store)
        except NetworkError as error:
            # Some peers reject an association whose classes they do not take.
            if not isinstance(error, RejectedError):
                batch, waiting = batch + deque(waiting), []
            yield from (StoreResult(item, None, str(error)) for item in batch)


def _store_while_open(
    association: Association,
    batch: deque[Outgoing],
    store: Callable[[Association, Outgoing], StoreResult],
) -> Iterator[StoreResult]:
    """Takes items off the batch as their results are known: at least one, unless it raises."""
    is_first = True
    while batch and association.is_open:
        try:
            result = store(association, batch[0])
        except PeerTimeoutError:
            raise
        except NetworkError as error:
            if not is_first:
                return  # the association's age may be to blame, so the item gets a fresh one
            result = StoreResult(batch[0], None, str(error))
        batch.popleft()
        is_first = False
        yield result


def _next_batch(items: list[Outgoing]) -> tuple[list[Proposal], deque[Outgoing], list[Outgoing]]:
    """The proposals of one association, the items that they serve, and the other items."""
    proposals: dict[Proposal, None] = {}
    batch: deque[Outgoing] = deque()
    rest = []
    for item in items:
        choices = ((item.transfer_syntax,), PLAIN_SYNTAXES, _COMPRESSED_FALLBACKS)
        needed = [Proposal(item.sop_class, syntaxes) for syntaxes in choices]
        new = [proposal for proposal in needed if proposal not in proposals]
        if len(proposals) + len(new) <= MAX_CONTEXTS:
            proposals.update(dict.fromkeys(new))
            batch.append(item)
        else:
            rest.append(item)
    return list(proposals), batch, rest


@contextmanager
def _prepared(
    association: Association, item: Outgoing, limits: Limits, scratch: Path | None
) -> Iterator[tuple[Context, EncodedDataSet]]:
    contexts = {
        context.transfer_syntax: context
        for context in association.contexts.values()
        if context.abstract_syntax == item.sop_class and context.we_may_request
    }
    if not contexts:
        raise FilmroomError(
            f"{association.peer_name} did not agree to receive {uids.name_of(item.sop_class)}"
        )
    with ExitStack() as stack:
        data = stack.enter_context(item.open())
        # PS3.8 E.2 wants even fragments, and DCMTK aborts on others. Rewriting pads odd values.
        if data.length & 1 and data.transfer_syntax not in uids.DEFLATED_SYNTAXES:
            with skipping_unreadable():
                data = stack.enter_context(_transcoded(data, list(contexts), limits, scratch))
        if data.transfer_syntax not in contexts:
            try:
                data = stack.enter_context(_transcoded(data, list(contexts), limits, scratch))
            except FilmroomError as error:
                raise_if_outage(error)
                stored = uids.name_of(data.transfer_syntax)
                raise FilmroomError(
                    f"{association.peer_name} does not take {stored}, and {error}"
                ) from error
        yield contexts[data.transfer_syntax], data


@contextmanager
def _transcoded(
    data: EncodedDataSet, accepted: list[str], limits: Limits, scratch: Path | None
) -> Iterator[EncodedDataSet]:
    from filmroom.dicom.transcode import WRITABLE_SYNTAXES, can_transcode, transcode

    names = " or ".join(map(uids.name_of, accepted))
    problem = f"it cannot be converted without loss to {names}"
    for target in WRITABLE_SYNTAXES:
        if target not in accepted or not can_transcode(data.transfer_syntax, target):
            continue
        with TemporaryFile(dir=scratch) as file:
            try:
                transcode(data, target, file, limits=limits)
            except FilmroomError as error:
                raise_if_outage(error)
                problem = f"converting it failed: {error}"
                continue
            yield EncodedDataSet(file, 0, file.tell(), target)
            return
    raise FilmroomError(problem)
