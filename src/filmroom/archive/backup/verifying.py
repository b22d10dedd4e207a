"""Checks the index, and every object, film and waiting exposure, at full speed."""

from dataclasses import dataclass, field

from sqlalchemy import select

from filmroom.archive.archive import Archive
from filmroom.archive.backup.copying import Item, KeySet, Progress, ledger, ledger_size, transfer
from filmroom.archive.backup.loose import faults_of, once_whole, units
from filmroom.archive.database import Database
from filmroom.archive.films import Films
from filmroom.archive.schema import instances, objects, patients, series, studies
from filmroom.errors import FilmroomError


@dataclass
class Findings:
    sound: int = 0
    damage: list[str] = field(default_factory=list)
    # Files that the ledger does not list. One is left when a process is killed before it commits.
    unlisted: list[str] = field(default_factory=list)


@dataclass
class Verified(Findings):
    sound_films: int = 0
    film_damage: list[str] = field(default_factory=list)
    unlisted_films: list[str] = field(default_factory=list)


def verify(archive: Archive, progress: Progress = lambda done, total: None) -> Verified:
    """What it finds takes the place of the damage on record."""
    faults = archive.database.faults()
    findings = Verified(damage=[f"the index is damaged: {fault}" for fault in faults])
    # Found first, so that what arrives meanwhile is in the ledger by the time that is read again.
    listed, keys = KeySet(item.key for _, item in ledger(archive.database)), archive.store.keys()
    unlisted = dict.fromkeys(key for key in keys if key not in listed)
    films, count = Films(archive), ledger_size(archive.database)
    whole = {name: set() if faults else once_whole(archive, name) for name in ("films", "outbox")}
    film_keys = sorted(whole["films"].union(*films.keys().values()))
    total, found = count + len(film_keys), {name: dict[str, str]() for name in archive.stores}
    earlier = [] if faults else archive.safety.damaged()
    for done, (_, item) in enumerate(ledger(archive.database), 1):
        unlisted.pop(item.key, None)
        if not (fault := transfer(item, archive.store, item.key)):
            findings.sound += 1
        elif not archive.bin.emptied_among([item.key]):  # meanwhile
            found["objects"][item.key] = named_damage(archive.database, item, fault)
        progress(min(done, count), total)
    gone = archive.bin.emptied_among(unlisted)
    findings.unlisted = [key for key in unlisted if key not in gone]
    for done, key in enumerate(film_keys, count + 1):
        if damage := faults_of(archive, "films", key, was_whole=key in whole["films"]):
            found["films"][key] = "; ".join(damage)
        findings.film_damage += damage
        findings.sound_films += not (damage or films.is_erased(key))
        progress(done, total)
    findings.unlisted_films = films.unlabelled()
    for unit in sorted(whole["outbox"].union(units(archive.stores["outbox"].keys()))):
        if damage := faults_of(archive, "outbox", unit, was_whole=True):
            found["outbox"][unit] = "; ".join(damage)
    findings.damage += [*found["objects"].values(), *found["outbox"].values()]
    for name, damaged in found.items() if not faults else ():
        sound = {one.key for one in earlier if one.store == name} - damaged.keys()
        archive.safety.note_damage(name, damaged, sound)
    return findings


def named_damage(database: Database, item: Item, fault: str, path: str = "") -> str:
    """Says whose image it is."""
    state = "missing" if fault == "it is missing" else f"damaged: {fault}"
    text = f"the stored file {path or item.key} is {state}"
    facts = select(*patients.c["PatientName", "PatientID"], studies.c.StudyDate)
    facts = facts.add_columns(instances.c.SOPInstanceUID).select_from(
        objects.join(instances).join(series).join(studies).join(patients)
    )
    with database.reading() as db:
        row = db.execute(facts.where(objects.c.checksum == item.checksum)).first()
    return text + (" (patient {!r}, ID {!r}, date {}, UID {})".format(*row) if row else "")


def has_lost_its_index(archive: Archive) -> bool:
    with archive.database.reading() as db:
        empty = db.execute(select(objects.c.id).limit(1)).first() is None
    keys = archive.store.keys()
    return empty and any(not archive.bin.emptied_among([key]) for key in keys)


def require_index(archive: Archive) -> None:
    if has_lost_its_index(archive):
        raise FilmroomError("there are objects, but the index is empty; run `filmroom reindex`")
