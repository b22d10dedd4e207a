"""Accepts connections, and gives each association a thread."""

import errno
import ipaddress
import logging
import selectors
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Self

from filmroom.limits import DEFAULT_LIMITS, Limits
from filmroom.logs import Public
from filmroom.net.channel import Channel
from filmroom.net.errors import ListenError, NetworkError, PeerProtocolError, PeerTimeoutError
from filmroom.net.incoming import Incoming
from filmroom.net.pdu import APPLICATION_CONTEXT, AssociateRequest, RejectReason, ReleaseReply
from filmroom.net.protocol import State
from filmroom.net.threads import ReusedThreads
from filmroom.net.tls import ServerContexts

__all__ = ["Incoming", "Listener"]

logger = logging.getLogger(__name__)

_BACK_OFF_SECONDS = 0.1
_JOIN_SECONDS = 10


@dataclass(eq=False)
class _Connection:
    channel: Channel
    address: str
    tls: ServerContexts | None
    admitted: bool = False
    dropped: bool = False

    @property
    def is_association(self) -> bool:
        # A channel closes before its last PDU leaves, so a peer can call again at once.
        return self.admitted and self.channel.is_open


class Listener:
    """Binds when it is built; port 0 takes a free one. `handler` must accept or reject.

    `on_failure(address, calling_ae, message)` hears of connections that never reach the handler.
    At most `max_waiting` connections are kept that are not, or no longer, associations.
    With `tls` it listens on `tls_port` too, under the same limits, and `port` may be None.
    """

    def __init__(
        self,
        host: str,
        port: int | None,
        handler: Callable[[Incoming], None],
        *,
        limits: Limits = DEFAULT_LIMITS,
        on_failure: Callable[[str, str, str], None] | None = None,
        max_waiting: int = 128,
        tls: ServerContexts | None = None,
        tls_port: int = 0,
    ) -> None:
        self._handler, self._on_failure = handler, on_failure
        self._limits, self._max_waiting = limits, max_waiting
        with ExitStack() as bound:
            plain = None if port is None else bound.enter_context(bind(host, port, "DICOM"))
            secure = bound.enter_context(bind(host, tls_port, "DICOM with TLS")) if tls else None
            bound.pop_all()
        self._sockets = {one: its for one, its in ((plain, None), (secure, tls)) if one}
        self.port: int | None = plain.getsockname()[1] if plain else None
        self.tls_port: int | None = secure.getsockname()[1] if secure else None
        self._wake_up, self._waker = socket.socketpair()
        self._stopping = threading.Event()
        self._lock = threading.Lock()
        self._connections: list[_Connection] = []  # oldest first
        self._threads = ReusedThreads("dicom association")
        self._acceptor = threading.Thread(target=self._accept_all, name="dicom", daemon=True)

    def start(self) -> None:
        self._acceptor.start()

    def stop(self, grace_seconds: float = 5) -> None:
        """Aborts idle associations at once, and gives operations in flight time to finish."""
        self._stopping.set()
        self._waker.close()
        if self._acceptor.is_alive():
            self._acceptor.join()
        self._wake_up.close()
        self._threads.close()
        for listening in self._sockets:
            listening.close()
        with self._lock:
            connections = list(self._connections)
        for end, seconds in ((Channel.wind_down, grace_seconds), (Channel.cut, _JOIN_SECONDS)):
            for connection in connections:
                end(connection.channel)
            self._threads.join(seconds)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _accept_all(self) -> None:
        with selectors.DefaultSelector() as selector:
            for listening in self._sockets:
                selector.register(listening, selectors.EVENT_READ, listening)
            selector.register(self._wake_up, selectors.EVENT_READ)
            while (ready := selector.select()) and not self._stopping.is_set():
                try:
                    for key, _ in ready:
                        self._accept(key.data)
                except (BlockingIOError, ConnectionError):
                    pass  # the caller has left already
                except (OSError, RuntimeError, MemoryError) as error:
                    # Out of descriptors or threads: to try again at once would only spin.
                    logger.error("A DICOM connection could not be accepted: %s", error)
                    self._stopping.wait(_BACK_OFF_SECONDS)

    def _accept(self, listening: socket.socket) -> None:
        accepted, (host, *_) = listening.accept()
        address = _plain_address(host)
        channel = Channel(accepted, f"the device at {address}", self._limits, is_requestor=False)
        connection = _Connection(channel, address, self._sockets[listening])
        with self._lock:
            waiting = [c for c in self._connections if not c.is_association and not c.dropped]
            if len(waiting) >= self._max_waiting:
                waiting[0].dropped = True
                waiting[0].channel.cut()
            self._connections.append(connection)
        try:
            self._threads.run(partial(self._serve, connection))
        except RuntimeError:
            self._forget(connection)
            raise

    def _serve(self, connection: _Connection) -> None:
        channel = connection.channel
        try:
            if incoming := self._admit(connection):
                self._handler(incoming)
            if channel.protocol.state is State.OWING_RELEASE_REPLY:
                channel.send_pdu(ReleaseReply())
        except NetworkError as error:
            logger.debug("An association ended early: %s", error)
        except Exception:
            logger.exception("The association with %s failed", Public(channel.peer_name))
        finally:
            channel.abort()
            self._forget(connection)

    def _forget(self, connection: _Connection) -> None:
        with self._lock:
            self._connections.remove(connection)
        connection.channel.close()

    def _admit(self, connection: _Connection) -> Incoming | None:
        if (request := self._read_request(connection)) is None:
            return None
        channel, address = connection.channel, connection.address
        channel.peer_name = f"{request.calling_ae or 'the device'} at {address}"
        incoming = Incoming(channel, address, request, self._limits)
        if not request.protocol_version & 1:  # PS3.8 table 9-11
            reason = RejectReason.PROTOCOL_VERSION_NOT_SUPPORTED
            why = f"it asked for the unknown protocol version {request.protocol_version}"
        elif request.application_context != APPLICATION_CONTEXT:
            reason = RejectReason.APPLICATION_CONTEXT_NOT_SUPPORTED
            why = f"its application context {request.application_context[:64]!r} is not DICOM's"
        elif not self._take_place(connection):
            reason = RejectReason.LOCAL_LIMIT_EXCEEDED
            why = (
                f"the limit of {self._limits.max_associations} associations at a time was reached"
                " (max_associations). It can try again later"
            )
        else:
            return incoming
        with suppress(NetworkError):
            incoming.reject(reason)
        self._report(address, request.calling_ae, f"{channel.peer_name} was turned away: {why}")
        return None

    def _read_request(self, connection: _Connection) -> AssociateRequest | None:
        channel, seconds = connection.channel, self._limits.max_handshake_seconds
        channel.set_deadline(seconds)
        try:
            if connection.tls:
                channel.accept_tls(connection.tls.current())
            request = channel.wait_for_event()
        except NetworkError as error:
            if isinstance(error, PeerTimeoutError):
                message = (
                    f"{channel.peer_name} connected, but sent no whole association request"
                    f" within {seconds:g} seconds (max_handshake_seconds)"
                )
            elif connection.dropped and not isinstance(error, PeerProtocolError):
                message = (
                    f"{channel.peer_name} connected, but sent no association request,"
                    " and was dropped to make room for newer connections"
                )
            elif channel.heard_from_peer and not channel.stopping:
                message = str(error)
            else:
                return None  # monitors test the port this way
            self._report(connection.address, "", message)
            return None
        assert isinstance(request, AssociateRequest)  # the protocol allows nothing else first
        channel.set_deadline(None)
        return request

    def _take_place(self, connection: _Connection) -> bool:
        with self._lock:
            taken = sum(other.is_association for other in self._connections)
            connection.admitted = taken < self._limits.max_associations
        return connection.admitted

    def _report(self, address: str, calling_ae: str, message: str) -> None:
        if self._on_failure is not None:
            self._on_failure(address, calling_ae, message)


