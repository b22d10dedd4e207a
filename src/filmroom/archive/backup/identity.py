"""Which archive this is, whether it is whole, and who has its folder open."""

import fcntl
import os
import secrets
import weakref
from dataclasses import asdict, dataclass
from pathlib import Path

from sqlalchemy import Connection, delete, insert, select

from filmroom.archive.backup.schema import identity
from filmroom.archive.database import Database
from filmroom.archive.filesystem import try_lock
from filmroom.errors import StorageError


@dataclass(frozen=True)
class Identity:
    mark: str = ""
    filling: str = ""
    filled_to: int = 0


def read_identity(db: Connection) -> Identity:
    row = db.execute(select(*identity.c["mark", "filling", "filled_to"])).first()
    return Identity(*row or ())


def write_identity(db: Connection, given: Identity) -> None:
    db.execute(delete(identity))
    db.execute(insert(identity), asdict(given) | {"id": 1})


def mark_of(database: Database) -> str:
    """Made when it is first needed."""
    with database.writing() as db:
        if not read_identity(db).mark:
            write_identity(db, Identity(secrets.token_hex(16)))
        return read_identity(db).mark


def family_of(mark: str) -> str:
    """What an archive has in common with the copies that were restored from it."""
    return mark.partition("/")[0]


def mark_of_copy(mark: str, taken_at: float) -> str:
    return f"{mark}/{taken_at!r}-{secrets.token_hex(4)}"


def descends(mark: str, earlier: str, taken_at: float) -> bool:
    """Whether this archive has been through a snapshot that the archive `earlier` took then."""
    if mark.startswith(f"{earlier}/"):
        return taken_at <= float(mark[len(earlier) + 1 :].partition("-")[0])
    return mark == earlier


def refuse_if_unfinished(database: Database) -> None:
    with database.reading() as db:
        command = read_identity(db).filling
    if command:
        raise StorageError(
            f"the archive in {database.location} is not whole, as `filmroom {command}` has not "
            "finished. Run that command again"
        )


class FolderHold:
    """Every process that has a data folder open shares it. It ends with the process."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._descriptor = folder, os.open(folder, os.O_RDONLY)
        self.close = weakref.finalize(self, os.close, self._descriptor)

    def share(self) -> None:
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StorageError(
                f"{self._folder} is being restored or migrated; try again when that has ended"
            ) from None

    def take_alone(self) -> bool:
        return try_lock(self._descriptor)

    def wait_until_alone(self) -> None:
        fcntl.flock(self._descriptor, fcntl.LOCK_EX)
