"""Connections and transactions, the same on SQLite and on PostgreSQL."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Protocol

from sqlalchemy import Connection, inspect
from sqlalchemy.exc import DBAPIError

from filmroom.archive import trigrams
from filmroom.archive.embedded_index import (
    INDEX_FILE,
    DamagedIndexError,
    EmbeddedIndex,
    set_index_aside,
)
from filmroom.errors import FilmroomError, StorageError, UnreachableError

__all__ = ["INDEX_FILE", "REVISION", "DamagedIndexError", "Database", "set_index_aside"]

REVISION = "0013"


class Backend(Protocol):
    """What differs between the kinds of database. Outside a transaction, each statement commits."""

    location: str
    # What its driver raises.
    errors: tuple[type[Exception], ...]
    # How long a writer waits for the others of its process.
    turn_seconds: float

    def connect(self) -> Connection: ...
    def release(self, db: Connection) -> None: ...
    def close(self) -> None: ...
    def opening(self) -> AbstractContextManager[None]: ...
    def prepare(self, db: Connection) -> None: ...
    def begin_writing(self, db: Connection, *, slow: bool) -> None: ...
    def without_sync(self, db: Connection) -> AbstractContextManager[None]: ...
    def begin_snapshot(self, db: Connection) -> None: ...
    def settle_failed_commit(self, db: Connection) -> None: ...
    def begin_streaming(self, db: Connection) -> None: ...
    def faults(self, db: Connection) -> list[str]: ...
    def advance_numbering(self, db: Connection) -> None: ...
    def is_broken(self, db: Connection) -> bool: ...
    def explained(self, error: BaseException | None) -> FilmroomError: ...


class Database:
    def __init__(self, place: Path | Backend) -> None:
        """A folder stands for the embedded index in it."""
        self._backend: Backend = EmbeddedIndex(place) if isinstance(place, Path) else place
        self.location = self._backend.location
        # SQLite makes a second writer sleep and retry; a lock wakes it at once.
        self._writer = threading.Lock()
        try:
            with self._backend.opening():
                self._migrate()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._backend.close()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """Each statement sees what was committed when it began."""
        try:
            connection = self._backend.connect()
            try:
                yield connection
            except BaseException as error:
                # SQLAlchemy has not seen it, and would try to roll back.
                if isinstance(error, self._backend.errors) and self._backend.is_broken(connection):
                    connection.invalidate()
                connection.close()
                raise
            self._backend.release(connection)
        except DBAPIError as error:
            raise self._backend.explained(error.orig) from error
        except self._backend.errors as error:
            raise self._backend.explained(error) from error

    @contextmanager
    def writing(self, *, slow: bool = False, synced: bool = True) -> Iterator[Connection]:
        """One transaction, alone among the writers of all nodes, and on disk when the block ends.

        Only if it is `slow` may a statement, or a pause between two, outlast the timeout.
        A failure at the very end may leave it committed. If it is not `synced`, a power cut may
        undo it, until the next one that is.
        """
        if not self._writer.acquire(timeout=self._backend.turn_seconds):
            raise UnreachableError(f"the database {self.location} is busy or does not answer")
        try:
            with (
                self.reading() as connection,
                nullcontext() if synced else self._backend.without_sync(connection),
            ):
                connection.begin()
                self._backend.begin_writing(connection, slow=slow)
                yield connection
                connection.commit()
        finally:
            self._writer.release()

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Reads everything as it was at one moment, for any length of time. Writers carry on."""
        with self.reading() as connection:
            connection.begin()
            self._backend.begin_snapshot(connection)
            yield connection

    @contextmanager
    def streaming(self) -> Iterator[Connection]:
        """As `reading`, for a result that may not fit in memory. It costs a few round trips."""
        with self.reading() as connection:
            self._backend.begin_streaming(connection)
            yield connection

    def advance_numbering(self, db: Connection) -> None:
        """After rows were copied in with their ids, makes new rows get higher ones."""
        self._backend.advance_numbering(db)

    def settle_failed_commit(self) -> None:
        """After this, a commit that failed and cannot be seen will never appear."""
        with self.writing() as connection:
            self._backend.settle_failed_commit(connection)

    def faults(self) -> list[str]:
        with self.writing(slow=True) as connection:
            if faults := trigrams.faults_in(connection):
                return faults
        with self.snapshot() as connection:
            trigrams.refresh(connection)
            return self._backend.faults(connection)

    def mend_trigrams(self) -> None:
        with self.writing(slow=True) as connection:
            if trigrams.faults_in(connection):
                trigrams.rebuild(connection)

    def _is_current(self, db: Connection) -> bool:
        found = None
        if inspect(db).has_table("alembic_version"):
            found = db.exec_driver_sql("SELECT * FROM alembic_version").scalar()
        if found is not None and found > REVISION:
            raise StorageError(
                f"{self.location} was written by a newer Filmroom (index version {found}); "
                "upgrade Filmroom to open it"
            )
        return found == REVISION

    def _migrate(self) -> None:
        with self.reading() as connection:
            if self._is_current(connection):
                return
            self._backend.prepare(connection)
        # Alembic is slow to import, and most starts have nothing to migrate.
        from alembic.command import upgrade
        from alembic.config import Config

        config = Config()
        config.set_main_option("script_location", "filmroom.archive:migrations")
        with _ALEMBIC, self.writing(slow=True) as connection:
            if not self._is_current(connection):  # another node may have done it meanwhile
                config.attributes["connection"] = connection
                upgrade(config, REVISION)


# Alembic keeps its state in module globals.
_ALEMBIC = threading.Lock()
