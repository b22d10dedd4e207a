"""Moves the archive in a data folder to PostgreSQL and S3. It deletes nothing in the folder."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field

from filmroom.archive.archive import Archive
from filmroom.archive.audit_entry import Action
from filmroom.archive.backup.copying import (
    Item,
    KeySet,
    Progress,
    describe,
    in_parallel,
    ledger,
    ledger_size,
    transfer,
)
from filmroom.archive.backup.filling import Filling
from filmroom.archive.backup.identity import mark_of, read_identity, refuse_if_unfinished
from filmroom.archive.backup.loose import faults_of, loose_stores, units
from filmroom.archive.backup.verifying import named_damage, require_index
from filmroom.archive.database import INDEX_FILE
from filmroom.archive.node import FOLDER_MARK
from filmroom.errors import FilmroomError, StorageError
from filmroom.settings import Settings

_NOTE_SECONDS = 5


@dataclass
class Migrated:
    objects: int = 0
    copied: int = 0
    damage: list[str] = field(default_factory=list)
    # Another process has the folder open, and may still add to it.
    in_use: bool = False
    finished: bool = False


def migrate(
    settings: Settings, progress: Progress = lambda done, total: None, *, skip_damaged: bool = False
) -> Migrated:
    if not settings.is_shared:
        raise FilmroomError("set database_url and s3_location first; they say where to move it")
    if not (settings.data / INDEX_FILE).exists():
        raise FilmroomError(f"{settings.data} holds no archive of its own to migrate")
    with (
        Archive(settings.embedded(), migrating=True) as source,
        Archive(settings, migrating=True) as target,
    ):
        assert target.node
        refuse_if_unfinished(source.database)
        mark = mark_of(source.database)
        with target.database.reading() as db:
            found = read_identity(db)
        if (settings.data / FOLDER_MARK).exists() and not found.filling:
            if found.mark == mark:
                return Migrated(ledger_size(target.database), finished=True)
            raise FilmroomError(
                f"{settings.data} already belongs to an archive in PostgreSQL and S3, so its own "
                "files may be out of date. To move that archive, back it up and restore it"
            )
        require_index(source)
        if faults := source.database.faults():
            raise StorageError(f"the index is damaged ({faults[0]}); run `filmroom reindex` first")
        run = _Run(source, target, Filling(target, "migrate", mark), progress)
        if not source.hold.take_alone():
            run.copy()
            if not source.hold.take_alone():
                run.result.in_use = True
                return run.result
            run.filling.is_resumed = True  # some of that may have been deleted since
        # Nothing can open the folder from here on, so nothing can arrive in it.
        run.copy()
        if skip_damaged or not run.result.damage:
            # Claimed before the commit: a kill between the two leaves both sides closed.
            run.filling.finish(source.database, run.files, target.node.claim_folder)
            target.safety.note_damage("objects", run.lost)
            target.audit.record(Action.ADMINISTER, detail=f"Migrated from {settings.data}")
            run.result.finished = True
        return run.result


class _Run:
    def __init__(
        self, source: Archive, target: Archive, filling: Filling, progress: Progress
    ) -> None:
        self._source, self._target, self._progress = source, target, progress
        self.filling, self.result = filling, Migrated()
        self.files: set[tuple[str, str]] = set()
        self.lost: dict[str, str] = {}

    def copy(self) -> None:
        self._copy_objects()
        self.result.damage, self.files = list(self.lost.values()), set()
        for name in loose_stores(self._source):
            self._copy_files(name)

    def _move(self, item: Item) -> str:
        source, target = self._source.stores[item.store], self._target.stores[item.store]
        if fault := transfer(item, source, item.key, target):
            return fault
        if fault := transfer(item, target, item.key):
            target.discard(item.key)
            raise StorageError(f"{target.location} gave {item.key} back changed: {fault}")
        return ""

    def _copy_objects(self) -> None:
        source, present = self._source, KeySet(self._target.store.keys())
        self.result.objects, self.lost = ledger_size(source.database), {}
        checked_to, noted_at, number = self.filling.reached, time.monotonic(), 0

        def wanted() -> Iterator[tuple[int, Item]]:
            for done, (number, item) in enumerate(ledger(source.database), 1):
                if number > checked_to or item.key not in present:
                    yield number, item
                self._progress(done, self.result.objects)

        def move(entry: tuple[int, Item]) -> str | None:
            item = entry[1]
            is_there = item.key in present and not transfer(item, self._target.store, item.key)
            return None if is_there else self._move(item)

        for (number, item), fault in in_parallel(move, wanted()):
            self.result.copied += fault == ""
            if fault and not source.bin.emptied_among([item.key]):
                self.lost[item.key] = named_damage(source.database, item, fault)
            if time.monotonic() > noted_at + _NOTE_SECONDS:
                self.filling.reach(max(number, checked_to))
                noted_at = time.monotonic()
        self.filling.reach(max(number, checked_to))

    def _copy_files(self, name: str) -> None:
        source, target = self._source.stores[name], self._target.stores[name]
        for unit, keys in units(source.keys()).items():
            self.result.damage += faults_of(self._source, name, unit)
            for key in keys:
                item = describe(source, name, key)
                if item and (not transfer(item, target, key) or not self._move(item)):
                    self.files.add((name, key))
                elif source.size(key) is not None:
                    self.result.damage.append(f"{source.location}/{key} cannot be read")
