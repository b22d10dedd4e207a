"""Stands between Filmroom and one of the tests' own servers, to act out that server's outage."""

import socket
import threading
from contextlib import suppress

from support.servers import LOOPBACK


class Relay:
    def __init__(self, server_port):
        self._server_port, self._sockets = server_port, []
        self._listener = socket.create_server((LOOPBACK, 0))
        self.port = self._listener.getsockname()[1]
        self._flowing, self._is_down = threading.Event(), False
        self._flowing.set()
        # The server gets the next request that holds these bytes, but its answer is lost.
        self.lose_answer_to = None
        threading.Thread(target=self._accept, daemon=True).start()

    def hang(self):
        self._flowing.clear()

    def stop(self):
        self._is_down = True
        _cut(*self._sockets)

    def resume(self):
        self._is_down = False
        self._flowing.set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self._flowing.set()
        _cut(self._listener)
        for one in (self._listener, *self._sockets):
            one.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                if self._is_down:
                    client.close()
                    continue
                server = socket.create_connection((LOOPBACK, self._server_port))
                self._sockets += [client, server]
                lost = threading.Event()
                for ends in ((client, server), (server, client)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=(*ends, lost), daemon=True).start()

    def _carry(self, source, target, lost):
        with suppress(OSError):
            while (piece := source.recv(1 << 16)) and not lost.is_set():
                self._flowing.wait()
                if self.lose_answer_to and self.lose_answer_to in piece:
                    self.lose_answer_to = None
                    lost.set()
                target.sendall(piece)
        _cut(source, target)


def _cut(*sockets):
    for one in sockets:
        with suppress(OSError):
            one.shutdown(socket.SHUT_RDWR)
