"""Makes new objects durable, and then enters them in the ledger and the index."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, insert, select

from filmroom.archive.catalogue import file_instance
from filmroom.archive.corrections.schema import binned
from filmroom.archive.database import Database
from filmroom.archive.envelope import Envelope
from filmroom.archive.flags import Flag
from filmroom.archive.forward_rules import note_arrival
from filmroom.archive.objects import ObjectStore, new_key
from filmroom.archive.prepared import Prepared
from filmroom.archive.records import Record
from filmroom.archive.schema import objects
from filmroom.archive.shared_commits import SharedCommits
from filmroom.archive.spool import Spool
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import DiskFullError, StorageError

# With whether it lies in the bin, in one statement: the bin may be emptied between two.
HELD = select(objects.c.key, objects.c.checksum, binned.c.change).outerjoin_from(
    objects, binned, binned.c.id == objects.c.id
)
_KEY_OF = Prepared(
    HELD.where(
        objects.c.checksum == bindparam("checksum"),
        objects.c.transfer_syntax == bindparam("transfer_syntax"),
    )
)
# An object's key and checksum, and the deletion by which it lies in the bin.
Held = tuple[str | None, str, int | None]
NOT_HELD: Held = (None, "", None)
_ADD_OBJECT = Prepared(insert(objects).returning(objects.c.id))


@dataclass(frozen=True)
class Pending:
    """An instance that has been read in full, and is not yet kept."""

    spool: Spool
    data: EncodedDataSet
    envelope: Envelope
    record: Record


def commit_new(
    commits: SharedCommits, store: ObjectStore, pending: Sequence[Pending]
) -> list[list[Flag] | None]:
    """All or none. Gives the flags of each, or None if the same bytes were entered meanwhile."""
    database = commits.database
    by_key = {new_key(one.envelope.received_at): one for one in pending}
    for one in pending:
        one.spool.seal(one.envelope.encode())
    try:
        store.put({key: one.spool for key, one in by_key.items()})
    except OSError:  # not for a server that is down, which all writers would then wait for
        _discard_unless_entered(database, store, by_key)
        raise
    try:
        flags = commits.commit(lambda db: [_enter(db, key, one) for key, one in by_key.items()])
    except BaseException as error:
        with suppress(StorageError):
            if not isinstance(error, DiskFullError):  # then the commit was never written whole
                database.settle_failed_commit()
            _discard_unless_entered(database, store, by_key)
        raise
    for key, raised in zip(by_key, flags, strict=True):
        if raised is None:
            store.discard(key)
    return flags


def _enter(db: Connection, key: str, one: Pending) -> list[Flag] | None:
    envelope = one.envelope
    # Another sender, or a reindex, may have entered it meanwhile.
    if (known := key_of(db, envelope)) not in (None, key):
        return None
    note_arrival(db, envelope.checksum, envelope.source)
    if known:
        return []
    number = enter_object(db, key, envelope)
    return file_instance(db, number, envelope.transfer_syntax, one.record, arriving=True)


def _discard_unless_entered(
    database: Database, store: ObjectStore, by_key: Mapping[str, Pending]
) -> None:
    """A commit that reports failure may still have happened. In doubt, the objects stay."""
    with suppress(StorageError, OSError), database.writing() as db:
        for key, one in by_key.items():
            if key_of(db, one.envelope) != key:
                store.discard(key)


def key_of(db: Connection, envelope: Envelope) -> str | None:
    """Where the ledger has the same bytes."""
    return held(db, envelope)[0]


def held(db: Connection, envelope: Envelope) -> Held:
    same = {"checksum": envelope.checksum, "transfer_syntax": envelope.transfer_syntax}
    return next(iter(_KEY_OF.run(db, same)), NOT_HELD)


def enter_object(db: Connection, key: str, envelope: Envelope) -> int:
    facts = ("checksum", "transfer_syntax", "length", "received_at", "source")
    row = {"key": key} | {name: getattr(envelope, name) for name in facts}
    return int(_ADD_OBJECT.run(db, row)[0][0])
