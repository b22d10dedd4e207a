"""Checks a backup, and makes an archive from it."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from filmroom.archive.archive import Archive
from filmroom.archive.audit_entry import Action
from filmroom.archive.backup.contents import SETTINGS_FILES, foreign_names, workspace
from filmroom.archive.backup.copying import Item, Progress, in_parallel, transfer, using
from filmroom.archive.backup.filling import Filling, holds_data
from filmroom.archive.backup.identity import Identity, family_of, mark_of_copy, write_identity
from filmroom.archive.backup.remarks import about_sending, about_settings, about_snapshot
from filmroom.archive.backup.vault import (
    INDEX,
    LISTING,
    MANIFEST,
    Manifest,
    Vault,
    part_path,
    path_of,
)
from filmroom.archive.backup.verifying import named_damage
from filmroom.archive.database import REVISION, Database
from filmroom.archive.node import refuse_if_shared
from filmroom.archive.objects import STORES, FileStore
from filmroom.errors import DamagedObjectError, FilmroomError, NotFoundError
from filmroom.settings import Settings


@dataclass
class Restored:
    snapshot: str
    taken_at: float
    objects: int = 0
    files: int = 0
    damage: list[str] = field(default_factory=list)
    # Whether the archive can be opened.
    finished: bool = False
    notes: list[str] = field(default_factory=list)


def _chosen(vault: Vault, snapshot: str) -> Manifest:
    latest = ""
    with suppress(DamagedObjectError, NotFoundError):
        latest = vault.label()["latest"]  # first, as a backup may be ending just now
    names = vault.require_snapshots()
    if snapshot:
        names = [name for name in names if name == snapshot or name[:6] == snapshot.zfill(6)]
    if not names:
        raise NotFoundError(f"{vault.location} has no snapshot {snapshot!r}; see --list")
    with _suggesting_another():
        if not snapshot and latest > names[0]:
            raise DamagedObjectError(f"{vault.location}/{part_path(latest, MANIFEST)} is missing")
        manifest = vault.manifest(names[0])
    if manifest.index_version > REVISION:
        raise FilmroomError(
            f"this backup was written by a newer Filmroom ({manifest.filmroom}); upgrade first"
        )
    return manifest


@contextmanager
def _suggesting_another() -> Iterator[None]:
    try:
        yield
    except DamagedObjectError as error:
        advice = "An earlier snapshot may be whole: see --list and --snapshot"
        raise DamagedObjectError(f"{error}. {advice}") from None


@contextmanager
def _opened_index(vault: Vault, manifest: Manifest, folder: Path) -> Iterator[Database]:
    with _suggesting_another():
        vault.fetch(manifest, LISTING, None)
        vault.fetch(manifest, INDEX, folder)
    with closing(Database(folder)) as index:  # which brings an older one up to date
        yield index


def _go_through(
    vault: Vault,
    manifest: Manifest,
    index: Database,
    work: Callable[[Item], str],
    progress: Progress,
) -> tuple[Restored, dict[Item, str]]:
    result, damaged = Restored(manifest.name, manifest.taken_at), {}
    for done, (item, fault) in enumerate(in_parallel(work, vault.items(manifest)), 1):
        if fault:
            damaged[item] = named_damage(index, item, fault, path_of(item))
        elif item.store == "objects":
            result.objects += 1
        else:
            result.files += 1
        progress(done, manifest.objects + manifest.files)
    result.damage = list(damaged.values())
    result.notes = list(about_snapshot(vault, manifest))
    return result, damaged


def check_backup(source: str, settings: Settings, progress: Progress, snapshot: str) -> Restored:
    """Reads all of one snapshot. It needs no data folder, and changes nothing."""
    with using("the temporary folder"), tempfile.TemporaryDirectory(prefix="filmroom-") as folder:
        vault = Vault(source, settings, Path(folder))
        manifest = _chosen(vault, snapshot)

        def check(item: Item) -> str:
            return transfer(item, vault.store, path_of(item))

        with _opened_index(vault, manifest, Path(folder)) as index:
            result, _ = _go_through(vault, manifest, index, check, progress)
            result.damage += [f"the index: {fault}" for fault in index.faults()]
        try:
            vault.label()
        except (DamagedObjectError, NotFoundError) as error:
            result.damage.append(f"{error}. No restore needs it, and the next backup mends it")
    return result


def restore(
    source: str,
    settings: Settings,
    progress: Progress = lambda done, total: None,
    *,
    snapshot: str = "",
    skip_damaged: bool = False,
) -> Restored:
    folder = settings.data
    vault = Vault(source, settings, folder / "incoming")
    manifest = _chosen(vault, snapshot)
    _refuse_folder(settings, vault)
    with Archive(settings, migrating=True) as target, using(str(folder)):
        if not target.hold.take_alone():
            raise FilmroomError(
                f"{folder} is in use, and `filmroom restore` never overwrites an archive. "
                "Stop its server, or use a new data folder"
            )
        with workspace(target.scratch) as work, _opened_index(vault, manifest, work) as index:
            filling = Filling(target, "restore", family_of(manifest.archive))
            files: set[tuple[str, str]] = set()

            def copy(item: Item) -> str:
                if item.store == "settings" and item.key in SETTINGS_FILES:
                    return transfer(item, vault.store, path_of(item), FileStore(work), item.key)
                if (store := target.stores.get(item.store)) is None:
                    raise FilmroomError(f"this Filmroom does not know {path_of(item)}; upgrade it")
                fault = ""
                if not filling.is_resumed or transfer(item, store, item.key):
                    fault = transfer(item, vault.store, path_of(item), store, item.key)
                if item.store != "objects" and not fault:
                    files.add((item.store, item.key))
                return fault

            result, damaged = _go_through(vault, manifest, index, copy, progress)
            if damaged and not skip_damaged:
                return result
            with index.writing() as db:
                write_identity(db, Identity(mark_of_copy(manifest.archive, manifest.taken_at)))
            result.notes += about_sending(index)
            filling.finish(index, files, lambda: result.notes.extend(_place_settings(work, folder)))
        result.finished = True
        lost = {item.key: text for item, text in damaged.items() if item.store == "objects"}
        target.safety.note_damage("objects", lost)
        detail = f"Restored snapshot {manifest.name} from {vault.location}"
        target.audit.record(Action.ADMINISTER, detail=detail)
    return result


def _refuse_folder(settings: Settings, vault: Vault) -> None:
    """Before anything is made in it."""
    folder = settings.data
    if not folder.is_dir():
        if vault.folder and folder.resolve().is_relative_to(vault.folder.resolve()):
            raise FilmroomError(f"{folder} is inside the backup; choose another data folder")
        return
    with using(str(folder)):
        if names := foreign_names(folder):
            raise holds_data(folder, names[0], "restore")
        if settings.is_shared or not (folder / INDEX).exists():
            for name in STORES:
                if key := next(FileStore(folder / name).keys(), None):
                    raise holds_data(folder, f"{name}/{key}", "restore")
    if not settings.is_shared:
        refuse_if_shared(folder)


def _place_settings(work: Path, folder: Path) -> Iterator[str]:
    for name in SETTINGS_FILES:
        if not (work / name).exists():
            continue
        content, placed = (work / name).read_bytes(), name
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            placed = f"restored-{name}"
            yield f"This folder's {name} was kept. The backup's is beside it, as {placed}."
        FileStore(folder).write(placed, content)
        yield from about_settings(content, placed)
