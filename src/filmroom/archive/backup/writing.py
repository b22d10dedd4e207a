"""Makes a backup while the archive is in use."""

import gzip
import json
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from blake3 import blake3

from filmroom import __version__
from filmroom.archive.archive import Archive
from filmroom.archive.backup.contents import settings_files, workspace
from filmroom.archive.backup.copying import (
    Item,
    Progress,
    describe,
    in_parallel,
    ledger,
    ledger_size,
    transfer,
    using,
)
from filmroom.archive.backup.destination import claimed, prune
from filmroom.archive.backup.identity import descends, mark_of
from filmroom.archive.backup.loose import LooseCopy, loose_stores
from filmroom.archive.backup.tables import index_copy
from filmroom.archive.backup.vault import INDEX, LISTING, Manifest, Vault, part_path, path_of
from filmroom.archive.backup.verifying import named_damage, require_index
from filmroom.archive.database import REVISION, Database
from filmroom.archive.objects import FileStore
from filmroom.errors import DamagedObjectError, StorageError

_ROUNDS = 20


@dataclass
class Written:
    destination: str
    snapshot: str = ""
    taken_at: float = 0
    objects: int = 0
    files: int = 0
    copied: int = 0
    # In the archive.
    damage: list[str] = field(default_factory=list)
    # How many of those the backup has no sound copy of.
    lacking: int = 0


def write_backup(
    archive: Archive,
    vault: Vault,
    progress: Progress = lambda done, total: None,
    *,
    new: bool = False,
    recheck: Callable[[Item], bool] = lambda item: False,
) -> Written:
    """`recheck` chooses the earlier copies that are read again, and replaced if damaged."""
    require_index(archive)
    with using(vault.location), claimed(archive, vault, new=new) as name:
        run = _Run(archive, vault, name, progress, recheck)
        # Emptying the bin takes away files that a snapshot lists. A later one does not list them.
        if not any(run.attempt() for _ in range(_ROUNDS)):
            raise StorageError("the bin was emptied again and again during the backup; run it anew")
        vault.forget_listings()
        prune(archive, vault)
    return run.written


class _Run:
    def __init__(
        self,
        archive: Archive,
        vault: Vault,
        name: str,
        progress: Progress,
        recheck: Callable[[Item], bool],
    ) -> None:
        self._archive, self._vault, self._name = archive, vault, name
        self._progress, self._recheck = progress, recheck
        self.written, self._mark = Written(vault.location), mark_of(archive.database)
        earlier = self._earlier_files()
        self._loose = {
            store: LooseCopy(archive, vault, store, earlier, self._is_kept)
            for store in loose_stores(archive)
        }

    def _earlier_files(self) -> list[Item]:
        for one in self._vault.manifests():
            if descends(self._mark, one.archive, one.taken_at):
                with suppress(DamagedObjectError):
                    return list(self._vault.items(one, objects=False))
        return []

    def _is_kept(self, item: Item) -> bool:
        return self._vault.holds(item) and not (
            self._recheck(item) and transfer(item, self._vault.store, path_of(item))
        )

    def attempt(self) -> bool:
        self._vault.forget_listings()
        # Before the index, or a film could be marked as filed in a study that lacks its image.
        for store in self._loose.values():
            store.update()
        self.written.taken_at = time.time()
        with workspace(self._archive.scratch) as folder:
            with index_copy(self._archive.database, folder) as index:
                self._loose["outbox"].add_new()  # the index may list what was queued meanwhile
                files = [item for store in self._loose.values() for item in store.items]
                files += self._copy_settings()
                if not self._copy_objects(index):
                    return False
                with using(str(folder)), gzip.open(folder / LISTING, "wt", 1, "ascii") as listing:
                    listing.writelines(json.dumps(item) + "\n" for item in files)
                    listing.writelines(json.dumps(item) + "\n" for _, item in ledger(index))
            self.written.files = len(files)
            self._complete(folder)
        return True

    def _copy_settings(self) -> Iterator[Item]:
        for name, content in settings_files(self._archive.settings.data).items():
            item = Item("settings", name, len(content), blake3(content).hexdigest())
            if transfer(item, self._vault.store, path_of(item)):
                self._vault.store.write(path_of(item), content)
            yield item

    def _copy_objects(self, index: Database) -> bool:
        archive, vault, written = self._archive, self._vault, self.written
        written.objects = ledger_size(index)

        def wanted() -> Iterator[Item]:
            for done, (_, item) in enumerate(ledger(index), 1):
                if not self._is_kept(item):
                    yield item
                elif done % 1000:
                    continue
                self._progress(done, written.objects)

        def copy(item: Item) -> str:
            return transfer(item, archive.store, item.key, vault.store, path_of(item))

        faults = {}
        for item, fault in in_parallel(copy, wanted()):
            written.copied += not fault
            if fault:
                faults[item] = fault
        if archive.bin.emptied_among([item.key for item in faults]):
            return False
        found = {item.key: named_damage(archive.database, item, f) for item, f in faults.items()}
        archive.safety.note_damage("objects", found)
        written.damage, written.lacking = list(found.values()), len(found)
        for name, store in self._loose.items():
            archive.safety.note_damage(name, store.damage)
            written.damage += store.damage.values()
            written.lacking += len(store.lacking)
        return True

    def _complete(self, folder: Path) -> None:
        vault, written, made, parts = self._vault, self.written, FileStore(folder), {}
        if vault.owner() is None:
            raise StorageError(f"{vault.location} went away during the backup; is it connected?")
        for part in (INDEX, LISTING):
            item = describe(made, "snapshots", part)
            if not item or transfer(item, made, part, vault.store, part_path(self._name, part)):
                raise StorageError(f"the copy of the index in {folder} cannot be read back")
            parts[part] = item.size, item.checksum
        vault.complete(
            Manifest(
                name=self._name,
                archive=self._mark,
                taken_at=written.taken_at,
                filmroom=__version__,
                index_version=REVISION,
                objects=written.objects,
                files=written.files,
                parts=parts,
                lacking=written.lacking,
            )
        )
        written.snapshot = self._name
        written.copied += sum(store.copied for store in self._loose.values())
