"""Puts objects into the archive, durably, and takes them out again, checked."""

import re
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import IO

from sqlalchemy import Connection, bindparam, insert, select

from filmroom.archive.catalogue import file_instance
from filmroom.archive.database import Database
from filmroom.archive.envelope import Envelope
from filmroom.archive.filesystem import own_files
from filmroom.archive.flags import Flag
from filmroom.archive.objects import ObjectStore, new_key
from filmroom.archive.prepared import Prepared
from filmroom.archive.queries import StoredInstance
from filmroom.archive.records import Record, read_record
from filmroom.archive.schema import objects
from filmroom.archive.spool import Spool, SpoolFolder
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import DamagedObjectError, DiskFullError, InvalidDataError, StorageError
from filmroom.limits import MIB

_KEY_OF = Prepared(
    select(objects.c.key).filter_by(
        checksum=bindparam("checksum"), transfer_syntax=bindparam("transfer_syntax")
    )
)
_ADD_OBJECT = Prepared(insert(objects).returning(objects.c.id))
# Frames of a long cine are fetched one by one, and need not each pay for a check of the whole.
_LARGE_BYTES, _TRUST_SECONDS = 64 * MIB, 60


@dataclass(frozen=True, kw_only=True)
class Arrival:
    """What is known of a data set before it is read."""

    transfer_syntax: str
    source: str
    sop_class: str = ""
    sop_instance: str = ""
    # For text whose character set is missing or wrong.
    charset: str = ""


class Outcome(StrEnum):
    STORED = "stored"
    DUPLICATE = "duplicate"
    REPAIRED = "repaired"


@dataclass(frozen=True)
class Receipt:
    outcome: Outcome
    study_uid: str
    series_uid: str
    sop_instance: str
    sop_class: str
    flags: list[Flag] = field(default_factory=list)


class Images:
    def __init__(self, database: Database, store: ObjectStore, spools: SpoolFolder) -> None:
        self._database, self._store, self._spools = database, store, spools
        self._checked_at: dict[str, float] = {}

    def store(self, pieces: Iterable[bytes | memoryview], arrival: Arrival) -> Receipt:
        """Returns once the object and its index rows are on disk. If it raises, nothing is left."""
        spool = None
        try:
            with own_files():
                spool = Spool(self._spools)
            with closing(spool):
                for piece in pieces:
                    # Not around the loop: an OSError from the sender is not the archive's.
                    with own_files():
                        spool.write(piece)
                with own_files():
                    return self._keep(spool, arrival)
        except DiskFullError:
            self._spools.refused_bytes = max(spool.length if spool else 0, 1)
            raise

    def _keep(self, spool: Spool, arrival: Arrival) -> Receipt:
        syntax = arrival.transfer_syntax[:64]
        record = read_record(
            spool.finish(syntax),
            sop_class=arrival.sop_class,
            sop_instance=arrival.sop_instance,
            charset=arrival.charset,
            limits=self._spools.limits,
        )
        values = record.values
        envelope = Envelope(
            sop_class=values["SOPClassUID"],
            sop_instance=values["SOPInstanceUID"],
            transfer_syntax=syntax,
            checksum=spool.checksum,
            length=spool.length,
            received_at=time.time(),
            source=_printable(arrival.source)[:80],
            charset=_printable(arrival.charset)[:32],
        )
        with self._database.reading() as db:
            known = key_of(db, envelope)
        outcome, flags = Outcome.DUPLICATE, list[Flag]()
        if known is None or not self._is_sound(known, envelope.checksum):
            outcome, flags = self._commit(spool, envelope, record, known)
            if spool.length >= self._spools.refused_bytes:
                self._spools.refused_bytes = 0
        uids = ("StudyInstanceUID", "SeriesInstanceUID", "SOPInstanceUID", "SOPClassUID")
        study, series, instance, sop_class = (values[keyword] for keyword in uids)
        return Receipt(outcome, study, series, instance, sop_class, flags)

    def _commit(
        self, spool: Spool, envelope: Envelope, record: Record, damaged: str | None
    ) -> tuple[Outcome, list[Flag]]:
        if damaged is not None:
            with self._database.reading() as db:
                entry = select(objects.c.received_at).filter_by(checksum=envelope.checksum)
                first = db.scalar(entry.filter_by(key=damaged))
            # Its first arrival decides which version is the newer.
            spool.seal(replace(envelope, received_at=first or envelope.received_at).encode())
            self._store.put(damaged, spool)
            return Outcome.REPAIRED, []
        key = new_key(envelope.received_at)
        spool.seal(envelope.encode())
        try:
            self._store.put(key, spool)
            with self._database.writing() as db:
                # Another sender, or a reindex, may have entered it meanwhile.
                if (known := key_of(db, envelope)) is None:
                    number = enter_object(db, key, envelope)
                    return Outcome.STORED, file_instance(
                        db, number, envelope.transfer_syntax, record, arriving=True
                    )
        except BaseException:
            self._discard_unless_entered(key, envelope)
            raise
        if known != key:
            self._store.discard(key)
        return Outcome.STORED if known == key else Outcome.DUPLICATE, []

    def _discard_unless_entered(self, key: str, envelope: Envelope) -> None:
        """A commit that reports failure may still have happened. In doubt, the object stays."""
        with suppress(StorageError, OSError), self._database.writing() as db:
            if key_of(db, envelope) != key:
                self._store.discard(key)

    def _is_sound(self, key: str, checksum: str) -> bool:
        try:
            with self.open_object(key, checksum, recheck=True):
                return True
        except DamagedObjectError:
            return False

    @contextmanager
    def open(self, instance: StoredInstance) -> Iterator[EncodedDataSet]:
        """The bytes that were received, or `DamagedObjectError`."""
        with self.open_object(instance.key, instance.checksum) as (envelope, file):
            yield envelope.data(file)

    @contextmanager
    def open_object(
        self, key: str, checksum: str | None, *, recheck: bool = False
    ) -> Iterator[tuple[Envelope, IO[bytes]]]:
        file = None
        try:
            try:
                file = self._store.open(key)
                envelope = Envelope.read(file)
                if checksum not in (None, envelope.checksum):
                    raise DamagedObjectError("another object lies in its place")
                if recheck or time.monotonic() > self._checked_at.get(key, -1e9) + _TRUST_SECONDS:
                    self._checked_at.pop(key, None)
                    envelope.check(file)
                    if envelope.length > _LARGE_BYTES:
                        self._checked_at[key] = time.monotonic()
            except FileNotFoundError:
                raise DamagedObjectError(f"the stored file {key} is missing") from None
            except (OSError, DamagedObjectError, InvalidDataError) as error:
                raise DamagedObjectError(f"the stored file {key} is damaged: {error}") from error
            yield envelope, file
        finally:
            if file is not None:
                file.close()


def key_of(db: Connection, envelope: Envelope) -> str | None:
    """Where the ledger has the same bytes."""
    same = {"checksum": envelope.checksum, "transfer_syntax": envelope.transfer_syntax}
    return next((key for (key,) in _KEY_OF.run(db, same)), None)


def enter_object(db: Connection, key: str, envelope: Envelope) -> int:
    facts = ("checksum", "transfer_syntax", "length", "received_at", "source")
    row = {"key": key} | {name: getattr(envelope, name) for name in facts}
    return int(_ADD_OBJECT.run(db, row)[0][0])


def _printable(text: str) -> str:
    """Characters that take one byte each in the envelope."""
    return re.sub(r'[^ -~]|["\\]', "?", text)
