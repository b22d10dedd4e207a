"""Puts objects into the archive, durably, and takes them out again, checked."""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from enum import StrEnum

from sqlalchemy import select

from filmroom.archive.checking import CheckedObjects
from filmroom.archive.corrections.bin import take_back
from filmroom.archive.corrections.likeness import is_corrected_copy
from filmroom.archive.corrections.revision import revised
from filmroom.archive.corrections.stamp import read_stamp
from filmroom.archive.database import Database
from filmroom.archive.envelope import Ends, Envelope
from filmroom.archive.filesystem import own_files
from filmroom.archive.flags import RETURNED, Flag
from filmroom.archive.forward_rules import note_arrival
from filmroom.archive.ledger import HELD, NOT_HELD, Held, Pending, commit_new, held
from filmroom.archive.objects import ObjectStore
from filmroom.archive.queries import StoredInstance
from filmroom.archive.records import read_record
from filmroom.archive.schema import instances, objects
from filmroom.archive.shared_commits import SharedCommits
from filmroom.archive.spool import Spool, SpoolFolder
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import (
    DamagedObjectError,
    DiskFullError,
    InvalidDataError,
    LimitError,
)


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
        self._commits = SharedCommits(database)
        self.checked = CheckedObjects(store)
        # Told the values and the checksum of each instance that is acknowledged.
        self.on_stored: Callable[[Mapping[str, str], str], None] = lambda values, checksum: None

    def store(self, pieces: Iterable[bytes | memoryview], arrival: Arrival) -> Receipt:
        """Returns once the object and its index rows are on disk. If it raises, nothing is left."""
        pending = self.take(pieces, arrival)
        with closing(pending.spool):
            (receipt,) = self.keep([pending])
        return receipt

    def take(self, pieces: Iterable[bytes | memoryview], arrival: Arrival) -> Pending:
        """The first half of `store`. The caller closes the spool, after `keep` or without it."""
        with own_files():
            spool = Spool(self._spools)
        try:
            for piece in pieces:
                # Not around the loop: an OSError from the sender is not the archive's.
                with own_files():
                    spool.write(piece)
            with own_files():
                return self._read(spool, arrival)
        except BaseException as error:
            if isinstance(error, DiskFullError):
                self._spools.refused_bytes = max(spool.length, 1)
            spool.close()
            raise

    def _read(self, spool: Spool, arrival: Arrival) -> Pending:
        syntax = arrival.transfer_syntax[:64]
        record = read_record(
            data := spool.finish(syntax),
            sop_class=arrival.sop_class,
            sop_instance=arrival.sop_instance,
            charset=arrival.charset,
            limits=self._spools.limits,
        )
        envelope = Envelope(
            sop_class=record.values["SOPClassUID"],
            sop_instance=record.values["SOPInstanceUID"],
            transfer_syntax=syntax,
            checksum=spool.checksum,
            length=spool.length,
            received_at=time.time(),
            source=noted_source(arrival.source),
            charset=_printable(arrival.charset)[:32],
            ends=Ends.around(record.pixel_span, data),
        )
        return Pending(spool, data, envelope, record)

    def keep(self, pending: Sequence[Pending]) -> Iterator[Receipt]:
        """Their receipts in order, each once it is on disk. New ones in a row share a commit."""
        try:
            with own_files():
                with self._database.reading() as db:
                    found = [held(db, one.envelope) for one in pending]
                new: list[Pending] = []
                for one, known in zip(pending, found, strict=True):
                    if known is NOT_HELD and not one.record.is_modified:
                        new.append(one)
                        continue
                    yield from self._keep_new(new)  # its original may be among them
                    yield self._keep_again(one, known)
                    new = []
                yield from self._keep_new(new)
        except DiskFullError:
            self._spools.refused_bytes = max(1, *(one.spool.length for one in pending))
            raise

    def _keep_new(self, new: Sequence[Pending]) -> list[Receipt]:
        raised = commit_new(self._commits, self._store, new) if new else []
        receipts = []
        for one, flags in zip(new, raised, strict=True):
            self._note_room(one)
            outcome = Outcome.DUPLICATE if flags is None else Outcome.STORED
            receipts.append(self._receipt(one, one.envelope.checksum, outcome, flags or []))
        return receipts

    def _keep_again(self, one: Pending, known: Held) -> Receipt:
        """For one that the archive holds, or may hold the original of."""
        if known is NOT_HELD:
            known = self._original_of(one.data, one.envelope.sop_instance)
        (key, checksum, in_bin), source = known, one.envelope.source
        outcome, flags = Outcome.DUPLICATE, list[Flag]()
        if key and in_bin:
            with self._database.writing() as db:
                key = key if take_back(db, key, source) else None
                if key:
                    note_arrival(db, checksum, source)
            outcome, flags = Outcome.STORED, [RETURNED]
        if key is None:
            return self._keep_new([one])[0]
        if checksum == one.envelope.checksum and not self._is_sound(key, checksum):
            self._repair(key, one)
            outcome, flags = Outcome.REPAIRED, []
        return self._receipt(one, checksum, outcome, flags)

    def _receipt(self, one: Pending, checksum: str, outcome: Outcome, flags: list[Flag]) -> Receipt:
        self.on_stored(values := one.record.values, checksum)
        uids = ("StudyInstanceUID", "SeriesInstanceUID", "SOPInstanceUID", "SOPClassUID")
        study, series, instance, sop_class = (values[keyword] for keyword in uids)
        return Receipt(outcome, study, series, instance, sop_class, flags)

    def _note_room(self, written: Pending) -> None:
        if written.spool.length >= self._spools.refused_bytes:
            self._spools.refused_bytes = 0

    def _original_of(self, copy: EncodedDataSet, sop_instance: str) -> Held:
        """The sound object of which this is only a corrected copy, if there is one."""
        versions = HELD.join(instances, instances.c.id == objects.c.id)
        versions = versions.add_columns(instances.c.guessed_charset)
        with self._database.reading() as db:
            found = db.execute(versions.where(instances.c.SOPInstanceUID == sop_instance)).all()
        for key, checksum, in_bin, guessed in map(tuple, found):
            with (
                suppress(DamagedObjectError, InvalidDataError, LimitError),
                open_tree(copy, self._spools.limits) as theirs,
                self.checked.open(key, checksum, recheck=True) as (envelope, data),
                open_tree(data, self._spools.limits) as ours,
            ):
                if is_corrected_copy(theirs, ours, checksum, guessed or envelope.charset):
                    return key, checksum, in_bin
        return NOT_HELD

    def _repair(self, key: str, one: Pending) -> None:
        envelope = one.envelope
        with self._database.reading() as db:
            entry = select(objects.c.received_at).filter_by(checksum=envelope.checksum)
            first = db.scalar(entry.filter_by(key=key))
        # Its first arrival decides which version is the newer.
        one.spool.seal(replace(envelope, received_at=first or envelope.received_at).encode())
        self._store.put({key: one.spool})
        self._note_room(one)

    def _is_sound(self, key: str, checksum: str) -> bool:
        try:
            with self.checked.open(key, checksum, recheck=True):
                return True
        except DamagedObjectError:
            return False

    @contextmanager
    def open(
        self, instance: StoredInstance, *, for_header: bool = False
    ) -> Iterator[EncodedDataSet]:
        """With its patient's corrections, or `DamagedObjectError`. Every way out comes by here.

        For the bytes that were received, open `instance.original`. With `for_header`, the pixels
        are checked only if they are read, and it is that read which raises.
        """
        with self.open_with_charset(instance, for_header=for_header) as (data, _):
            yield data

    @contextmanager
    def open_with_charset(
        self, instance: StoredInstance, *, for_header: bool = False
    ) -> Iterator[tuple[EncodedDataSet, str]]:
        """Also gives the character set for text that is not in the declared one."""
        opened = self.checked.open(instance.key, instance.checksum, for_header=for_header)
        with opened as (envelope, data):
            # The index makes no guess if its own attributes are plain ASCII.
            charset = instance.guessed_charset or envelope.charset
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


def noted_source(source: str) -> str:
    """As the envelope and the ledger spell it."""
    return _printable(source)[:80]


def _printable(text: str) -> str:
    """Characters that take one byte each in the envelope."""
    return re.sub(r'[^ -~]|["\\]', "?", text)
