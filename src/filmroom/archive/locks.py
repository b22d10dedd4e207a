"""Named locks among all the processes of an archive. A killed process loses its own at once."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from blake3 import blake3
from sqlalchemy import Integer, cast, func, select
from sqlalchemy.exc import DBAPIError

from filmroom.archive.archive import Archive
from filmroom.archive.filesystem import own_files, try_lock
from filmroom.errors import ConflictError

# PostgreSQL keeps locks with two numbers apart from those with one, such as the writers' turn.
_FAMILY = 0x46696C6D
_PATIENCE_SECONDS = 60


@contextmanager
def locked(archive: Archive, name: str, patience: float = 0) -> Iterator[bool]:
    """Whether the lock was had within `patience` seconds."""
    number = int.from_bytes(blake3(ascii(name).encode()).digest(4), signed=True)
    with archive.database.reading() as db:
        attempt = _in_database if db.dialect.name == "postgresql" else _in_folder
    deadline = time.monotonic() + patience
    while True:
        with attempt(archive, number) as is_ours:
            if is_ours or time.monotonic() >= deadline:
                yield is_ours
                return
        time.sleep(0.05)


@contextmanager
def alone(archive: Archive, name: str) -> Iterator[None]:
    """Waits for its turn. Each name leaves a file in an embedded archive, so use few."""
    with locked(archive, name, _PATIENCE_SECONDS) as is_ours:
        if not is_ours:
            raise ConflictError("another change is still being saved; try again in a moment")
        yield


@contextmanager
def _in_folder(archive: Archive, number: int) -> Iterator[bool]:
    folder = archive.settings.data / "locks"
    with own_files():
        folder.mkdir(mode=0o700, exist_ok=True)
        file = (folder / f".{number & 0xFFFFFFFF:08x}").open("a")
    with file:
        yield try_lock(file.fileno())


@contextmanager
def _in_database(archive: Archive, number: int) -> Iterator[bool]:
    key = cast(_FAMILY, Integer), cast(number, Integer)
    with archive.database.reading() as db:
        is_ours = bool(db.scalar(select(func.pg_try_advisory_lock(*key))))
        try:
            yield is_ours
        finally:
            if is_ours:
                with suppress(DBAPIError):  # a lost connection has given it up
                    db.execute(select(func.pg_advisory_unlock(*key)))
