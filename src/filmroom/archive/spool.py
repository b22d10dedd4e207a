"""Objects on their way in, and the room that is left for them."""

import mmap
import os
import secrets
import shutil
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from blake3 import blake3

from filmroom.archive.envelope import HEADER_BYTES
from filmroom.archive.filesystem import bypassing_cache, own_files, try_lock, write_at
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import DiskFullError, LimitError
from filmroom.limits import GIB, MIB, Limits

_BLOCK_BYTES, _SPARE_BLOCKS = MIB, 8
# From this size, finding pages of cache for a write costs more than going past the cache.
_DIRECT_BYTES, _PAGE_BYTES = MIB // 4, 4096
_WRITERS = ThreadPoolExecutor(8, "spool")


class SpoolFolder:
    def __init__(self, path: Path, limits: Limits, min_free_bytes: int | None) -> None:
        path.mkdir(mode=0o700, exist_ok=True)
        self.path, self.limits = path, limits
        # Room for the index, so that people can still sign in and see why images are refused.
        capacity = shutil.disk_usage(path).total
        self._reserve = min_free_bytes or max(2 * MIB, min(256 * MIB, capacity // 50))
        self._low = self._reserve + min(5 * GIB, capacity // 20)
        # The size of the last object that found no room, until as large a one is stored.
        self.refused_bytes = 0
        self._spare_blocks: list[memoryview] = []
        self._thread = threading.local()

    @contextmanager
    def one_sender(self) -> Iterator[None]:
        """For the thread that serves a sender. Its end removes what `make_ready` left unused."""
        try:
            yield
        finally:
            if ready := self.take_ready():
                with suppress(OSError):
                    ready.close()

    def make_ready(self) -> None:
        """Creates this thread's next file now, while its sender is busy reading the next image."""
        with suppress(OSError):
            self._thread.ready = self.take_ready() or _PartFile(self.path)

    def take_ready(self) -> "_PartFile | None":
        ready: _PartFile | None = vars(self._thread).pop("ready", None)
        return ready

    @contextmanager
    def temporary(self, pieces: Iterable[bytes]) -> Iterator[Path]:
        """A file with this content, under the same limits as an object on its way in."""
        with own_files():
            part = _PartFile(self.path)
        with closing(part):
            length = 0
            for piece in pieces:
                self.require_size(length + len(piece))
                with own_files():
                    self.require_room(len(piece))
                    part.write_at(length, memoryview(piece))
                length += len(piece)
            yield Path(part.path)

    def require_size(self, length: int) -> None:
        if length > (limit := self.limits.max_object_bytes):
            raise LimitError(f"it is larger than {limit:,} bytes (max_object_bytes)")

    def take_block(self) -> memoryview:
        """Page-aligned, as direct writes need; and reused, as fresh pages are slow to get."""
        try:
            block = self._spare_blocks.pop()
        except IndexError:
            block = memoryview(mmap.mmap(-1, _BLOCK_BYTES))
        block[:HEADER_BYTES] = bytes(HEADER_BYTES)
        return block

    def return_block(self, block: memoryview) -> None:
        if len(self._spare_blocks) < _SPARE_BLOCKS:
            self._spare_blocks.append(block)

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path).free

    def require_room(self, size: int) -> None:
        if self.free_bytes() - size < self._reserve:
            raise DiskFullError("the disk is full")

    def is_full(self) -> bool:
        return bool(self.refused_bytes) or self.free_bytes() < self._reserve

    def warning(self) -> str | None:
        free = self.free_bytes()
        if self.is_full():
            return (
                f"The disk is full ({free // MIB:,} MB free), and new images are being refused. "
                "Nothing was deleted. Free some space, then send them again."
            )
        if free < self._low:
            return f"The disk is nearly full: {free // MIB:,} MB are free."
        return None

    def sweep(self) -> None:
        """Removes what a killed process left half written. A live one holds its file's lock."""
        for path in self.path.glob("*.part"):
            with suppress(OSError), path.open("rb") as file:
                if try_lock(file.fileno()):
                    path.unlink()


class _PartFile:
    def __init__(self, folder: Path) -> None:
        while True:
            self.path = f"{folder}/{secrets.token_hex(12)}.part"
            self.descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
            self.file = os.fdopen(self.descriptor, "rb", buffering=0)
            if try_lock(self.descriptor) and os.fstat(self.descriptor).st_nlink:
                break
            self.file.close()  # another process swept it before it was locked
        self._is_moved = False

    def move_to(self, path: str) -> None:
        # Plain strings: pathlib would add a twentieth to the time of a small image.
        os.replace(self.path, path)  # noqa: PTH105
        self._is_moved = True

    def write_at(self, position: int, rest: memoryview) -> None:
        while rest:
            written = write_at(self.descriptor, rest, position)
            rest, position = rest[written:], position + written

    def close(self) -> None:
        with self.file, suppress(FileNotFoundError):
            if not self._is_moved:
                os.unlink(self.path)  # noqa: PTH108


class Spool:
    """One data set on its way into a new file. Closing removes the file if it is still there.

    A small one is written in one go, with its header. A large one goes straight to the disk block
    by block, each while the next arrives, so that the sync at its end has little left to wait for.
    """

    def __init__(self, folder: SpoolFolder) -> None:
        self._folder = folder
        self._part: _PartFile | None = None
        self._block = folder.take_block()
        # The block before this one, and its write.
        self._behind: memoryview | None = None
        self._writing: Future[None] | None = None
        self._filled, self._written = HEADER_BYTES, 0
        self._hasher = blake3()
        self.length = 0
        self.checksum = ""

    @property
    def part(self) -> _PartFile:
        if self._part is None:
            self._part = self._folder.take_ready() or _PartFile(self._folder.path)
        return self._part

    def write(self, piece: bytes | memoryview) -> None:
        self.length += len(piece)
        self._folder.require_size(self.length)
        rest = memoryview(piece)
        while rest:
            taken, rest = rest[: _BLOCK_BYTES - self._filled], rest[_BLOCK_BYTES - self._filled :]
            self._block[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            if self._filled == _BLOCK_BYTES:
                self._hand_over_block()

    def finish(self, transfer_syntax: str) -> EncodedDataSet:
        self._hash_block()
        self.checksum = self._hasher.hexdigest()
        if not self._written:
            content = bytes(self._block[HEADER_BYTES : self._filled])
            return EncodedDataSet.from_bytes(content, transfer_syntax)
        self._await_write()
        self._write(self.part, self._written, self._block[: self._filled])
        return EncodedDataSet(self.part.file, HEADER_BYTES, self.length, transfer_syntax)

    def seal(self, header: bytes) -> None:
        """Completes the file."""
        self._block[:HEADER_BYTES] = header
        self._write(self.part, 0, self._block[: HEADER_BYTES if self._written else self._filled])

    def close(self) -> None:
        if self._writing is not None:
            wait([self._writing])  # it still uses the file and its block
        for block in (self._block, self._behind):
            if block is not None:
                self._folder.return_block(block)
        if self._part is not None:
            self._part.close()

    def _hash_block(self) -> None:
        self._hasher.update(self._block[0 if self._written else HEADER_BYTES : self._filled])

    def _hand_over_block(self) -> None:
        self._hash_block()
        self._await_write()
        full = self._block
        self._block, self._behind = self._behind or self._folder.take_block(), full
        self._writing = _WRITERS.submit(self._write, self.part, self._written, full)
        self._written, self._filled = self._written + _BLOCK_BYTES, 0

    def _await_write(self) -> None:
        """Raises what the write raised."""
        if self._writing is not None:
            self._writing.result()

    def _write(self, part: _PartFile, position: int, content: memoryview) -> None:
        self._folder.require_room(len(content))
        direct = len(content) // _PAGE_BYTES * _PAGE_BYTES if len(content) >= _DIRECT_BYTES else 0
        if direct:
            with bypassing_cache(part.descriptor):
                part.write_at(position, content[:direct])
        part.write_at(position + direct, content[direct:])
