"""Mends damaged and missing files from a backup."""

from collections.abc import Iterator
from contextlib import suppress

from filmroom.archive.archive import Archive
from filmroom.archive.audit_entry import Action
from filmroom.archive.backup.copying import Item, items_among, transfer
from filmroom.archive.backup.loose import faults_of, loose_stores, lost_label, unit_of, units
from filmroom.archive.backup.vault import Vault, path_of
from filmroom.archive.backup.verifying import Verified
from filmroom.errors import DamagedObjectError, FilmroomError, NotFoundError
from filmroom.words import counted


def backup_at(archive: Archive, source: str | None) -> Vault:
    """By default the scheduled one, or else the last that was made."""
    made = (run.destination for run in archive.safety.runs() if run.snapshot)
    if not (source := source or archive.settings.backup_to or next(made, None)):
        raise FilmroomError("name the backup to repair from: filmroom verify --repair SOURCE")
    vault = Vault(source, archive.settings, archive.scratch)
    vault.require_snapshots()
    return vault


def repair(archive: Archive, vault: Vault, findings: Verified) -> list[str]:
    """Mends what a check has just found, and takes that out of its findings."""
    recorded = {(one.store, one.key) for one in archive.safety.damaged()}
    mended = list(_mend_objects(archive, vault, {k for name, k in recorded if name == "objects"}))
    findings.sound += len(mended)
    gone = {path.removeprefix("objects/") for path in mended}
    for name in loose_stores(archive):
        for unit, keys in units(archive.stores[name].keys()).items():
            if (label := lost_label(name, unit, keys)) or (name, unit) in recorded:
                mended += (files := _mend_unit(archive, vault, name, unit, label))
                if files and not faults_of(archive, name, unit):
                    findings.sound_films += name == "films"
                    findings.film_damage = [d for d in findings.film_damage if unit not in d]
                    findings.unlisted_films = [f for f in findings.unlisted_films if unit not in f]
                    gone.add(f"{unit}.dcm")
    findings.damage = [text for text in findings.damage if gone.isdisjoint(text.split())]
    if mended:
        detail = f"Repaired {counted(len(mended), 'file')} from {vault.location}"
        archive.audit.record(Action.ADMINISTER, detail=detail)
    return mended


def _mend_objects(archive: Archive, vault: Vault, keys: set[str]) -> Iterator[str]:
    for item in items_among(archive.database, keys):
        if transfer(item, vault.store, path_of(item), archive.store, item.key):
            continue
        if archive.bin.emptied_among([item.key]):  # meanwhile
            archive.store.discard(item.key)
        elif not transfer(item, archive.store, item.key):
            archive.safety.note_damage("objects", {}, [item.key])
            yield f"objects/{item.key}"


def _mend_unit(archive: Archive, vault: Vault, name: str, unit: str, label: str) -> list[str]:
    mended: list[str] = []
    # The label first: only it can tell which of the others are damaged.
    for item in _copies(vault, name, unit):
        faults = [] if label and not mended else faults_of(archive, name, unit)
        is_wanted = item.key == label or any(item.key in fault for fault in faults)
        if (
            is_wanted
            and f"{name}/{item.key}" not in mended
            and not transfer(item, vault.store, path_of(item), archive.stores[name], item.key)
        ):
            mended.append(f"{name}/{item.key}")
    if not faults_of(archive, name, unit):
        archive.safety.note_damage(name, {}, [unit])
    return mended


def _copies(vault: Vault, name: str, unit: str) -> list[Item]:
    """Labels first, and then the newest first."""
    found: list[Item] = []
    for snapshot in vault.snapshots():
        with suppress(DamagedObjectError, NotFoundError):
            items = vault.items(vault.manifest(snapshot), objects=False)
            found += [item for item in items if (item.store, unit_of(item.key)) == (name, unit)]
    return sorted(dict.fromkeys(found), key=lambda item: not item.key.endswith(".label"))
