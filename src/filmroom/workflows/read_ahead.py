"""Opens and checks the next few instances while one is being sent."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from filmroom.archive.images import Images
from filmroom.archive.queries import StoredInstance
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.limits import MIB

_THREADS, _BATCHES_AHEAD = 2, 3
# To hand work to a thread takes about as long as to check a small slice.
_BATCH_INSTANCES, _BATCH_BYTES = 16, 2 * MIB
# Of an instance, about the most that its attributes take.
_HEADER_SHARE = 1 / 16
_Opened = tuple[ExitStack, EncodedDataSet, str]
# By key. One that could not be opened is left out.
_Batch = Future[dict[str, _Opened]]


class ReadAhead:
    """Stands in for `Images`, for one reader who opens `instances` in about their order.

    Reading and hashing run beside Python's other threads. An error waits for its instance's turn.
    """

    def __init__(
        self, images: Images, instances: Sequence[StoredInstance], *, for_header: bool = False
    ) -> None:
        self._images, self._for_header = images, for_header
        self._batches = list(_in_batches(instances, _HEADER_SHARE if for_header else 1))
        self._numbers = {one.key: n for n, batch in enumerate(self._batches) for one in batch}
        self._pending: dict[int, _Batch] = {}
        self._workers = ThreadPoolExecutor(_THREADS, "read-ahead")

    @contextmanager
    def open(self, instance: StoredInstance) -> Iterator[EncodedDataSet]:
        with self.open_with_charset(instance) as (data, _):
            yield data

    @contextmanager
    def open_with_charset(self, instance: StoredInstance) -> Iterator[tuple[EncodedDataSet, str]]:
        self._move_to(number := self._numbers[instance.key])
        ready = self._pending[number].result() if number in self._pending else {}
        opened = ready.pop(instance.key) if instance.key in ready else self._open(instance)
        files, data, charset = opened
        with files:
            yield data, charset

    def close(self) -> None:
        """Does not wait: the check of a large object takes many seconds."""
        self._workers.shutdown(wait=False, cancel_futures=True)
        _abandon(self._pending.values())

    def _move_to(self, number: int) -> None:
        wanted = range(number, number + 1 + _BATCHES_AHEAD)
        _abandon([self._pending.pop(old) for old in list(self._pending) if old not in wanted])
        for following, batch in enumerate(self._batches[number + 1 : wanted.stop], number + 1):
            if following not in self._pending:
                self._pending[following] = self._workers.submit(self._open_all, batch)

    def _open_all(self, batch: list[StoredInstance]) -> dict[str, _Opened]:
        opened = {}
        for instance in batch:
            try:
                opened[instance.key] = self._open(instance)
            except Exception:
                break
        return opened

    def _open(self, instance: StoredInstance) -> _Opened:
        files = ExitStack()
        opened = self._images.open_with_charset(instance, for_header=self._for_header)
        return files, *files.enter_context(opened)


def _in_batches(
    instances: Iterable[StoredInstance], share: float
) -> Iterator[list[StoredInstance]]:
    batch, size = list[StoredInstance](), 0.0
    for instance in instances:
        batch.append(instance)
        size += instance.length * share
        if len(batch) == _BATCH_INSTANCES or size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _abandon(batches: Iterable[_Batch]) -> None:
    for batch in batches:
        if not batch.cancel():
            batch.add_done_callback(_close)


def _close(done: _Batch) -> None:
    for files, _, _ in done.result().values():
        files.close()
