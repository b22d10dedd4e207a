"""Mends damaged and missing files from a backup."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from filmroom.archive.archive import Archive
from filmroom.archive.audit_entry import Action
from filmroom.archive.backup.copying import Item, items_among, transfer
from filmroom.archive.backup.loose import faults_of, loose_stores, main_file, unit_of, units
from filmroom.archive.backup.vault import Vault, path_of
from filmroom.archive.backup.verifying import Verified
from filmroom.errors import DamagedObjectError, FilmroomError
from filmroom.words import counted

_FIRST = {"label": 0, "filed": 1}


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
    copies = _copies(vault)
    for name in loose_stores(archive):
        held = units(archive.stores[name].keys())
        headless = {unit for unit, keys in held.items() if main_file(name, unit) not in keys}
        for unit in sorted(headless | {key for store, key in recorded if store == name}):
            mended += (files := _mend_unit(archive, vault, name, unit, copies[name, unit]))
            is_sound = not faults_of(archive, name, unit, was_whole=True)
            # Of a film that is gone here and there, nothing is left to show or to delete.
            if is_sound or not (unit in held or copies[name, unit]):
                archive.safety.note_damage(name, {}, [unit])
            if files and is_sound:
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


def _mend_unit(
    archive: Archive, vault: Vault, name: str, unit: str, copies: list[Item]
) -> list[str]:
    mended, store = list[str](), archive.stores[name]
    # The label and the filing first: only they can tell which of the others are wanted.
    for item in sorted(copies, key=lambda one: _FIRST.get(one.key.partition(".")[2], 2)):
        faults = faults_of(archive, name, unit, was_whole=True)
        is_lost_filing = faults and item.key.endswith(".filed") and store.size(item.key) is None
        if (
            (is_lost_filing or any(item.key in fault for fault in faults))
            and f"{name}/{item.key}" not in mended
            and not transfer(item, vault.store, path_of(item), store, item.key)
        ):
            mended.append(f"{name}/{item.key}")
    return mended


def _copies(vault: Vault) -> dict[tuple[str, str], list[Item]]:
    """By store and unit, the newest first."""
    found = defaultdict[tuple[str, str], list[Item]](list)
    for manifest in vault.manifests():
        with suppress(DamagedObjectError):
            for item in vault.items(manifest, objects=False):
                if item not in (known := found[item.store, unit_of(item.key)]):
                    known.append(item)
    return found
