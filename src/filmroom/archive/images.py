"""Puts objects into the archive, durably, and takes them out again, checked."""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import IO

from sqlalchemy import Connection, bindparam, insert, select

from filmroom.archive.catalogue import file_instance
from filmroom.archive.corrections.bin import take_back
from filmroom.archive.corrections.likeness import is_corrected_copy
from filmroom.archive.corrections.revision import revised
from filmroom.archive.corrections.schema import binned
from filmroom.archive.corrections.stamp import read_stamp
from filmroom.archive.database import Database
from filmroom.archive.envelope import Envelope
from filmroom.archive.filesystem import own_files
from filmroom.archive.flags import RETURNED, Flag
from filmroom.archive.forward_rules import note_arrival
from filmroom.archive.objects import ObjectStore, new_key
from filmroom.archive.prepared import Prepared
from filmroom.archive.queries import StoredInstance
from filmroom.archive.records import Record, read_record
from filmroom.archive.schema import instances, objects
from filmroom.archive.spool import Spool, SpoolFolder
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import (
    DamagedObjectError,
    DiskFullError,
    InvalidDataError,
    LimitError,
    StorageError,
)
from filmroom.limits import MIB

# With whether it lies in the bin, in one statement: the bin may be emptied between two.
_HELD = select(objects.c.key, objects.c.checksum, binned.c.change).outerjoin_from(
    objects, binned, binned.c.id == objects.c.id
)
_KEY_OF = Prepared(
    _HELD.where(
        objects.c.checksum == bindparam("checksum"),
        objects.c.transfer_syntax == bindparam("transfer_syntax"),
    )
)
# An object's key and checksum, and the deletion by which it lies in the bin.
_Held = tuple[str | None, str, int | None]
_NOT_HELD: _Held = (None, "", None)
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
        # Told the values and the checksum of each instance that is acknowledged.
        self.on_stored: Callable[[Mapping[str, str], str], None] = lambda values, checksum: None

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
            data := spool.finish(syntax),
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
            source=noted_source(arrival.source),
            charset=_printable(arrival.charset)[:32],
        )
        with self._database.reading() as db:
            known, checksum, in_bin = _held(db, envelope)
        if known is None and record.is_modified:
            known, checksum, in_bin = self._original_of(data, values["SOPInstanceUID"])
        outcome, flags = Outcome.DUPLICATE, list[Flag]()
        if known and in_bin:
            with self._database.writing() as db:
                known = known if take_back(db, known, envelope.source) else None
                if known:
                    note_arrival(db, checksum, envelope.source)
            outcome, flags = Outcome.STORED, [RETURNED]
        if known is None or (checksum == envelope.checksum and not self._is_sound(known, checksum)):
            outcome, flags = self._commit(spool, envelope, record, known)
            if spool.length >= self._spools.refused_bytes:
                self._spools.refused_bytes = 0
        self.on_stored(values, checksum if known else envelope.checksum)
        uids = ("StudyInstanceUID", "SeriesInstanceUID", "SOPInstanceUID", "SOPClassUID")
        study, series, instance, sop_class = (values[keyword] for keyword in uids)
        return Receipt(outcome, study, series, instance, sop_class, flags)

    def _original_of(self, copy: EncodedDataSet, sop_instance: str) -> _Held:
        """The sound object of which this is only a corrected copy, if there is one."""
        versions = _HELD.join(instances, instances.c.id == objects.c.id)
        versions = versions.add_columns(instances.c.guessed_charset)
        with self._database.reading() as db:
            found = db.execute(versions.where(instances.c.SOPInstanceUID == sop_instance)).all()
        for key, checksum, in_bin, guessed in map(tuple, found):
            with (
                suppress(DamagedObjectError, InvalidDataError, LimitError),
                open_tree(copy, self._spools.limits) as theirs,
                self.open_object(key, checksum, recheck=True) as (envelope, file),
                open_tree(envelope.data(file), self._spools.limits) as ours,
            ):
                if is_corrected_copy(theirs, ours, checksum, guessed or envelope.charset):
                    return key, checksum, in_bin
        return _NOT_HELD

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
        except OSError:  # not for a server that is down, which all writers would then wait for
            self._discard_unless_entered(key, envelope)
            raise
        try:
            with self._database.writing() as db:
                # Another sender, or a reindex, may have entered it meanwhile.
                if (known := key_of(db, envelope)) in (None, key):
                    note_arrival(db, envelope.checksum, envelope.source)
                if known is None:
                    number = enter_object(db, key, envelope)
                    return Outcome.STORED, file_instance(
                        db, number, envelope.transfer_syntax, record, arriving=True
                    )
        except BaseException as error:
            with suppress(StorageError):
                if not isinstance(error, DiskFullError):  # then the commit was never written whole
                    self._database.settle_failed_commit()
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
        """With its patient's corrections, or `DamagedObjectError`. Every way out comes by here.

        For the bytes that were received, open `instance.original`.
        """
        with self.open_with_charset(instance) as (data, _):
            yield data

    @contextmanager
    def open_with_charset(self, instance: StoredInstance) -> Iterator[tuple[EncodedDataSet, str]]:
        """Also gives the character set for text that is not in the declared one."""
        with self.open_object(instance.key, instance.checksum) as (envelope, file):
            # The index makes no guess if its own attributes are plain ASCII.
            data, charset = envelope.data(file), instance.guessed_charset or envelope.charset
            if not instance.stamp:
                yield data, charset
                return
            with revised(
                data,
                read_stamp(instance.stamp),
                checksum=instance.checksum,
                charset=charset,
                limits=self._spools.limits,
                scratch=self._spools.path,
            ) as corrected:
                yield corrected, charset

    @contextmanager
    def peek(self, instance: StoredInstance) -> Iterator[EncodedDataSet]:
        """Unchecked, and so only for a label: the checksum of list-mode data takes many seconds."""
        with self._store.open(instance.key) as file:
            yield Envelope.read(file).data(file)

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
    return _held(db, envelope)[0]


def _held(db: Connection, envelope: Envelope) -> _Held:
    same = {"checksum": envelope.checksum, "transfer_syntax": envelope.transfer_syntax}
    return next(iter(_KEY_OF.run(db, same)), _NOT_HELD)


def enter_object(db: Connection, key: str, envelope: Envelope) -> int:
    facts = ("checksum", "transfer_syntax", "length", "received_at", "source")
    row = {"key": key} | {name: getattr(envelope, name) for name in facts}
    return int(_ADD_OBJECT.run(db, row)[0][0])


def noted_source(source: str) -> str:
    """As the envelope and the ledger spell it."""
    return _printable(source)[:80]


def _printable(text: str) -> str:
    """Characters that take one byte each in the envelope."""
    return re.sub(r'[^ -~]|["\\]', "?", text)
