"""Rebuilds the image index from the objects."""

import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

from sqlalchemy import Connection, Row, delete, select, update

from filmroom.archive import schema
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import STORED
from filmroom.archive.backup.copying import Progress
from filmroom.archive.backup.verifying import Findings, Verified, has_lost_its_index, verify
from filmroom.archive.catalogue import file_instance
from filmroom.archive.corrections.bin import emptied_among, reapply
from filmroom.archive.corrections.rekeying import find_anchors, follow_images
from filmroom.archive.corrections.settling import settle_all, unsettle_all
from filmroom.archive.envelope import Envelope
from filmroom.archive.flags import Flag, FlagKind
from filmroom.archive.forward_rules import note_arrival
from filmroom.archive.ledger import enter_object, key_of
from filmroom.archive.records import Fidelity, Record, read_record
from filmroom.archive.schema import descriptions, instances, objects, patients, series, studies
from filmroom.errors import FilmroomError, raise_if_outage
from filmroom.limits import Limits

__all__ = ["Findings", "Verified", "has_lost_its_index", "reindex", "verify"]

# A limit that was lowered after an object arrived must not drop it from the index.
_STORED_LIMITS = Limits(max_inflated_bytes=1 << 62, max_nesting_depth=128, max_elements=1 << 62)


def _ledger(archive: Archive) -> dict[str, Row[*tuple[Any, ...]]]:
    with archive.database.snapshot() as db:
        entries = db.execute(select(*objects.c["id", "key", "checksum"]).order_by(objects.c.id))
        return {entry.key: entry for entry in entries}


def _indexed(db: Connection, object_id: int) -> Record | None:
    """What the index says of an object."""
    tables = {1: patients, 2: studies, 3: series, 4: instances}
    columns = [tables[attribute.level].c[attribute.keyword] for attribute in STORED]
    columns.append(descriptions.c.content)
    source = instances.join(series).join(studies).join(patients)
    source = source.outerjoin(descriptions, descriptions.c.id == instances.c.description)
    statement = select(*instances.c["fidelity", "guessed_charset"], *columns).select_from(source)
    if (row := db.execute(statement.where(instances.c.id == object_id)).first()) is None:
        return None
    values = {attribute.keyword: getattr(row, attribute.keyword) for attribute in STORED}
    return Record(values, Fidelity(row.fidelity), row.guessed_charset, [], row.content or "")


def reindex(archive: Archive, progress: Progress = lambda done, total: None) -> Findings:
    """Reads every object first, and then swaps the index in one transaction."""
    archive.bin.sweep()
    with tempfile.TemporaryFile(dir=archive.scratch) as notes:
        rebuild = _Rebuild(archive, notes)
        ledger = _ledger(archive)
        keys = list(dict.fromkeys([*ledger, *archive.store.keys()]))
        for done, key in enumerate(keys, 1):
            rebuild.read(key, ledger[key].checksum if key in ledger else None)
            progress(done, len(keys))
        with archive.database.writing(slow=True) as db:
            rebuild.swap(db)
    return rebuild.findings


class _Rebuild:
    def __init__(self, archive: Archive, notes: IO[bytes]) -> None:
        self._archive = archive
        self.findings = Findings()
        # Records wait in a file, as millions of them would not fit in memory.
        self._notes = notes
        self._sound: dict[str, tuple[float, int]] = {}
        self._damaged: set[str] = set()
        self._charsets = {device.source: device.charset for device in archive.devices.all()}

    def read(self, key: str, checksum: str | None) -> None:
        try:
            with self._archive.images.checked.open(key, checksum, recheck=True) as (envelope, data):
                record = read_record(
                    data,
                    sop_class=envelope.sop_class,
                    sop_instance=envelope.sop_instance,
                    charset=self._charsets.get(envelope.source) or envelope.charset,
                    limits=_STORED_LIMITS,
                )
        except FilmroomError as error:
            raise_if_outage(error)
            self._damaged.add(key)
            self.findings.damage.append(str(error))
            return
        self._sound[key] = envelope.received_at, self._notes.seek(0, 2)
        pickle.dump((envelope, record), self._notes)

    def _noted(self, key: str) -> tuple[Envelope, Record]:
        self._notes.seek(self._sound[key][1])
        envelope, record = pickle.load(self._notes)
        return envelope, record

    def swap(self, db: Connection) -> None:
        for key in emptied_among(db, [*self._sound, *self._damaged]):
            self._sound.pop(key, None)
            self.findings.damage = [d for d in self.findings.damage if f" {key} " not in d]
        self._adopt_unlisted(db)
        unsettle_all(db)
        entries = db.execute(select(objects).order_by(objects.c.id)).all()
        for entry in entries:
            if entry.key not in self._sound and entry.key not in self._damaged:
                self.read(entry.key, entry.checksum)  # it arrived meanwhile
        lost = dict(self._lost(db, [entry for entry in entries if entry.key in self._damaged]))
        anchors = find_anchors(db)
        derived = (schema.flags, schema.stored_syntaxes, schema.study_terms, descriptions)
        for table in (*derived, instances, series, studies, patients):
            db.execute(delete(table))
        for entry in entries:
            if entry.key in self._sound:
                file_instance(db, entry.id, entry.transfer_syntax, self._noted(entry.key)[1])
                self.findings.sound += 1
            elif entry.id in lost:
                file_instance(db, entry.id, entry.transfer_syntax, lost[entry.id])
        follow_images(db, anchors)
        reapply(db)
        settle_all(db)

    def _adopt_unlisted(self, db: Connection) -> None:
        listed = set(db.scalars(select(objects.c.key)))
        for key in sorted(self._sound.keys() - listed, key=self._sound.__getitem__):
            envelope, _ = self._noted(key)
            known = key_of(db, envelope)
            if known is None and self._exists(key):
                enter_object(db, key, envelope)
                self.findings.unlisted.append(key)
                # An index that was lost has no rules either, so that forwards nothing again.
                note_arrival(db, envelope.checksum, envelope.source)
            elif known in self._damaged:  # it was moved, or this is a second copy
                db.execute(update(objects).filter_by(key=known).values(key=key))
                self.findings.damage = [d for d in self.findings.damage if f" {known} " not in d]

    def _exists(self, key: str) -> bool:
        try:
            self._archive.store.open(key).close()
        except OSError:
            return False
        return True

    @staticmethod
    def _lost(db: Connection, entries: list[Row[*tuple[Any, ...]]]) -> Iterator[tuple[int, Record]]:
        """A damaged object keeps its place in the study, so that nobody overlooks the gap."""
        for entry in entries:
            if record := _indexed(db, entry.id):
                detail = f"The file of image {record.values['SOPInstanceUID']} was found damaged."
                yield entry.id, replace(record, flags=[Flag(FlagKind.INCOMPLETE, detail)])
