"""Joins an archive that is in PostgreSQL and S3, and refuses settings that would split or hide one.

The database, the bucket and each node's data folder carry the same mark.
"""

import secrets
import sqlite3
import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from sqlalchemy import Boolean, Column, Connection, MetaData, Table, Text, inspect, select

from filmroom.archive.database import INDEX_FILE, Database
from filmroom.archive.objects import STORES, FileStore, ObjectStore, S3Access, open_store
from filmroom.errors import FilmroomError, StorageError
from filmroom.settings import Settings

FOLDER_MARK, _BUCKET_MARK = "shared-archive.txt", "archive-id.txt"
# Outside the schema, so that no backup or migration carries it to another database.
_pairing = Table(
    "pairing",
    MetaData(),
    Column("mark", Text, primary_key=True),
    Column("confirmed", Boolean, nullable=False),
)
_WORTH_KEEPING = ("objects", "users", "orders", "devices", "station_profiles", "letterhead")
_PROBE_SECONDS = 3


def refuse_if_shared(folder: Path) -> None:
    """Or a command that lacks the settings would fill a second archive that no node sees."""
    if (folder / FOLDER_MARK).exists():
        raise StorageError(
            f"{folder} belongs to an archive in PostgreSQL and S3, but database_url and "
            f"s3_location are not set. Set them; or, to use the folder alone, delete {FOLDER_MARK}"
        )


class Node:
    def __init__(
        self, settings: Settings, scratch: Path, *, migrating: bool, reindexing: bool
    ) -> None:
        url, self._folder = settings.database_url.get_secret_value(), settings.data
        if not (url and settings.s3_location):
            raise FilmroomError(
                "database_url and s3_location go together, and "
                f"{'s3_location' if url else 'database_url'} is not set"
            )
        if not migrating and not (self._folder / FOLDER_MARK).exists():
            self._refuse_to_hide()
        access = replace(S3Access.of(settings), timeout_seconds=settings.backend_timeout_seconds)
        self._bucket = open_store(settings.s3_location, access, scratch)
        self.stores: dict[str, ObjectStore] = {
            name: open_store(f"{settings.s3_location}/{name}", access, scratch) for name in STORES
        }
        self.database = _open_database(url, settings.backend_timeout_seconds)
        try:
            self._mark = self._pair(reindexing)
            if not migrating and _read_mark(FileStore(self._folder), FOLDER_MARK) != self._mark:
                self._refuse_to_hide()
                self.claim_folder()
        except BaseException:
            self.database.close()
            raise
        self._prober, self._probing = ThreadPoolExecutor(2, "probe"), threading.Lock()
        self._probes: dict[str, Future[bool]] = {}

    def claim_folder(self) -> None:
        """The last step of a migration: what the folder holds is no longer the archive."""
        FileStore(self._folder).write(FOLDER_MARK, f"{self._mark}\n".encode())

    def outage(self) -> str | None:
        """What does not work now, in words for anyone. It answers in time even if they hang."""
        checks = {"database": self._database_works, "object store": self._bucket_works}
        with self._probing:
            for name, check in checks.items():
                if name not in self._probes or self._probes[name].done():
                    self._probes[name] = self._prober.submit(check)
            probes = dict(self._probes)
        done, _ = wait(probes.values(), _PROBE_SECONDS)
        down = [n for n, p in probes.items() if p not in done or p.exception() or not p.result()]
        if not down:
            return None
        return f"The {' and the '.join(down)} cannot be used, so new images are being refused."

    def close(self) -> None:
        self._prober.shutdown(wait=False)

    def _database_works(self) -> bool:
        with self.database.reading() as db:
            is_read_only = db.exec_driver_sql("SHOW transaction_read_only").scalar() == "on"
            return _paired(db) == (self._mark, True) and not is_read_only

    def _bucket_works(self) -> bool:
        return _read_mark(self._bucket, _BUCKET_MARK) == self._mark

    def _refuse_to_hide(self) -> None:
        if _holds_an_archive(self._folder):
            raise StorageError(
                f"{self._folder} holds an archive of its own, which database_url and s3_location "
                "would hide. Run `filmroom migrate` to move it there, or use another data folder"
            )

    def _pair(self, reindexing: bool) -> str:
        """In two steps, so that a crash between the two writes is not taken for a mismatch."""
        with self.database.reading() as db:
            mark, confirmed = _paired(db)
        if not confirmed:
            with self.database.writing() as db:
                _pairing.create(db, checkfirst=True)
                if _paired(db)[0] is None:
                    db.execute(
                        _pairing.insert(), {"mark": secrets.token_hex(16), "confirmed": False}
                    )
            with self.database.writing() as db:
                mark, confirmed = _paired(db)
                if not confirmed:
                    return self._confirm(db, str(mark), reindexing)
        if _read_mark(self._bucket, _BUCKET_MARK) != mark:
            raise StorageError(
                f"the database {self.database.location} keeps its objects somewhere other than "
                f"{self._bucket.location}, whose {_BUCKET_MARK} would say {mark}. "
                "Give this node the same database_url, s3_location and s3_endpoint as the others"
            )
        return str(mark)

    def _confirm(self, db: Connection, mark: str, reindexing: bool) -> str:
        found = _read_mark(self._bucket, _BUCKET_MARK)
        if found is None:
            self._bucket.write(_BUCKET_MARK, f"{mark}\n".encode())
        elif found != mark and not reindexing:
            raise StorageError(
                f"{self._bucket.location} belongs to an archive whose database is not "
                f"{self.database.location}. Give this node the same database_url as the others. "
                "If that database is lost for good, run `filmroom reindex` to fill this one"
            )
        db.execute(_pairing.update().values(mark=found or mark, confirmed=True))
        return found or mark


def _open_database(url: str, timeout_seconds: float) -> Database:
    try:
        from filmroom.archive.postgres import PostgresIndex  # slow to import
    except ImportError as error:
        raise FilmroomError(
            f"PostgreSQL's driver cannot be loaded ({str(error).splitlines()[0]}). "
            "To add it: pip install 'filmroom[postgresql]'"
        ) from None
    return Database(PostgresIndex(url, timeout_seconds))


def _paired(db: Connection) -> tuple[str | None, bool]:
    row = db.execute(select(_pairing)).first() if inspect(db).has_table("pairing") else None
    return (row.mark, row.confirmed) if row else (None, False)


def _read_mark(store: ObjectStore, name: str) -> str | None:
    try:
        with store.open(name) as file:
            return file.read(100).decode(errors="replace").strip()
    except FileNotFoundError:
        return None


def _holds_an_archive(folder: Path) -> bool:
    if any(any(FileStore(folder / name).keys()) for name in STORES):
        return True
    if not (folder / INDEX_FILE).exists():
        return False
    try:
        with closing(sqlite3.connect(folder / INDEX_FILE)) as index:
            tables = {name for (name,) in index.execute("SELECT name FROM sqlite_master")}
            present = tables.intersection(_WORTH_KEEPING)
            return any(index.execute(f"SELECT 1 FROM {t} LIMIT 1").fetchone() for t in present)
    except sqlite3.Error:
        return True
