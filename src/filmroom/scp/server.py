"""Answers each association: who is it, what may it do, and what does it ask?"""

import threading
from collections.abc import Mapping

from filmroom.archive.archive import Archive
from filmroom.archive.audit_entry import acting_as
from filmroom.dicom import uids
from filmroom.errors import FilmroomError, StorageError
from filmroom.net import status
from filmroom.net.association import Message
from filmroom.net.errors import NetworkError
from filmroom.net.listener import Incoming, Listener
from filmroom.net.pdu import AssociateRequest, Refusal, RejectReason
from filmroom.scp import auditing
from filmroom.scp.call import Call
from filmroom.scp.callers import Caller, identify
from filmroom.scp.journal import Journal
from filmroom.scp.services import negotiate, service_for
from filmroom.workflows.encryption import server_contexts

_NOT_APPROVED = (
    "This device is not approved, so it may only echo. An admin can approve it on the Devices "
    "page, or with `filmroom device approve`"
)
_MAX_NAMED = 5
# A device that means to leave, or has more to ask, says so at once.
_IDLE_AFTER_SECONDS = 0.25


def listen(archive: Archive) -> Listener:
    """Binds the DICOM ports. The listener serves while it is entered."""
    server, settings = _Server(archive), archive.settings
    return Listener(
        settings.host,
        settings.dicom_port if settings.plain_dicom else None,
        server.answer,
        limits=archive.limits,
        on_failure=server.failed,
        tls=server_contexts(settings, "dicom"),
        tls_port=settings.dicom_tls_port,
    )


class _Server:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        # Strangers who only echo must not use up the places of the practice's own devices.
        self._strangers = threading.Semaphore(max(1, archive.limits.max_associations // 8))

    def failed(self, address: str, calling_ae: str, message: str) -> None:
        journal = Journal(self._archive.connections, address, calling_ae)
        journal.problem(message, ending="No association was made.")
        journal.close(may_quote=True)  # no data set has been read

    def answer(self, incoming: Incoming) -> None:
        request = incoming.request
        journal = Journal(
            self._archive.connections, incoming.address, request.calling_ae, request.called_ae
        )
        try:
            self._answer(incoming, journal)
        finally:
            journal.close(encrypted=incoming.is_encrypted)

    def _answer(self, incoming: Incoming, journal: Journal) -> None:
        request = incoming.request
        try:
            caller = identify(self._archive, request.calling_ae, incoming.address)
        except StorageError as error:  # nothing can say whether it is approved
            incoming.reject(RejectReason.TEMPORARY_CONGESTION)
            journal.problem(str(error), ending="It was told to try again later.")
            return
        try:
            if caller.trusted:
                self._serve(incoming, caller, journal)
            else:
                self._serve_stranger(incoming, caller, journal)
        except FilmroomError as error:
            journal.problem(str(error), ending="The association broke off.")
            if not isinstance(error, NetworkError):
                raise
        except Exception as error:
            journal.problem(
                f"Filmroom failed ({type(error).__name__})", ending="The association broke off."
            )
            raise

    def _serve_stranger(self, incoming: Incoming, caller: Caller, journal: Journal) -> None:
        if any(one.abstract_syntax != uids.VERIFICATION for one in incoming.request.contexts):
            auditing.note_stranger(self._archive, incoming.address)
        if all(
            context.abstract_syntax != uids.VERIFICATION for context in incoming.request.contexts
        ):
            journal.problem(_NOT_APPROVED, ending="It was turned away.")
            incoming.reject(RejectReason.CALLING_AE_NOT_RECOGNIZED)
        elif not self._strangers.acquire(blocking=False):
            journal.problem(
                "Too many unapproved devices were connected", ending="It was turned away."
            )
            incoming.reject(RejectReason.LOCAL_LIMIT_EXCEEDED)
        else:
            try:
                self._serve(incoming, caller, journal)
            finally:
                self._strangers.release()

    def _serve(self, incoming: Incoming, caller: Caller, journal: Journal) -> None:
        request = incoming.request
        held = self._archive.index.stored_syntaxes() if request.roles and caller.trusted else {}
        answers = negotiate(request, caller.trusted, held)
        _note_refusals(request, answers, journal)
        association = incoming.accept(answers)
        if not caller.trusted:
            association.finish_within(self._archive.limits.max_handshake_seconds)
        call = Call(self._archive, association, caller, journal)
        actor = auditing.actor_of(caller.device, incoming.address)
        with acting_as(actor), self._archive.spools.one_sender(), call.at_end:
            while message := _next_message(call):
                _dispatch(call, message)
        journal.save()
        association.confirm_release()


def _next_message(call: Call) -> Message | None:
    for _ in range(len(call.when_idle)):
        if not call.association.is_silent_for(_IDLE_AFTER_SECONDS):
            break
        call.when_idle.pop(0)()
    return call.association.receive()


def _dispatch(call: Call, message: Message) -> None:
    sop_class, field = message.context.abstract_syntax, message.command.field
    if handler := service_for(sop_class).get(field):
        handler(call, message)
    elif not field.is_response:
        why = f"it is not part of {uids.name_of(sop_class)}"
        call.refuse(message, status.UNRECOGNIZED_OPERATION, f"a {field.service}", why)


def _note_refusals(
    request: AssociateRequest, answers: Mapping[int, str | Refusal], journal: Journal
) -> None:
    accepted = {c.abstract_syntax for c in request.contexts if isinstance(answers[c.id], str)}
    for refusal, words in (
        (Refusal.USER_REJECTION, _NOT_APPROVED),
        (Refusal.ABSTRACT_SYNTAX_NOT_SUPPORTED, "It asked for {}, which Filmroom does not offer"),
        (Refusal.TRANSFER_SYNTAXES_NOT_SUPPORTED, "It offered no little endian syntax for {}"),
    ):
        refused = {c.abstract_syntax for c in request.contexts if answers[c.id] is refusal}
        if names := sorted(map(uids.name_of, refused - accepted)):
            more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
            journal.problem(words.format(", ".join(names[:_MAX_NAMED]) + more))
