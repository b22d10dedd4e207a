"""Opens associations, and checks that a peer answers."""

import socket
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace

from filmroom.dicom import uids
from filmroom.errors import FilmroomError
from filmroom.limits import DEFAULT_LIMITS, Limits
from filmroom.net import status
from filmroom.net.association import Association
from filmroom.net.channel import Channel
from filmroom.net.command import Command, CommandField
from filmroom.net.errors import (
    OperationFailedError,
    RejectedError,
    TlsError,
    UnreachableError,
    UnsupportedServiceError,
)
from filmroom.net.negotiation import Context, Proposal, build_request
from filmroom.net.pdu import AssociateReject, RejectReason
from filmroom.net.peer import Peer, checked_ae_title
from filmroom.net.tls import Tls, fingerprint, is_untrusted

DEFAULT_AE_TITLE = "FILMROOM"
PLAIN_SYNTAXES = (uids.EXPLICIT_LITTLE, uids.IMPLICIT_LITTLE)

_REJECTIONS = {
    RejectReason.NO_REASON: (
        "it gave no reason. Check its AE title, and that it knows {calling} and this computer"
    ),
    RejectReason.APPLICATION_CONTEXT_NOT_SUPPORTED: (
        "it does not support the application context. Check both AE titles, {called} and {calling}"
    ),
    RejectReason.CALLING_AE_NOT_RECOGNIZED: (
        "it does not know our AE title. Add {calling} and this computer's address to its settings"
    ),
    RejectReason.CALLED_AE_NOT_RECOGNIZED: (
        "its AE title is not {called}. Look the title up in its settings; capitals matter"
    ),
    RejectReason.PROTOCOL_VERSION_NOT_SUPPORTED: "it does not support DICOM protocol version 1",
    RejectReason.TEMPORARY_CONGESTION: "it is busy. Try again later",
    RejectReason.LOCAL_LIMIT_EXCEEDED: "it has too many connections. Try again later",
}


def connect(
    peer: Peer,
    proposals: Sequence[Proposal],
    *,
    calling_ae: str = DEFAULT_AE_TITLE,
    limits: Limits = DEFAULT_LIMITS,
) -> Association:
    """The association may have no accepted context at all."""
    request = build_request(checked_ae_title(calling_ae), peer.ae_title, proposals, limits)
    channel = _open_securely(peer, peer.tls, limits) if peer.tls else _open(peer, limits)
    try:
        channel.send_pdu(request)
        answer = channel.wait_for_event()
    except BaseException:
        channel.abort(linger=False)
        raise
    if isinstance(answer, AssociateReject):
        why = _REJECTIONS[answer.reason].format(calling=request.calling_ae, called=peer.ae_title)
        raise RejectedError(f"{peer} rejected the association: {why}", transient=answer.transient)
    return Association(channel, request, peer.host, limits)


def echo(
    peer: Peer, *, calling_ae: str = DEFAULT_AE_TITLE, limits: Limits = DEFAULT_LIMITS
) -> None:
    """Returns if the peer answers a C-ECHO with success."""
    proposals = [Proposal(uids.VERIFICATION, (uids.IMPLICIT_LITTLE, uids.EXPLICIT_LITTLE))]
    with connect(peer, proposals, calling_ae=calling_ae, limits=limits) as association:
        association.finish_within(limits.max_handshake_seconds)
        request = Command(
            CommandField.C_ECHO_RQ,
            message_id=association.next_message_id(),
            sop_class=uids.VERIFICATION,
        )
        association.send(require_context(association, uids.VERIFICATION), request)
        response = association.receive_response(request).command
    if response.status != status.SUCCESS:
        raise failure(peer, response)


def require_context(association: Association, sop_class: str) -> Context:
    """A context to make requests in. Without one, it releases the association and raises."""
    for context in association.contexts.values():
        if context.abstract_syntax == sop_class and context.we_may_request:
            return context
    association.close()
    raise UnsupportedServiceError(
        f"{association.peer_name} answers, but does not offer {uids.name_of(sop_class)}."
        f" Check that it supports this, and that it allows {association.calling_ae} to use it"
    )


def failure(peer: Peer, response: Command) -> OperationFailedError:
    why = status.describe_response(response)
    return OperationFailedError(
        f"{peer} did not complete the {response.field.service}: {why}", response.status
    )


def _open(peer: Peer, limits: Limits) -> Channel:
    channel = Channel(_dial(peer, limits), str(peer), limits, is_requestor=True)
    channel.set_deadline(limits.max_handshake_seconds)
    return channel


def _open_securely(peer: Peer, tls: Tls, limits: Limits) -> Channel:
    try:
        context = tls.client_context()
    except FilmroomError as error:
        raise TlsError(f"cannot call {peer}: {error}") from None
    channel = _open(peer, limits)
    try:
        shown = channel.start_tls(context, peer.host)
    except TlsError as error:
        if is_untrusted(error.__cause__) and (found := _fingerprint_of(peer, tls, limits)):
            raise TlsError(
                f"{error}. Or, if the device itself shows this fingerprint, pin it: {found}"
            ) from None
        raise
    if fault := tls.pin_fault(shown):
        channel.fail_tls(fault)
    return channel


def _fingerprint_of(peer: Peer, tls: Tls, limits: Limits) -> str:
    """Takes a handshake of its own, after which nothing is sent."""
    with suppress(FilmroomError), closing(_open(peer, limits)) as channel:
        return fingerprint(channel.start_tls(replace(tls, pin="any").client_context(), peer.host))
    return ""


def _dial(peer: Peer, limits: Limits) -> socket.socket:
    try:
        return socket.create_connection((peer.host, peer.port), limits.max_handshake_seconds)
    except (socket.gaierror, UnicodeError):
        why = f"no computer named {peer.host} was found. Check the spelling, or use its IP address"
    except ConnectionRefusedError:
        why = (
            f"the connection was refused. Check that its DICOM service is running,"
            f" and that {peer.port} is its port"
        )
    except TimeoutError:
        why = (
            f"nothing answered within {limits.max_handshake_seconds:g} seconds. Check that it is"
            " switched on, that the address is right, and that no firewall blocks the port"
        )
    except OSError as error:
        why = f"{error.strerror or error}. Check the address and this computer's network"
    raise UnreachableError(f"cannot reach {peer}: {why}")