def bind(host: str, port: int, purpose: str) -> socket.socket:
    """`::` listens on IPv4 too. Of a name's addresses, IPv4 comes first: devices speak it."""
    if not 0 <= port <= 0xFFFF:  # the resolver would wrap it round
        raise ListenError(f"cannot listen for {purpose} on port {port}: ports go up to 65535")
    try:
        found = socket.getaddrinfo(
            host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        both = family == socket.AF_INET6 and socket.has_dualstack_ipv6()
        server = socket.create_server(address, family=family, backlog=512, dualstack_ipv6=both)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None)
        if code == errno.EADDRINUSE:
            why = "another program is using that port. Stop it, or choose another port"
        elif code == errno.EACCES:
            why = "only an administrator may use that port. Choose one above 1023"
        elif code == errno.EADDRNOTAVAIL or isinstance(error, socket.gaierror | UnicodeError):
            why = "that is not an address of this computer. Use 0.0.0.0 for all of its addresses"
        else:
            why = str(error)
        raise ListenError(f"cannot listen for {purpose} on {host} port {port}: {why}") from error
    # Connections inherit it. Without it, a small answer waits 40 ms for an acknowledgement.
    server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    server.setblocking(False)
    return server


def _plain_address(host: str) -> str:
    return str(getattr(ipaddress.ip_address(host), "ipv4_mapped", None) or host)
