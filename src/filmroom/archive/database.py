"""Connections and transactions. What is particular to SQLite stays in this file."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, create_engine, event, inspect
from sqlalchemy.exc import DBAPIError

from filmroom.archive.filesystem import exclusive
from filmroom.errors import DiskFullError, StorageError

INDEX_FILE = "index.sqlite"
REVISION = "0010"
_BUSY_SECONDS = 60


class DamagedIndexError(StorageError):
    """The index file is no longer a sound database."""


class Database:
    def __init__(self, folder: Path) -> None:
        self._path = folder / INDEX_FILE
        self._engine = create_engine(
            URL.create("sqlite", database=str(self._path)),
            connect_args={"timeout": _BUSY_SECONDS, "isolation_level": None},
            pool_size=8,
            max_overflow=-1,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        event.listen(self._engine, "connect", _configure)
        # SQLite makes a second writer sleep and retry; a lock wakes it at once.
        self._writer = threading.Lock()
        try:
            with exclusive(folder / "index.lock"):
                self._migrate()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            raise self._explained(error.orig) from error
        except sqlite3.Error as error:
            raise self._explained(error) from error

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction, alone among writers, and on disk when the block ends."""
        with self._writer, self.reading() as connection:
            connection.begin()
            connection.connection.cursor().execute("BEGIN IMMEDIATE")
            yield connection
            connection.commit()

    def faults(self) -> list[str]:
        with self.reading() as connection:
            found = connection.exec_driver_sql("PRAGMA integrity_check(10)").scalars()
            return [fault for fault in found if fault != "ok"]

    def _explained(self, error: BaseException | None) -> StorageError:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_FULL:
            return DiskFullError("the disk is full")
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            return DamagedIndexError(
                f"the index {self._path} is damaged ({error}). The images are kept apart "
                "from it: stop the server and run `filmroom reindex`"
            )
        return StorageError(f"the index cannot be used: {error}")

    def _migrate(self) -> None:
        with self.reading() as connection:
            found = None
            if inspect(connection).has_table("alembic_version"):
                found = connection.exec_driver_sql("SELECT * FROM alembic_version").scalar()
            if found == REVISION:
                return
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        if found is not None and found > REVISION:
            raise StorageError(
                f"{self._path.parent} was written by a newer Filmroom (index version {found}); "
                "upgrade Filmroom to open it"
            )
        # Alembic is slow to import, and most starts have nothing to migrate.
        from alembic.command import upgrade
        from alembic.config import Config

        config = Config()
        config.set_main_option("script_location", "filmroom.archive:migrations")
        with self.writing() as connection:
            config.attributes["connection"] = connection
            upgrade(config, REVISION)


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
