"""Asks a peer to confirm that it holds some instances."""

import time
from collections.abc import Sequence
from contextlib import suppress

from filmroom.archive.archive import Archive
from filmroom.archive.commitments import AwaitedCommitments
from filmroom.dicom import uids
from filmroom.errors import FilmroomError, InvalidDataError, LimitError
from filmroom.net import status
from filmroom.net.association import Association, Message
from filmroom.net.attributes import read_attributes
from filmroom.net.client import PLAIN_SYNTAXES, connect, failure, require_context
from filmroom.net.command import CommandField
from filmroom.net.commitment import ALL_HELD, SOME_FAILED, Reference, Request, describe, read_report
from filmroom.net.errors import NetworkError, RejectedError
from filmroom.net.negotiation import Proposal
from filmroom.net.peer import Peer

# Some peers answer only while we stay connected, and others only once we have left.
STAY_SECONDS = 10.0
_LOOK_SECONDS, _RETRY_SECONDS = 0.1, 2.0


def ask(
    archive: Archive, peer: Peer, references: Sequence[Reference], seconds: float
) -> dict[Reference, str]:
    """Why each instance that the peer does not vouch for has failed.

    An answer on a new association needs a DICOM listener on this archive, in any process.
    """
    request, awaited = (
        Request(uids.new_uid(), tuple(references)),
        AwaitedCommitments(archive.database),
    )
    deadline = time.monotonic() + seconds
    with awaited.awaiting(request.transaction_uid):
        with _connect(archive, peer, deadline) as association:
            _request(archive, peer, association, request)
            leave_at = time.monotonic() + min(STAY_SECONDS, seconds / 2)
            with suppress(NetworkError):  # it may still call back
                while (
                    time.monotonic() < leave_at and awaited.answer(request.transaction_uid) is None
                ):
                    if not association.is_silent_for(_LOOK_SECONDS):
                        if (message := association.receive()) is None:
                            break
                        take_report(archive, association, message)
        while (verdicts := awaited.answer(request.transaction_uid)) is None:
            if time.monotonic() > deadline:
                raise FilmroomError(
                    f"{peer} took the request, but gave no answer within {seconds:g} seconds. If"
                    f" it calls back, it must know {archive.settings.ae_title} with this computer's"
                    " address and port, be an approved device here, and find Filmroom listening"
                )
            time.sleep(_LOOK_SECONDS)
    return {
        one: describe(reason) if reason else "the answer does not mention it"
        for one in references
        if (reason := verdicts.get(one.sop_instance)) != status.SUCCESS
    }


def _connect(archive: Archive, peer: Peer, deadline: float) -> Association:
    """Tries again while the peer says that it is busy."""
    proposals = [Proposal(uids.STORAGE_COMMITMENT, PLAIN_SYNTAXES)]
    while True:
        try:
            title = archive.settings.ae_title
            return connect(peer, proposals, calling_ae=title, limits=archive.limits)
        except RejectedError as error:
            if not error.transient or time.monotonic() + _RETRY_SECONDS > deadline:
                raise
        time.sleep(_RETRY_SECONDS)


def _request(archive: Archive, peer: Peer, association: Association, request: Request) -> None:
    command = request.send(association, require_context(association, uids.STORAGE_COMMITMENT))
    # A quick peer's report can overtake its response.
    while (message := association.receive()) and not message.command.field.is_response:
        take_report(archive, association, message)
    response = association.check_response(command, message).command
    if status.is_failure(response.status):
        association.close()
        raise failure(peer, response)


def take_report(archive: Archive, association: Association, message: Message) -> str:
    """Answers an N-EVENT-REPORT. Returns what was wrong with it, if anything."""
    command, code, why = message.command, status.SUCCESS, ""
    if command.field.is_response:
        return ""
    if command.field is not CommandField.N_EVENT_REPORT_RQ:
        code, why = status.UNRECOGNIZED_OPERATION, "only a report is expected"
    elif command.event_type not in (ALL_HELD, SOME_FAILED):
        code, why = status.NO_SUCH_EVENT_TYPE, "its event type is neither 1 nor 2"
    else:
        try:
            report = read_report(read_attributes(association, message, limits=archive.limits))
        except (InvalidDataError, LimitError) as error:
            code, why = status.INVALID_ARGUMENT_VALUE, str(error)
        else:
            if not AwaitedCommitments(archive.database).record(*report):
                # Success all the same, or the peer would repeat it for ever.
                why = "nothing here waits for it any more"
    association.send(message.context, command.response(code, error_comment=why if code else ""))
    return why
