"""Makes sure that a place is fit for this archive's backup, and tidies it afterwards."""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from sqlalchemy import select

from filmroom.archive.archive import Archive
from filmroom.archive.backup.contents import foreign_names
from filmroom.archive.backup.copying import Item, using
from filmroom.archive.backup.identity import family_of, mark_of
from filmroom.archive.backup.loose import loose_stores
from filmroom.archive.backup.vault import MANIFEST, Vault, part_path, path_of
from filmroom.archive.corrections.schema import emptied
from filmroom.archive.filesystem import exclusive, make_folder
from filmroom.errors import DamagedObjectError, FilmroomError, NotFoundError

_DRIVES = ("/mnt", "/media", "/run/media", "/Volumes")
_LOCK = ".lock"
# In a bucket, a run that was killed cannot be told from one that is still going.
_LONGEST_RUN_SECONDS = 7 * 24 * 3600


@contextmanager
def claimed(archive: Archive, vault: Vault, *, new: bool) -> Iterator[str]:
    """Gives the name of this run's snapshot. In a folder, it waits for any other run."""
    mark = family_of(mark_of(archive.database))
    _refuse_inside(archive, vault)
    if vault.owner() is None:
        _refuse_unfit(archive, vault, new)
    elif vault.owner() != mark:
        raise _anothers(vault)
    with _alone(vault):
        if vault.owner() is None:
            vault.write_label(mark)
        if vault.owner() != mark:
            raise _anothers(vault)
        number = 1 + max((int(name.partition("-")[0]) for name in vault.snapshots()), default=0)
        name = time.strftime(f"{number:06}-%Y%m%dT%H%M%SZ-{secrets.token_hex(3)}", time.gmtime())
        _clear_killed_runs(vault)
        vault.store.write(running := f"running/{time.time():.0f}-{name}", b"")
        try:
            yield name
        finally:
            with suppress(OSError, FilmroomError):
                vault.store.discard(running)


def require_fit(archive: Archive, vault: Vault, *, new: bool) -> None:
    """Refuses what a run would refuse, and else marks the place as this archive's."""
    mark = family_of(mark_of(archive.database))
    with using(vault.location):
        _refuse_inside(archive, vault)
        # Claiming one that is ours already would wait for a run that is going.
        if vault.owner() != mark:
            with claimed(archive, vault, new=new):
                pass


def _anothers(vault: Vault) -> FilmroomError:
    return FilmroomError(f"{vault.location} holds another archive's backup; choose another place")


@contextmanager
def _alone(vault: Vault) -> Iterator[None]:
    if vault.folder is None:
        yield
        return
    if not vault.folder.exists():
        make_folder(vault.folder)
    with suppress(OSError):  # FAT and some shares have no such rights
        vault.folder.chmod(0o700)
    (vault.folder / _LOCK).touch(0o600)
    with exclusive(vault.folder / _LOCK):
        yield


def _refuse_inside(archive: Archive, vault: Vault) -> None:
    settings = archive.settings
    if vault.folder:
        own = [settings.data, *(settings.data / name for name in archive.stores)]
        place = Path(os.path.realpath(vault.folder))
        is_inside = any(place.is_relative_to(os.path.realpath(folder)) for folder in own)
    else:
        is_inside = f"{vault.location}/".startswith(f"{settings.s3_location}/")
        is_inside &= vault.access.endpoint == settings.s3_endpoint
    if is_inside:
        raise FilmroomError(
            f"{vault.location} is inside the archive, and would be lost with it; "
            "choose a place on another drive"
        )


def _refuse_unfit(archive: Archive, vault: Vault, new: bool) -> None:
    if vault.folder and vault.folder.is_file():
        raise FilmroomError(f"{vault.location} is a file, and a backup needs a folder")
    names = foreign_names(vault.folder, (_LOCK,)) if vault.folder else vault.store.keys()
    # Another run may have begun it since we looked.
    if (foreign := list(islice(names, 1))) and vault.owner() is None:
        raise FilmroomError(
            f"{vault.location} holds other files, such as {foreign[0]}; name a new or empty folder"
        )
    if new or foreign:
        return
    advice = (
        "Is its drive connected? To begin a new backup there, tick “This is a new drive” on the "
        "Status page, or run `filmroom backup --new`"
    )
    if any(run.snapshot and run.destination == vault.location for run in archive.safety.runs()):
        raise FilmroomError(f"the backup that was in {vault.location} is not there now. {advice}")
    if vault.folder and is_on_no_drive(Path(os.path.realpath(vault.folder))):
        raise FilmroomError(f"no drive is mounted at {vault.location}. {advice}")


def is_on_no_drive(folder: Path) -> bool:
    for drives in map(Path, _DRIVES):
        if folder.is_relative_to(drives):
            within = (path for path in (folder, *folder.parents) if path.is_relative_to(drives))
            return not any(map(os.path.ismount, within))
    return False


def _clear_killed_runs(vault: Vault) -> None:
    keys = list(vault.store.keys("running"))
    if vault.folder and keys:
        for part in vault.folder.rglob(".*.part"):
            part.unlink()
    for key in keys:
        began = key.removeprefix("running/").partition("-")[0]
        if vault.folder or not began.isdecimal() or time.time() > int(began) + _LONGEST_RUN_SECONDS:
            vault.store.discard(key)


def prune(archive: Archive, vault: Vault) -> None:
    """Drops old snapshots. An object goes only if it was emptied from the bin and none has it."""
    others = vault.of_other_copies(mark_of(archive.database))
    ours = [name for name in vault.snapshots() if name not in others]
    for name in ours[archive.settings.backup_keep :]:
        vault.store.discard(part_path(name, MANIFEST))  # first, as it stands for the rest
        for key in vault.store.keys("snapshots"):
            if key.startswith(part_path(name, "")):
                vault.store.discard(key)
    # Listed before looking for other runs, so that what one adds from now on is safe.
    loose = [key for name in (*loose_stores(archive), "settings") for key in vault.store.keys(name)]
    parts = list(vault.store.keys("snapshots"))
    if len(list(vault.store.keys("running"))) > 1:
        return
    with archive.database.reading() as db:
        keys = db.scalars(select(emptied.c.key).order_by(emptied.c.key)).all()
    gone = [f"objects/{key}" for key in keys if _is_there(vault, key)]
    unused, kept = {*loose, *gone}, vault.snapshots()
    try:
        for name in kept:
            items: Iterator[Item] = vault.items(vault.manifest(name), objects=bool(gone))
            unused.difference_update(map(path_of, items))
    except (DamagedObjectError, NotFoundError):
        return  # it may need any of them
    own = tuple(part_path(name, "") for name in kept)
    for key in (*unused, *(key for key in parts if not key.startswith(own))):
        vault.store.discard(key)


def _is_there(vault: Vault, key: str) -> bool:
    if vault.folder:
        return vault.store.size(f"objects/{key}") is not None
    return vault.holds(Item("objects", key, 0, ""))
