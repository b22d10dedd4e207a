"""Reads and copies stored files, checking them on the way."""

import errno
import io
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import IO, NamedTuple, TypeVar, cast

from blake3 import blake3
from sqlalchemy import func, select

from filmroom.archive.batches import batches
from filmroom.archive.database import Database
from filmroom.archive.envelope import HEADER_BYTES, Envelope
from filmroom.archive.objects import ObjectStore
from filmroom.archive.schema import objects
from filmroom.errors import DamagedObjectError, DiskFullError, InvalidDataError, StorageError
from filmroom.limits import MIB

# Called with how many are done, and of how many.
Progress = Callable[[int, int], None]
# Any other failure, such as a lost mount or a wrong owner, says nothing about the file.
_DAMAGE = (errno.EIO, errno.EISDIR, errno.EBADMSG, getattr(errno, "EUCLEAN", errno.EIO))
_THREADS = 4
_Given = TypeVar("_Given")
_Result = TypeVar("_Result")


class Item(NamedTuple):
    store: str
    key: str
    size: int
    # BLAKE3: of an object, after its header, which has a checksum of its own; else of it all.
    checksum: str


class KeySet:
    """In eight bytes a key, as ten million would take over a gigabyte as a set."""

    def __init__(self, keys: Iterable[str]) -> None:
        import numpy as np  # slow to import

        self._hashes = np.fromiter(map(hash, keys), np.int64)
        self._hashes.sort()

    def __contains__(self, key: str) -> bool:
        at = self._hashes.searchsorted(hash(key))
        return bool(at < len(self._hashes) and self._hashes[at] == hash(key))


def ledger(database: Database, after: int = 0) -> Iterator[tuple[int, Item]]:
    """Each object with its number, read a page at a time."""
    listed = select(*objects.c["id", "key", "length", "checksum"]).order_by(objects.c.id)
    while True:
        with database.reading() as db:
            rows = db.execute(listed.where(objects.c.id > after).limit(2000)).all()
        if not rows:
            return
        for after, key, length, checksum in rows:
            yield after, Item("objects", key, HEADER_BYTES + length, checksum)


def items_among(database: Database, keys: Collection[str]) -> Iterator[Item]:
    listed = select(*objects.c["key", "length", "checksum"])
    for some in batches(keys):
        with database.snapshot() as db:  # keys have no index, so it may outlast the timeout
            rows = db.execute(listed.where(objects.c.key.in_(some))).all()
        yield from (Item("objects", key, HEADER_BYTES + n, checksum) for key, n, checksum in rows)


def ledger_size(database: Database) -> int:
    with database.snapshot() as db:
        return db.scalar(select(func.count()).select_from(objects)) or 0


@contextmanager
def using(location: str) -> Iterator[None]:
    """Names the place that failed."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise DiskFullError(f"there is no room left in {location}") from error
        raise StorageError(f"{location} cannot be used: {error.strerror}") from error


@contextmanager
def _reading(store: ObjectStore) -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, NotADirectoryError):
        raise DamagedObjectError("it is missing") from None
    except InvalidDataError as error:
        raise DamagedObjectError(str(error)) from None
    except OSError as error:
        if error.errno in _DAMAGE:
            raise DamagedObjectError(f"it cannot be read ({error.strerror})") from None
        raise StorageError(f"{store.location} cannot be read: {error.strerror}") from error


class _Checked:
    """Raises in place of reaching the end of a damaged file, so that no copy of it is kept."""

    def __init__(self, store: ObjectStore, file: IO[bytes], item: Item) -> None:
        self._store, self._file, self._item = store, file, item
        self._hasher, self._size = blake3(), 0
        self._is_header_next = item.store == "objects"

    def read(self, size: int) -> bytes:
        with _reading(self._store):
            if self._is_header_next:
                self._is_header_next, header = False, self._file.read(HEADER_BYTES)
                if Envelope.read(io.BytesIO(header)).checksum != self._item.checksum:
                    raise DamagedObjectError("another object lies in its place")
                self._size = HEADER_BYTES
                return header + self.read(size - HEADER_BYTES)
            piece = self._file.read(size)
        self._hasher.update(piece)
        self._size += len(piece)
        if not piece and self._size != self._item.size:
            raise DamagedObjectError(f"it has {self._size:,} bytes, not {self._item.size:,}")
        if not piece and self._hasher.hexdigest() != self._item.checksum:
            raise DamagedObjectError("its content does not match its checksum")
        return piece


def transfer(
    item: Item, source: ObjectStore, path: str, target: ObjectStore | None = None, to: str = ""
) -> str:
    """Says what is wrong with the source's file, if anything. Without a target it only checks."""
    try:
        with _reading(source):
            file = source.open(path)
        with file:
            checked = _Checked(source, file, item)
            if target is None:
                while checked.read(MIB):
                    pass
            else:
                with using(target.location):
                    target.write(to or path, cast("IO[bytes]", checked))
    except DamagedObjectError as error:
        return str(error)
    return ""


def describe(store: ObjectStore, name: str, key: str) -> Item | None:
    """A file that the ledger does not list, as it is now. None if it is gone or unreadable."""
    hasher, size = blake3(), 0
    try:
        with _reading(store), store.open(key) as file:
            while piece := file.read(MIB):
                hasher.update(piece)
                size += len(piece)
    except DamagedObjectError:
        return None
    return Item(name, key, size, hasher.hexdigest())


def in_parallel(
    work: Callable[[_Given], _Result], given: Iterable[_Given]
) -> Iterator[tuple[_Given, _Result]]:
    """In order, and only a few ahead. A drive's syncs and a server's answers overlap."""
    waiting: deque[tuple[_Given, Future[_Result]]] = deque()
    pool = ThreadPoolExecutor(_THREADS, "copy")
    try:
        for one in given:
            waiting.append((one, pool.submit(work, one)))
            if len(waiting) > 4 * _THREADS:
                first, future = waiting.popleft()
                yield first, future.result()
        for first, future in waiting:
            yield first, future.result()
    finally:
        pool.shutdown(cancel_futures=True)
