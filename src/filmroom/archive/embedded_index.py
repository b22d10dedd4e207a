"""The index as a file in the data folder. What is particular to SQLite stays in this file."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from sqlalchemy import URL, Connection, NullPool, create_engine, event

from filmroom.archive.filesystem import exclusive
from filmroom.errors import DiskFullError, StorageError

INDEX_FILE = "index.sqlite"
_BUSY_SECONDS, _MOST_IDLE = 60, 8


class DamagedIndexError(StorageError):
    """The index file is no longer a sound database."""


class EmbeddedIndex:
    errors: tuple[type[Exception], ...] = (sqlite3.Error,)
    turn_seconds: float = -1  # no end

    def __init__(self, folder: Path) -> None:
        self._path, self.location = folder / INDEX_FILE, str(folder)
        self.engine = create_engine(
            URL.create("sqlite", database=str(self._path)),
            connect_args={
                "timeout": _BUSY_SECONDS,
                "isolation_level": None,
                "check_same_thread": False,
            },
            poolclass=NullPool,
            hide_parameters=True,
        )
        event.listen(self.engine, "connect", _configure)
        # SQLAlchemy's own pool takes longer to lend a connection than most statements take.
        self._idle: list[Connection] = []

    def connect(self) -> Connection:
        try:
            return self._idle.pop()
        except IndexError:
            return self.engine.connect()

    def release(self, db: Connection) -> None:
        if db.invalidated or len(self._idle) >= _MOST_IDLE:
            db.close()
            return
        db.rollback()
        self._idle.append(db)

    def close(self) -> None:
        with suppress(IndexError):
            while True:
                self._idle.pop().close()

    def opening(self) -> AbstractContextManager[None]:
        return exclusive(self._path.with_name("index.lock"))

    def prepare(self, db: Connection) -> None:
        db.exec_driver_sql("PRAGMA journal_mode = WAL")

    def begin_writing(self, db: Connection, *, slow: bool) -> None:
        db.connection.cursor().execute("BEGIN IMMEDIATE")

    @contextmanager
    def without_sync(self, db: Connection) -> Iterator[None]:
        """In WAL mode this risks only the newest commits, and never the database."""
        is_restored = False
        try:
            db.connection.cursor().execute("PRAGMA synchronous = NORMAL")
            yield
            db.connection.cursor().execute("PRAGMA synchronous = FULL")
            is_restored = True
        finally:
            if not is_restored:
                db.invalidate()  # no image may be committed through it

    def begin_snapshot(self, db: Connection) -> None:
        db.exec_driver_sql("BEGIN")
        db.exec_driver_sql("SELECT count(*) FROM sqlite_master").all()  # the first read fixes it

    def settle_failed_commit(self, db: Connection) -> None:
        """One whose sync failed lies whole in the log, and a crash would replay it.

        The next write takes its place, and this is the smallest that SQLite does not skip.
        """
        db.exec_driver_sql("PRAGMA user_version = 0")

    def begin_streaming(self, db: Connection) -> None:
        """SQLite always does."""

    def faults(self, db: Connection) -> list[str]:
        found = db.exec_driver_sql("PRAGMA integrity_check(10)").scalars()
        return [fault for fault in found if fault != "ok"]

    def advance_numbering(self, db: Connection) -> None:
        """SQLite does it by itself."""

    def is_broken(self, db: Connection) -> bool:
        return False

    def explained(self, error: BaseException | None) -> StorageError:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_FULL:
            return DiskFullError("the disk is full")
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            return DamagedIndexError(
                f"the index {self._path} is damaged ({error}). The images are kept apart "
                "from it: stop the server and run `filmroom reindex`"
            )
        return StorageError(f"the index cannot be used: {error}")


def _configure(connection: sqlite3.Connection, _record: object) -> None:
    for pragma in ("synchronous = FULL", "fullfsync = ON", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")
    connection.execute("PRAGMA case_sensitive_like = ON")  # as in PostgreSQL, and in DICOM


def set_index_aside(folder: Path) -> Path:
    """Makes way for a new index. The damaged one is kept: it also held users and devices."""
    aside = folder / f"damaged-{time.strftime('%Y%m%d-%H%M%S')}-{INDEX_FILE}"
    for suffix in ("-wal", "-shm", ""):
        if (path := folder / (INDEX_FILE + suffix)).exists():
            path.rename(f"{aside}{suffix}")
    return aside
