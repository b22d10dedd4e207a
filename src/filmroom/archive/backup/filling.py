"""Fills an empty archive, which nothing else can open until its index is committed."""

from collections.abc import Callable
from pathlib import Path

from sqlalchemy import Connection

from filmroom.archive.archive import Archive
from filmroom.archive.backup.copying import KeySet, ledger, using
from filmroom.archive.backup.identity import Identity, read_identity, write_identity
from filmroom.archive.backup.tables import replace_rows, tables_with_data
from filmroom.archive.database import Database
from filmroom.errors import FilmroomError


def holds_data(place: object, what: str, command: str) -> FilmroomError:
    advice = "Name an empty database and bucket in the settings"
    if Path(str(place)).is_absolute():
        advice = "Name a new data folder with --data, or rename this one and run the command again"
    return FilmroomError(
        f"{place} already holds data ({what}), and `filmroom {command}` never overwrites any. "
        + advice
    )


class Filling:
    def __init__(self, target: Archive, command: str, mark: str) -> None:
        """Begins, or takes up what the same command left unfinished."""
        self._target, self._command, self._mark = target, command, mark
        with target.database.writing(slow=True) as db:
            self._refuse_rows(db)
            found = read_identity(db)
            self.is_resumed, self.reached = bool(found.filling), found.filled_to
            if not self.is_resumed:
                for store in target.stores.values():
                    if key := next(iter(store.keys()), None):
                        raise holds_data(store.location, key, command)
                write_identity(db, Identity(mark, command))
            elif (found.filling, found.mark) != (command, mark):
                what = f"part of an archive, from an unfinished `filmroom {found.filling}`"
                raise holds_data(target.database.location, what, command)

    def _refuse_rows(self, db: Connection) -> None:
        if tables := tables_with_data(db):
            raise holds_data(self._target.database.location, ", ".join(tables), self._command)

    def reach(self, number: int) -> None:
        with self._target.database.writing() as db:
            write_identity(db, Identity(self._mark, self._command, number))
        self.reached = number

    def finish(
        self, index: Database, files: set[tuple[str, str]], last: Callable[[], None] = lambda: None
    ) -> None:
        """`files` are the stores and keys that belong, besides the ledger's."""
        target = self._target
        with target.database.writing(slow=True) as db:
            self._refuse_rows(db)
            self._drop_leftovers(index, files)
            with index.snapshot() as source:
                replace_rows(source, db)
            target.database.advance_numbering(db)
            last()

    def _drop_leftovers(self, index: Database, files: set[tuple[str, str]]) -> None:
        """What an earlier try copied, and no longer belongs."""
        for name, store in self._target.stores.items():
            if name != "objects":
                left = {key for key in store.keys() if (name, key) not in files}  # noqa: SIM118
            elif self.is_resumed:
                listed = KeySet(item.key for _, item in ledger(index))
                left = {key for key in store.keys() if key not in listed}  # noqa: SIM118
            else:
                continue
            with using(store.location):
                for key in left:
                    store.discard(key)
