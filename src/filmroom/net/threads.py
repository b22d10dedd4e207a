"""Threads that linger for the next job. To start one takes a tenth of the time of a small store."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue

_LINGER_SECONDS = 2
_Inbox = SimpleQueue[Callable[[], None] | None]


class ReusedThreads:
    """Every job begins at once: there is no limit and no queue."""

    def __init__(self, name: str) -> None:
        self._name, self._lock, self._is_closed = name, threading.Lock(), False
        self._idle: list[_Inbox] = []
        self._threads: list[threading.Thread] = []

    def run(self, job: Callable[[], None]) -> None:
        """Raises `RuntimeError` if the system has no thread to give."""
        with self._lock:
            if self._idle:
                self._idle.pop().put(job)
                return
        inbox = _Inbox()
        inbox.put(job)
        thread = threading.Thread(target=self._work, args=(inbox,), name=self._name, daemon=True)
        thread.start()
        with self._lock:
            self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]

    def close(self) -> None:
        """Busy threads end with their jobs."""
        with self._lock:
            self._is_closed = True
            while self._idle:
                self._idle.pop().put(None)

    def join(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))

    def _work(self, inbox: _Inbox) -> None:
        job = inbox.get()
        while job is not None:
            job()
            del job  # and with it the connection's buffers
            job = self._next_job(inbox)

    def _next_job(self, inbox: _Inbox) -> Callable[[], None] | None:
        with self._lock:
            if self._is_closed:
                return None
            self._idle.append(inbox)
        with suppress(Empty):
            return inbox.get(timeout=_LINGER_SECONDS)
        with self._lock:
            if inbox not in self._idle:  # a job came just then
                return inbox.get()
            self._idle.remove(inbox)
        return None
