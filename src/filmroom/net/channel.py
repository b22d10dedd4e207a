"""Runs a Protocol over a blocking socket. Whatever NetworkError it raises, the socket is closed."""

import selectors
import socket
import ssl
import threading
import time
from contextlib import suppress
from typing import NoReturn

from filmroom.limits import Limits
from filmroom.net import tls
from filmroom.net.errors import (
    AbortedError,
    ConnectionLostError,
    NetworkError,
    PeerProtocolError,
    PeerTimeoutError,
    TlsError,
)
from filmroom.net.framing import Buffers
from filmroom.net.pdu import Abort, Pdu
from filmroom.net.protocol import Event, Protocol, State

_BUFFER_BYTES = 256 << 10
_LINGER_SECONDS = 2
_MAX_BUFFERS_PER_CALL = 512  # IOV_MAX is 1024 on Linux and macOS
_KEEP_ALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 15, "TCP_KEEPCNT": 8}
_QUICKACK = getattr(socket, "TCP_QUICKACK", None)


class Channel:
    """Belongs to one thread; others may call only `wind_down` and `cut`."""

    def __init__(
        self, connection: socket.socket, peer_name: str, limits: Limits, *, is_requestor: bool
    ) -> None:
        self.protocol = Protocol(limits, is_requestor=is_requestor)
        self.peer_name = peer_name
        self.idle_seconds = limits.max_idle_seconds
        self.heard_from_peer = False
        self.owes_response = False
        self.stopping = False
        self.is_encrypted = False
        self._socket = connection
        self._closing = threading.Lock()
        self._buffer = memoryview(bytearray(_BUFFER_BYTES))
        self._deadline: float | None = None
        self._allowed_seconds = 0.0
        _tune(connection)

    @property
    def is_open(self) -> bool:
        return self.protocol.state is not State.CLOSED

    def accept_tls(self, context: ssl.SSLContext) -> None:
        try:
            self._set_timeout(self._patience())
            first = self._socket.recv(1, socket.MSG_PEEK)
        except OSError as error:
            self.close()
            is_silent = isinstance(error, TimeoutError)
            raise (self._timeout("sent nothing") if is_silent else self._lost()) from None
        if not first:
            self.close()
            raise self._lost()
        self.heard_from_peer = True
        if first != tls.HANDSHAKE_RECORD:
            self.fail_tls(tls.NOT_TLS.get(first, tls.NOT_TLS[b""]))
        self.start_tls(context)

    def start_tls(self, context: ssl.SSLContext, host: str | None = None) -> bytes:
        """As the client if there is a `host` to expect. Returns the peer's certificate."""
        try:
            with self._closing:
                self._socket = secured = context.wrap_socket(
                    self._socket, not host, do_handshake_on_connect=False, server_hostname=host
                )
            self.is_encrypted = True
            self._set_timeout(self._patience())
            secured.do_handshake()
            return secured.getpeercert(binary_form=True) or b""
        except OSError as error:
            self.fail_tls(tls.explain(error), error)

    def fail_tls(self, why: str, cause: OSError | None = None) -> NoReturn:
        if isinstance(cause, TimeoutError):
            self.close()
        else:
            self._linger()
        raise TlsError(f"TLS with {self.peer_name} failed: {why}") from cause

    def set_deadline(self, seconds: float | None) -> None:
        """Bounds all that follows together, in place of each wait alone. None lifts the bound."""
        self._deadline = None if seconds is None else time.monotonic() + seconds
        self._allowed_seconds = seconds or 0

    def require_open(self) -> None:
        if not self.is_open:
            raise ConnectionLostError(f"the association with {self.peer_name} has ended")

    def wait_for_event(self) -> Event:
        while (event := self._buffered_event()) is None:
            self._fill(wait=True)
        return event

    def ready_event(self, seconds: float = 0) -> Event | None:
        """The next event, if its bytes have arrived, or begin to within so long."""
        if seconds:
            if (event := self._buffered_event()) is not None:
                return event
            with selectors.DefaultSelector() as selector:
                selector.register(self._socket, selectors.EVENT_READ)
                selector.select(seconds)
        while (event := self._buffered_event()) is None and self._fill(wait=False):
            pass
        return event

    def send_pdu(self, pdu: Pdu) -> None:
        self.require_open()
        self.write([self.protocol.send_pdu(pdu)])
        if not self.is_open:
            self._linger()

    def write(self, buffers: Buffers) -> None:
        try:
            self._write_all(buffers)
        except TimeoutError:
            self.close()  # half a PDU may be out, so an A-ABORT would be read as data
            raise self._timeout("took no data") from None
        except OSError as error:
            self._raise_any_abort()
            raise self._lost() from error
        except BaseException:
            self.close()
            raise

    def abort(self, provider_reason: int | None = None, *, linger: bool = True) -> None:
        if self.is_open:
            with suppress(OSError):
                self._socket.settimeout(_LINGER_SECONDS if linger else 0)
                self._socket.sendall(self.protocol.send_pdu(Abort(provider_reason)))
                if linger:
                    self._linger()
        self.close()

    def fail(self, error: PeerProtocolError) -> NoReturn:
        self.abort(error.reason)
        raise PeerProtocolError(error.deed, error.reason, peer_name=self.peer_name) from None

    def stop(self) -> NoReturn:
        self.abort()
        raise self._lost()

    def close(self) -> None:
        self.protocol.connection_lost()
        self._end_tls()
        with self._closing:
            self._socket.close()

    def wind_down(self) -> None:
        """Ends the association now, or once the operation in flight has its answer."""
        self.stopping = True
        if not self.owes_response:
            self.cut(socket.SHUT_RD)

    def cut(self, how: int = socket.SHUT_RDWR) -> None:
        # Without the lock, the descriptor could be another connection's by now.
        with self._closing, suppress(OSError):
            # An SSLSocket's own shutdown would make it send what follows in the clear.
            socket.socket.shutdown(self._socket, how)

    def _end_tls(self) -> None:
        """Says farewell, without waiting for the peer's."""
        if isinstance(self._socket, ssl.SSLSocket):
            with suppress(OSError, ValueError):
                self._socket.settimeout(0)
                self._socket.unwrap()

    def _buffered_event(self) -> Event | None:
        self.require_open()
        try:
            event = self.protocol.next_event()
        except PeerProtocolError as error:
            self.fail(error)
        if not self.is_open:
            self.close()
        if isinstance(event, Abort):
            raise self._aborted(event)
        return event

    def _fill(self, *, wait: bool) -> bool:
        try:
            self._set_timeout(self._patience() if wait else 0)
            size = self._socket.recv_into(self._buffer)
        except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            return False
        except TimeoutError:
            self.abort(linger=False)
            raise self._timeout("sent nothing") from None
        except OSError as error:
            if tls.is_fault(error) and not self.stopping:
                self.fail_tls(tls.explain(error), error)
            size = 0
        if not size:
            if self.stopping:
                self.stop()
            self.close()
            raise self._lost()
        self.heard_from_peer = True
        self.protocol.feed(self._buffer[:size])
        return True

    def _write_all(self, buffers: Buffers) -> None:
        if self.is_encrypted:  # each call makes a record, so headers go with their data
            buffers = [memoryview(b"".join(buffers))]
        first = 0
        while first < len(buffers):
            self._set_timeout(self._patience())
            batch = buffers[first : first + _MAX_BUFFERS_PER_CALL]
            if self.is_encrypted:
                sent = self._socket.send(batch[0][:_BUFFER_BYTES])
            elif hasattr(self._socket, "sendmsg"):
                sent = self._socket.sendmsg(batch)
            else:
                sent = self._socket.send(b"".join(batch))
            while first < len(buffers) and sent >= len(buffers[first]):
                sent -= len(buffers[first])
                first += 1
            if sent:
                buffers[first] = buffers[first][sent:]
        # Sending turns delayed ACKs back on, and a peer with Nagle's algorithm waits for each.
        if _QUICKACK:
            self._socket.setsockopt(socket.IPPROTO_TCP, _QUICKACK, 1)

    def _patience(self) -> float:
        if self._deadline is None:
            return self.idle_seconds
        if (left := self._deadline - time.monotonic()) <= 0:
            raise TimeoutError
        return left

    def _set_timeout(self, seconds: float) -> None:
        if self._socket.gettimeout() != seconds:  # setting it is a system call
            self._socket.settimeout(seconds)

    def _linger(self) -> None:
        """Lets the peer close first (PS3.8 section 9.1.4).

        To close with input unread sends a TCP reset, which can destroy our last PDU.
        """
        self.set_deadline(_LINGER_SECONDS)
        self._end_tls()
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
            while True:
                self._set_timeout(self._patience())
                if not self._socket.recv_into(self._buffer):
                    break
        self.close()

    def _raise_any_abort(self) -> None:
        """A peer that hung up while we were writing may have said why."""
        with suppress(ConnectionLostError):
            while self.ready_event() is not None:
                pass
        self.close()

    def _aborted(self, abort: Abort) -> NetworkError:
        why = f" over a protocol error (reason {abort.provider_reason})"
        return AbortedError(
            f"{self.peer_name} aborted the association{why if abort.provider_reason else ''}."
            " Its own log may say why"
        )

    def _timeout(self, deed: str) -> NetworkError:
        if self._deadline is None:
            what = f"{deed} for {self.idle_seconds:g} seconds (max_idle_seconds)"
        else:
            what = f"did not answer within {self._allowed_seconds:g} seconds"
        return PeerTimeoutError(
            f"{self.peer_name} {what}. Check that it is still running and connected to the network"
        )

    def _lost(self) -> NetworkError:
        if self.stopping:
            return ConnectionLostError(f"the server stopped while {self.peer_name} was connected")
        if self.is_encrypted and not self.heard_from_peer:
            return ConnectionLostError(
                f"{self.peer_name} closed the connection after the TLS handshake. Check that this"
                " is its DICOM port, and that it trusts Filmroom's certificate"
            )
        if not self.heard_from_peer:
            return ConnectionLostError(
                f"{self.peer_name} closed the connection without a word. Check that this is its"
                " DICOM port, that it does not need TLS, and that it allows this computer"
            )
        return ConnectionLostError(
            f"{self.peer_name} closed the connection unexpectedly."
            " Check its own log and the network"
        )


def _tune(connection: socket.socket) -> None:
    # A connection that was reset already refuses options; its first read will tell.
    with suppress(OSError):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEP_ALIVE.items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
