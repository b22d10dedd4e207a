"""Opens stored objects so that no byte is read which has not matched a checksum."""

import io
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, cast

from filmroom.archive.envelope import HEADER_BYTES, Envelope
from filmroom.archive.objects import ObjectStore
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import DamagedObjectError, InvalidDataError
from filmroom.limits import MIB

# Up to this size, a data set takes one trip to the disk and is kept in memory.
_SMALL_BYTES = 2 * MIB
# Frames of a long cine are fetched one by one, and need not each pay for a check of the whole.
_LARGE_BYTES, _TRUST_SECONDS = 64 * MIB, 60
_MOST_SUSPECTS = 500


class CheckedObjects:
    def __init__(self, store: ObjectStore) -> None:
        self._store = store
        self._checked_at: dict[str, float] = {}
        self._suspects: set[str] = set()

    @contextmanager
    def open(
        self, key: str, checksum: str | None, *, recheck: bool = False, for_header: bool = False
    ) -> Iterator[tuple[Envelope, EncodedDataSet]]:
        """Raises `DamagedObjectError`. `for_header` checks the pixels only if one is read."""
        with ExitStack() as files:
            with self._naming_damage(key):
                file = files.enter_context(self._store.open(key))
                length = file.seek(0, io.SEEK_END) - HEADER_BYTES
                is_small = 0 < length <= _SMALL_BYTES
                # Before the envelope, which then comes from the disk in the same trip.
                content = _content(file, length) if is_small and not for_header else None
                envelope = _envelope(file, checksum, length)
                data = envelope.data(file)
                if for_header and envelope.ends:
                    data = _by_its_ends(
                        envelope, data, lambda: files.enter_context(self.open(key, checksum))[1]
                    )
                else:
                    if is_small:
                        content = content or _content(file, length)
                        data = EncodedDataSet.from_bytes(content, data.transfer_syntax)
                    self._check(key, envelope, data, again=recheck)
            if data.file is not file:  # many are opened ahead, and descriptors are few
                file.close()
                files.callback(data.file.close)
            yield envelope, data

    def take_suspects(self) -> list[str]:
        """The keys that were found damaged or missing since the last call."""
        suspects, self._suspects = self._suspects, set()
        return list(suspects)

    def _check(self, key: str, envelope: Envelope, data: EncodedDataSet, *, again: bool) -> None:
        if again or time.monotonic() > self._checked_at.get(key, -1e9) + _TRUST_SECONDS:
            self._checked_at.pop(key, None)
            envelope.check(data)
            if envelope.length > _LARGE_BYTES:
                self._checked_at[key] = time.monotonic()

    @contextmanager
    def _naming_damage(self, key: str) -> Iterator[None]:
        try:
            yield
        except (OSError, DamagedObjectError, InvalidDataError) as error:
            if len(self._suspects) < _MOST_SUSPECTS:
                self._suspects.add(key)
            if isinstance(error, FileNotFoundError):
                raise DamagedObjectError(f"the stored file {key} is missing") from None
            raise DamagedObjectError(f"the stored file {key} is damaged: {error}") from error


def _content(file: IO[bytes], length: int) -> bytes:
    file.seek(HEADER_BYTES)
    return file.read(length)


def _envelope(file: IO[bytes], checksum: str | None, length: int) -> Envelope:
    envelope = Envelope.read(file)
    if checksum not in (None, envelope.checksum):
        raise DamagedObjectError("another object lies in its place")
    if length != envelope.length:
        raise DamagedObjectError(f"it has {length:,} bytes in place of {envelope.length:,}")
    return envelope


def _by_its_ends(
    envelope: Envelope, data: EncodedDataSet, whole: Callable[[], EncodedDataSet]
) -> EncodedDataSet:
    ends = _EndsFirst(*envelope.checked_ends(data), data.length, whole)
    return EncodedDataSet(cast(IO[bytes], ends), 0, data.length, data.transfer_syntax)


class _EndsFirst(io.RawIOBase):
    """A data set of which the two ends are in memory. To read between them checks all of it."""

    def __init__(
        self, head: bytes, tail: bytes, length: int, check: Callable[[], EncodedDataSet]
    ) -> None:
        self._head, self._tail, self._tail_start = head, tail, length - len(tail)
        self._check, self._position = check, 0
        self._whole: EncodedDataSet | None = None

    def seek(self, position: int, whence: int = 0) -> int:
        assert not whence  # `EncodedDataSet` is its only reader
        self._position = position
        return position

    def read(self, size: int = -1) -> bytes:
        start = self._position
        if start + size <= len(self._head):
            return self._head[start : start + size]
        if start >= self._tail_start:
            return self._tail[start - self._tail_start :][:size]
        self._whole = self._whole or self._check()
        return self._whole.read(start, size)
