"""What can go wrong between two DICOM applications."""

from enum import IntEnum

from filmroom.errors import FilmroomError


class AbortReason(IntEnum):
    """PS3.8 table 9-26."""

    NOT_SPECIFIED = 0
    UNRECOGNIZED_PDU = 1
    UNEXPECTED_PDU = 2
    UNRECOGNIZED_PDU_PARAMETER = 4
    UNEXPECTED_PDU_PARAMETER = 5
    INVALID_PDU_PARAMETER_VALUE = 6


class NetworkError(FilmroomError):
    """The association is over, or never began."""


class UnreachableError(NetworkError):
    """No connection could be made."""


class TlsError(NetworkError):
    """The connection could not be secured, or did not stay so."""


class PeerTimeoutError(NetworkError):
    """The peer was silent, or stopped reading, for too long."""


class ConnectionLostError(NetworkError):
    """The connection ended without a release or an abort from the peer."""


class AbortedError(NetworkError):
    """The peer sent an A-ABORT."""


class RejectedError(NetworkError):
    """The peer sent an A-ASSOCIATE-RJ."""

    def __init__(self, message: str, *, transient: bool) -> None:
        super().__init__(message)
        self.transient = transient


class PeerProtocolError(NetworkError):
    """The peer's fault. `deed` completes a sentence that begins with the peer's name."""

    def __init__(
        self,
        deed: str,
        reason: AbortReason = AbortReason.INVALID_PDU_PARAMETER_VALUE,
        *,
        peer_name: str = "the peer",
    ) -> None:
        super().__init__(f"{peer_name} {deed}")
        self.deed, self.reason = deed, reason


class LocalProtocolError(FilmroomError):
    """Our fault: the caller asked for something that the protocol does not allow now."""


class ListenError(FilmroomError):
    """The port could not be opened."""


class InvalidPeerError(FilmroomError):
    """An AE title, host or port cannot be right."""


class UnsupportedServiceError(FilmroomError):
    """The peer accepted the association, but not the service that it was for."""


class OperationFailedError(FilmroomError):
    """The peer answered a request with a failure status."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


def violation(
    what: str, reason: AbortReason = AbortReason.INVALID_PDU_PARAMETER_VALUE
) -> PeerProtocolError:
    return PeerProtocolError(
        f"broke the DICOM protocol: it sent {what}. If this repeats, show its maker this message",
        reason,
    )
