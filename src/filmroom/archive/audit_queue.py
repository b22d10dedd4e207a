"""Writes the audit trail's entries in batches, and keeps them while it cannot."""

import logging
import threading
import time
from contextlib import suppress
from pathlib import Path

from filmroom.archive.audit_entry import SERVER, Action, Entry, Outcome, Subject
from filmroom.archive.audit_rows import write_entries
from filmroom.archive.database import Database
from filmroom.errors import StorageError
from filmroom.logs import Public
from filmroom.words import counted

WRITE_AFTER_SECONDS = 1.0
MOST_WAITING = 20_000
# The name of an empty file, which even a full disk mostly has room for.
_MARK = "audit-gap-"

_log = logging.getLogger(__name__)


class AuditQueue:
    def __init__(self, database: Database, folder: Path) -> None:
        self._database, self._folder = database, folder
        self._waiting: list[Entry] = []
        self._lock, self._writing = threading.Lock(), threading.Lock()
        self._timer: threading.Timer | None = None
        self._closed = False
        self._lost = 0
        self._failing_since, self._cause = 0.0, ""
        self._marks_left = list(folder.glob(f"{_MARK}[0-9]*"))

    def warning(self) -> str:
        if not self._failing_since:
            return ""
        return (
            f"The audit trail has not been written since {_moment(self._failing_since)}: "
            f"{self._cause}. Its entries wait in memory, so do not stop Filmroom."
        )

    def add(self, entry: Entry) -> None:
        with self._lock:
            if len(self._waiting) < MOST_WAITING:
                self._waiting.append(entry)
            else:
                self._lost += 1
            self._write_soon()

    def flush(self) -> None:
        with self._writing:
            with self._lock:
                batch, lost = list(self._waiting), self._lost
            if not (batch or self._marks_left):
                return
            try:
                with self._database.writing() as db:
                    write_entries(db, [*batch, *self._gaps(len(batch), lost)])
            except StorageError as error:
                self._failed(error)
                return
            with self._lock:
                del self._waiting[: len(batch)]
                self._lost -= lost
            for mark in [*self._marks_left, *[self._own_mark()] * bool(self._failing_since)]:
                with suppress(OSError):
                    mark.unlink()
            self._marks_left, self._failing_since = [], 0

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._timer:
                self._timer.cancel()
        if self._waiting:
            self.flush()
        if self._waiting:
            lacking = Public(_entries(len(self._waiting) + self._lost))
            _log.error("The audit trail lacks %s.", lacking)

    def _write_soon(self) -> None:
        if not (self._timer or self._closed):
            self._timer = threading.Timer(WRITE_AFTER_SECONDS, self._when_due)
            self._timer.daemon = True
            self._timer.start()

    def _when_due(self) -> None:
        try:
            self.flush()
        finally:
            with self._lock:
                self._timer = None
                if self._waiting:
                    self._write_soon()

    def _failed(self, error: StorageError) -> None:
        if not self._failing_since:
            self._failing_since, self._cause = time.time(), str(error)
            _log.error("The audit trail cannot be written: %s", error)
        with suppress(OSError):
            self._own_mark().touch(0o600)

    def _own_mark(self) -> Path:
        return self._folder / f"{_MARK}{self._failing_since:.0f}"

    def _gaps(self, late: int, lost: int) -> list[Entry]:
        details = [
            f"From {_moment(int(since))} a process could not write the trail. If it has stopped "
            "since, its entries from then on are lost."
            for mark in self._marks_left
            if (since := mark.name.removeprefix(_MARK)).isdecimal() and mark.exists()
        ]
        if self._failing_since:
            details.append(
                f"From {_moment(self._failing_since)} until now the trail could not be written: "
                f"{self._cause}. {_entries(late)} written late, {lost:,} lost."
            )
        elif lost:
            details.append(f"{_entries(lost)} lost, as too many waited to be written.")
        now = time.time()
        return [Entry(now, SERVER, Action.GAP, Outcome.FAILED, one, Subject()) for one in details]


def _entries(number: int) -> str:
    return counted(number, "entry", "entries")


def _moment(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(seconds))
