"""Once a server has let one request time out, those right behind it need not each wait too."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Silence:
    def __init__(self, timeout_seconds: float) -> None:
        self._timeout, self._until = timeout_seconds, 0.0

    @property
    def is_recent(self) -> bool:
        return time.monotonic() < self._until

    def note(self) -> None:
        self._until = time.monotonic() + min(self._timeout / 2, 5)

    @contextmanager
    def watching(self) -> Iterator[None]:
        """A quick failure does not count: trying again costs nothing, and may work."""
        started = time.monotonic()
        try:
            yield
        except Exception:
            if time.monotonic() - started >= self._timeout * 0.9:
                self.note()
            raise
