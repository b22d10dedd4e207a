"""Syncing and locking, the parts of file handling that depend on the operating system."""

import errno
import fcntl
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filmroom.errors import DiskFullError, StorageError


def storage_error(error: OSError) -> StorageError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return DiskFullError("the disk is full")
    place = f" ({error.filename})" if error.filename else ""
    return StorageError(f"the data folder cannot be used: {error.strerror}{place}")


@contextmanager
def own_files() -> Iterator[None]:
    """Around work in the data folder, whose failures are the archive's and not a sender's."""
    try:
        yield
    except OSError as error:
        raise storage_error(error) from error


_DIRECT = getattr(os, "O_DIRECT", 0)


@contextmanager
def bypassing_cache(descriptor: int) -> Iterator[None]:
    """Where the file system allows it."""
    with suppress(OSError):
        fcntl.fcntl(descriptor, fcntl.F_SETFL, _DIRECT)
    try:
        yield
    finally:
        fcntl.fcntl(descriptor, fcntl.F_SETFL, 0)


def write_at(descriptor: int, content: memoryview, position: int) -> int:
    try:
        return os.pwrite(descriptor, content, position)
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
    # Some file systems agree to bypass the cache, and then refuse the write.
    fcntl.fcntl(descriptor, fcntl.F_SETFL, 0)
    return os.pwrite(descriptor, content, position)


def start_writing_out(descriptor: int) -> None:
    """A hint, which promises nothing: Linux begins to write what it is told it need not keep."""
    if sys.platform == "linux":
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)


def sync_file(descriptor: int) -> None:
    if sys.platform == "darwin":
        fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)  # its fsync stops at the drive's cache
    else:
        os.fdatasync(descriptor)


def sync_folder(folder: Path | str) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_folder(folder: Path) -> None:
    """Creates a private folder, and any missing parent, so that a power cut cannot undo it."""
    if not folder.parent.exists():
        make_folder(folder.parent)
    folder.mkdir(mode=0o700, exist_ok=True)
    sync_folder(folder.parent)


def try_lock(descriptor: int) -> bool:
    """The lock ends with its process, however that ends."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    with path.open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield
