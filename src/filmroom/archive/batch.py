"""Several instances of one import or request, which share a folder's sync and a commit."""

import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from typing import NamedTuple

from filmroom.archive.images import Arrival, Images, Receipt
from filmroom.archive.ledger import Pending
from filmroom.archive.records import Record
from filmroom.errors import StorageError
from filmroom.limits import MIB

# Each holds memory and a file while it waits, and other writers wait for the whole commit.
MOST_INSTANCES, _MOST_BYTES, _MOST_SECONDS = 16, 4 * MIB, 1


class Refused(NamedTuple):
    error: StorageError
    sop_class: str
    sop_instance: str


class Batch:
    """Nothing is stored but what `commit` gives a receipt for. `close` drops what still waits."""

    def __init__(self, images: Images) -> None:
        self._images = images
        self._waiting: list[Pending] = []
        self._spools = ExitStack()

    def add(
        self,
        pieces: Iterable[bytes],
        arrival: Arrival,
        check: Callable[[Record], None] = lambda record: None,
    ) -> None:
        """`check` may refuse it by raising. Those that wait already are never harmed."""
        pending = self._images.take(pieces, arrival)
        with ExitStack() as own:
            own.callback(pending.spool.close)
            check(pending.record)
            self._waiting.append(pending)
            self._spools.push(own.pop_all())

    @property
    def is_due(self) -> bool:
        return bool(self._waiting) and (
            len(self._waiting) >= MOST_INSTANCES
            or sum(one.spool.length for one in self._waiting) >= _MOST_BYTES
            or time.time() - self._waiting[0].envelope.received_at >= _MOST_SECONDS
        )

    def commit(self) -> list[Receipt | Refused]:
        """One result for each that waited, in order."""
        results: list[Receipt | Refused] = []
        with closing(self):
            try:
                for receipt in self._images.keep(self._waiting) if self._waiting else ():
                    results.append(receipt)
            except StorageError as error:
                rest = (one.envelope for one in self._waiting[len(results) :])
                results += [Refused(error, one.sop_class, one.sop_instance) for one in rest]
        return results

    def close(self) -> None:
        self._waiting = []
        self._spools.close()
