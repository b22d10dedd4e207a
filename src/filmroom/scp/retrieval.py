"""C-MOVE and C-GET (PS3.4 C.4.2 and C.4.3)."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial

from filmroom.archive.queries import StoredInstance
from filmroom.dicom.elements import encode_element
from filmroom.errors import FilmroomError, InvalidDataError, LimitError, StorageError
from filmroom.net import status
from filmroom.net.association import Message
from filmroom.net.peer import Peer
from filmroom.net.store_client import Outgoing, StoreResult, store_on
from filmroom.scp.auditing import note_retrieval
from filmroom.scp.call import Call, is_implicit
from filmroom.scp.journal import Deed
from filmroom.workflows.peers import is_at, outgoing_instance, peer_of, send
from filmroom.workflows.read_ahead import ReadAhead

_FAILED_UIDS = 0x00080058
# A progress bar needs no more, and each report costs both sides time.
_PROGRESS_STEPS, _MOST_SILENT_SECONDS = 50, 0.5
_Results = Generator[StoreResult, None, None]


def move(call: Call, message: Message) -> None:
    try:
        peer = _destination(call, message.command.move_destination)
    except StorageError as error:  # the destination may well be known
        call.refuse(message, status.UNABLE_TO_CALCULATE_MATCHES, "a C-MOVE", error)
        return
    except FilmroomError as error:
        call.refuse(message, status.MOVE_DESTINATION_UNKNOWN, "a C-MOVE", error)
        return
    originator = call.association.calling_ae, message.command.message_id
    _retrieve(call, message, lambda items: send(call.archive, peer, items, originator=originator))


def get(call: Call, message: Message) -> None:
    limits, scratch = call.archive.limits, call.archive.scratch
    store = partial(store_on, call.association, limits=limits, scratch=scratch)
    _retrieve(call, message, lambda items: (store(item) for item in items))


def _retrieve(call: Call, message: Message, deliver: Callable[[list[Outgoing]], _Results]) -> None:
    if (instances := _wanted(call, message)) is None:
        return
    with closing(ReadAhead(call.archive.images, instances)) as images:
        items = [
            replace(outgoing_instance(call.archive, one), open=partial(images.open, one))
            for one in instances
        ]
        _report(call, message, len(items), deliver(items))


def _destination(call: Call, ae_title: str) -> Peer:
    saved = [device for device in call.archive.devices.titled(ae_title) if device.name]
    saved = [device for device in saved if device.port] or saved
    if len(saved) > 1:  # workstations often keep their maker's default title
        saved = [device for device in saved if is_at(device, call.association.address)] or saved
    if not saved:
        raise FilmroomError(f"{ae_title!r} is not a saved peer; add it as a device, with its port")
    if len(saved) > 1:
        raise FilmroomError(f"several saved peers have the AE title {ae_title!r}")
    return peer_of(call.archive, saved[0])


def _wanted(call: Call, message: Message) -> list[StoredInstance] | None:
    """None if the request was refused."""
    what = f"a {message.command.field.service}"
    try:
        instances = call.archive.index.instances(call.identifier(message).retrieval())
    except InvalidDataError as error:
        call.refuse(message, status.DOES_NOT_MATCH_SOP_CLASS, what, error)
    except (LimitError, StorageError) as error:
        call.refuse(message, status.UNABLE_TO_CALCULATE_MATCHES, what, error)
    else:
        command = message.command
        note_retrieval(call.archive, command.field, instances, command.move_destination)
        return instances
    return None


def _report(call: Call, message: Message, remaining: int, results: _Results) -> None:
    counts = {"completed": 0, "failed": 0, "warning": 0}
    failed: list[StoreResult] = []
    step, due = max(1, remaining // _PROGRESS_STEPS), 0.0
    call.journal.count(Deed.SENT, 0)
    with closing(results):
        for result in results:
            remaining -= 1
            counts[
                "failed" if not result.stored else "warning" if result.problem else "completed"
            ] += 1
            call.journal.count(Deed.SENT if result.stored else Deed.NOT_SENT)
            if not result.stored:
                failed.append(result)
                call.journal.problem(f"An instance was not sent: {result.problem}")
            if remaining and call.is_cancelled(message):
                break
            if remaining and (remaining % step == 0 or time.monotonic() > due):
                call.respond(message, status.PENDING, None, remaining=remaining, **counts)
                due = time.monotonic() + _MOST_SILENT_SECONDS
    if remaining:
        final = status.CANCEL
    elif counts["failed"] and not (counts["completed"] or counts["warning"]):
        final = status.UNABLE_TO_PERFORM_SUB_OPERATIONS
    else:
        troubled = counts["failed"] or counts["warning"]
        final = status.SUB_OPERATIONS_WITH_FAILURES if troubled else status.SUCCESS
    listed = "\\".join(result.item.sop_instance for result in failed).encode("latin-1")
    data = (
        encode_element(_FAILED_UIDS, b"UI", listed, implicit=is_implicit(message))
        if failed
        else None
    )
    comment = failed[0].problem if final == status.UNABLE_TO_PERFORM_SUB_OPERATIONS else ""
    call.respond(message, final, data, remaining=remaining or None, error_comment=comment, **counts)
