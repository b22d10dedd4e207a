"""An association request that awaits our answer."""

from collections.abc import Mapping

from filmroom.limits import Limits
from filmroom.net.association import Association
from filmroom.net.channel import Channel
from filmroom.net.negotiation import build_accept
from filmroom.net.pdu import AssociateReject, AssociateRequest, Refusal, RejectReason


class Incoming:
    def __init__(
        self, channel: Channel, address: str, request: AssociateRequest, limits: Limits
    ) -> None:
        self.address, self.request = address, request
        self.is_encrypted = channel.is_encrypted
        self._channel, self._limits = channel, limits

    def accept(
        self,
        answers: Mapping[int, str | Refusal],
        *,
        extended_negotiation: Mapping[str, bytes] | None = None,
    ) -> Association:
        """`answers` gives, by context ID, the chosen transfer syntax or the reason to refuse.

        A context with no answer is refused. An accepted class gets the roles that were proposed.
        """
        accept = build_accept(self.request, answers, extended_negotiation or {}, self._limits)
        self._channel.send_pdu(accept)
        return Association(self._channel, self.request, self.address, self._limits)

    def reject(self, reason: RejectReason = RejectReason.NO_REASON) -> None:
        self._channel.send_pdu(AssociateReject(reason, reason.transient))
