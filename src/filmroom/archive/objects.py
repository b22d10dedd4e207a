"""Where objects are kept. The archive uses only what `ObjectStore` lists."""

import errno
import io
import os
import secrets
import shutil
import stat
import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Protocol, Self

from filmroom.archive.filesystem import make_folder, start_writing_out, sync_file, sync_folder
from filmroom.archive.spool import Spool
from filmroom.limits import MIB
from filmroom.settings import Settings

STORES = ("objects", "films", "outbox")


def new_key(received_at: float) -> str:
    """Never reused, so no write can land on an object that was acknowledged."""
    stamp = time.strftime("%Y/%m/%d/%H/%M%S", time.gmtime(received_at))
    return f"{stamp}-{secrets.token_hex(10)}.dcm"


class ObjectStore(Protocol):
    """Keys are relative paths. Opening one that is not there raises `FileNotFoundError`.

    A folder fails with `OSError`. A server that is down or refuses raises `StorageError`, which
    says nothing about the object, and must not be taken for damage.
    """

    # A folder or s3://bucket/prefix, for messages.
    location: str

    def put(self, spools: Mapping[str, Spool]) -> None:
        """By key. When this returns, all are durable. Until then, each is whole or not there."""

    def write(self, key: str, content: bytes | IO[bytes]) -> None:
        """As `put`, for bytes or the rest of a file. It replaces what was there, in one step."""

    def open(self, key: str) -> IO[bytes]:
        """A file that can seek. From a server, its reads can raise `StorageError`."""

    def size(self, key: str) -> int | None:
        """None if it is not there."""

    def keys(self, prefix: str = "") -> Iterator[str]:
        """Those in a folder such as `2026/01`, at any depth. The order is not promised."""

    def discard(self, key: str) -> None:
        """Deletes it for good, if it is there."""


def checked_key(key: str) -> str:
    if "\0" in key or {"", ".", ".."} & set(key.split("/")):
        raise FileNotFoundError(errno.ENOENT, "that is not the name of an object", key)
    return key


class FileStore:
    """Its folder is made by the first write."""

    def __init__(self, root: Path) -> None:
        self._root, self.location = root, str(root)
        self._durable_folder = ""

    def put(self, spools: Mapping[str, Spool]) -> None:
        if len(spools) > 1:  # the disk then works on all, while the first is waited for
            for spool in spools.values():
                start_writing_out(spool.part.descriptor)
        for spool in spools.values():
            sync_file(spool.part.descriptor)
        folders = {self._folder_for(key) for key in spools}
        for key, spool in spools.items():
            spool.part.move_to(f"{self._root}/{key}")
        for folder in folders:
            sync_folder(folder)

    def write(self, key: str, content: bytes | IO[bytes]) -> None:
        folder = self._folder_for(checked_key(key))
        descriptor, part = tempfile.mkstemp(".part", ".", folder)
        try:
            with os.fdopen(descriptor, "wb") as file:
                shutil.copyfileobj(as_file(content), file, MIB)
                file.flush()
                sync_file(descriptor)
            Path(part).replace(self._root / key)
        except BaseException:
            Path(part).unlink(missing_ok=True)
            raise
        sync_folder(folder)

    def _folder_for(self, key: str) -> str:
        folder = f"{self._root}/{key}".rpartition("/")[0]
        if folder != self._durable_folder or not os.path.isdir(folder):  # noqa: PTH112
            # Each level, as whoever made one may have been killed before syncing it.
            for parent in reversed(Path(key).parents):
                make_folder(self._root / parent)
            self._durable_folder = folder
        return folder

    def open(self, key: str) -> IO[bytes]:
        return open(f"{self._root}/{checked_key(key)}", "rb", io.DEFAULT_BUFFER_SIZE)  # noqa: PTH123

    def size(self, key: str) -> int | None:
        try:
            found = (self._root / checked_key(key)).stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        return found.st_size if stat.S_ISREG(found.st_mode) else None

    def keys(self, prefix: str = "") -> Iterator[str]:
        for folder, subfolders, names in os.walk(self._root / prefix, followlinks=True):
            subfolders.sort()
            within = Path(folder).relative_to(self._root)
            yield from ((within / n).as_posix() for n in sorted(names) if not n.startswith("."))

    def discard(self, key: str) -> None:
        (self._root / checked_key(key)).unlink(missing_ok=True)


def as_file(content: bytes | IO[bytes]) -> IO[bytes]:
    return io.BytesIO(content) if isinstance(content, bytes) else content


@dataclass(frozen=True, kw_only=True)
class S3Access:
    """How to reach an S3 service. Without an endpoint it is Amazon's."""

    endpoint: str = ""
    region: str = "us-east-1"
    access_key: str = field(default="", repr=False)
    secret_key: str = field(default="", repr=False)
    # Without keys: may the cloud machine that this runs on be asked for its role's?
    machine_role: bool = False
    # Of silence. It must also cover sending 5 MB, over a slow line to a backup's bucket.
    timeout_seconds: float = 120

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(
            endpoint=settings.s3_endpoint,
            region=settings.s3_region,
            access_key=settings.s3_access_key.get_secret_value(),
            secret_key=settings.s3_secret_key.get_secret_value(),
            machine_role=settings.s3_machine_role,
        )


def is_s3(location: str | Path) -> bool:
    return str(location).lower().startswith("s3:")


def open_store(location: str | Path, access: S3Access, scratch: Path) -> ObjectStore:
    """A folder, or s3://bucket/prefix, whose objects are read through files in `scratch`."""
    if not is_s3(location):
        return FileStore(Path(location).expanduser())
    from filmroom.archive.s3 import S3Store  # slow to import, and most archives never need it

    return S3Store(str(location), access, scratch)
