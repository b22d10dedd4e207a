"""Opens and checks the next few instances while one is being sent."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from filmroom.archive.images import Images
from filmroom.archive.queries import StoredInstance
from filmroom.dicom.encoded import EncodedDataSet

_THREADS, _AHEAD = 2, 4
_Opened = tuple[ExitStack, EncodedDataSet, str]


class ReadAhead:
    """Stands in for `Images`, for one reader who opens `instances` in about their order.

    Reading and hashing run beside Python's other threads. An error waits for its instance's turn.
    """

    def __init__(self, images: Images, instances: Sequence[StoredInstance]) -> None:
        self._images = images
        self._following = {
            instance.key: instances[after : after + _AHEAD]
            for after, instance in enumerate(instances, 1)
        }
        self._pending: dict[str, Future[_Opened]] = {}
        self._workers = ThreadPoolExecutor(_THREADS, "read-ahead")

    @contextmanager
    def open(self, instance: StoredInstance) -> Iterator[EncodedDataSet]:
        with self.open_with_charset(instance) as (data, _):
            yield data

    @contextmanager
    def open_with_charset(self, instance: StoredInstance) -> Iterator[tuple[EncodedDataSet, str]]:
        own, earlier = self._pending.pop(instance.key, None), self._pending
        self._pending = {
            one.key: earlier[one.key]
            if one.key in earlier
            else self._workers.submit(self._open, one)
            for one in self._following[instance.key]
        }
        _abandon(earlier[key] for key in earlier.keys() - self._pending.keys())
        files, data, charset = own.result() if own else self._open(instance)
        with files:
            yield data, charset

    def close(self) -> None:
        """Does not wait: the check of a large object takes many seconds."""
        self._workers.shutdown(wait=False, cancel_futures=True)
        _abandon(self._pending.values())

    def _open(self, instance: StoredInstance) -> _Opened:
        files = ExitStack()
        return files, *files.enter_context(self._images.open_with_charset(instance))


def _abandon(futures: Iterable[Future[_Opened]]) -> None:
    for future in futures:
        if not future.cancel():
            future.add_done_callback(_close)


def _close(done: Future[_Opened]) -> None:
    if done.exception() is None:
        done.result()[0].close()
