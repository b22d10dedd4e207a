"""uvicorn behind our own TLS, whose failures are explained and whose certificate can be renewed."""

import asyncio
import logging
import re
import socket
import weakref
from contextlib import suppress

import uvicorn

from filmroom import logs
from filmroom.limits import Limits
from filmroom.net.tls import HANDSHAKE_RECORD, ServerContexts, explain

_MAX_HANDSHAKES, _PAUSE_SECONDS = 256, 0.1
_NOT_PLAIN = b"This port speaks HTTPS. Begin the address with https://\n"


class HttpsServer(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, contexts: ServerContexts, limits: Limits) -> None:
        super().__init__(config)
        self._contexts, self._limits = contexts, limits
        self._acceptors: list[asyncio.Task[None]] = []
        self._handshakes: dict[asyncio.Task[None], None] = {}  # oldest first
        self._connections = weakref.WeakSet[socket.socket]()

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup([])
        self._acceptors = [asyncio.create_task(self._accept_all(one)) for one in sockets or ()]

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for task in (tasks := [*self._acceptors, *self._handshakes]):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        hanging_up = asyncio.create_task(self._hang_up())
        await super().shutdown(sockets)
        hanging_up.cancel()

    async def _hang_up(self) -> None:
        """An idle client does not answer TLS's farewell, and would be waited for."""
        while self.server_state.tasks:
            await asyncio.wait(self.server_state.tasks)
        for connection in self._connections:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RD)

    async def _accept_all(self, listener: socket.socket) -> None:
        while True:
            try:
                connection, address = await asyncio.get_running_loop().sock_accept(listener)
            except OSError:  # out of descriptors: to try again at once would only spin
                await asyncio.sleep(_PAUSE_SECONDS)
                continue
            if len(self._handshakes) >= _MAX_HANDSHAKES:
                del self._handshakes[oldest := next(iter(self._handshakes))]
                oldest.cancel()
            task = asyncio.create_task(self._admit(connection, address[0]))
            self._handshakes[task] = None
            task.add_done_callback(lambda done: self._handshakes.pop(done, None))
            await asyncio.sleep(0)

    async def _admit(self, connection: socket.socket, address: str) -> None:
        try:
            async with asyncio.timeout(self._limits.max_handshake_seconds):
                if (first := await _peek(connection)) == HANDSHAKE_RECORD:
                    await asyncio.get_running_loop().connect_accepted_socket(
                        self._new_protocol,
                        connection,
                        ssl=self._contexts.current(),
                        # This also bounds the sending of an answer's last bytes.
                        ssl_shutdown_timeout=self._limits.max_idle_seconds,
                    )
                    self._connections.add(connection)
                elif first:
                    await _turn_away(connection)
        except OSError as error:
            why = explain(error)
            # Browsers try and drop connections as a matter of course.
            level = (
                logging.WARNING if "its certificate" in why or "showed no" in why else logging.DEBUG
            )
            logs.event("tls", f"HTTPS with {address} failed: {why}", level, address=address)
        finally:
            if connection not in self._connections:
                asyncio.get_running_loop().call_soon(connection.close)

    def _new_protocol(self) -> asyncio.Protocol:
        return self.config.http_protocol_class(  # type: ignore[call-arg]
            config=self.config, server_state=self.server_state, app_state=self.lifespan.state
        )


async def _peek(connection: socket.socket) -> bytes:
    loop, readable = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(connection, readable.set)
    try:
        await readable.wait()
    finally:
        loop.remove_reader(connection)
    return connection.recv(1, socket.MSG_PEEK)


async def _turn_away(connection: socket.socket) -> None:
    """An old bookmark is sent on. A program is refused, or it would go on leaking its token."""
    loop = asyncio.get_running_loop()
    request = await loop.sock_recv(connection, 16384)
    host = re.search(rb"(?i)\r\nhost: *([\w.:\[\]-]+)\r\n", request)
    if host and request.startswith(b"GET ") and b"text/html" in request:
        start = b"HTTP/1.1 307 Temporary Redirect\r\nLocation: https://%s/" % host[1]
    else:
        start = b"HTTP/1.1 400 Bad Request"
    headers = b"\r\nContent-Type: text/plain\r\nContent-Length: %d\r\nConnection: close\r\n\r\n"
    await loop.sock_sendall(connection, start + headers % len(_NOT_PLAIN) + _NOT_PLAIN)
    # To close with input unread would reset the connection, and lose the answer.
    connection.shutdown(socket.SHUT_WR)
    while await loop.sock_recv(connection, 65536):
        await asyncio.sleep(0)
