"""Deleted instances keep their files and rows until the bin is emptied."""

import json
import time
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection, delete, func, insert, select, update

from filmroom.archive.audit import Audit
from filmroom.archive.batches import batches
from filmroom.archive.corrections import log
from filmroom.archive.corrections.counting import drop_empty_series, recount
from filmroom.archive.corrections.log import Change, Kind, Signed
from filmroom.archive.corrections.schema import binned, changes, emptied, reviews, touched
from filmroom.archive.corrections.settling import resettling
from filmroom.archive.corrections.subjects import (
    name_patient,
    name_study,
    origins_of,
    record,
    study_row,
)
from filmroom.archive.corrections.versions import VERSIONS, Version, serve_anew
from filmroom.archive.database import Database
from filmroom.archive.filesystem import own_files
from filmroom.archive.flags import RETURNED, raise_flag
from filmroom.archive.identity import stable_key
from filmroom.archive.objects import ObjectStore
from filmroom.archive.schema import (
    drafts,
    flags,
    instances,
    objects,
    patients,
    series,
    studies,
    study_terms,
)
from filmroom.errors import ConflictError, NotFoundError
from filmroom.words import counted

_BINNED = VERSIONS.join(binned, binned.c.id == instances.c.id)


@dataclass(frozen=True)
class Deletion:
    change: Change
    # Of what is still in the bin.
    count: int
    size: int

    def as_json(self) -> dict[str, object]:
        return {"change": self.change.as_json(), "instance_count": self.count, "size": self.size}


class Bin:
    def __init__(self, database: Database, store: ObjectStore, audit: Audit) -> None:
        self._database, self._store, self._audit = database, store, audit

    def put(self, study_key: str, by: Signed, *, series_uid: str = "", image: str = "") -> Change:
        """A study, or a series, or the instance with that key and the versions that it replaced."""
        with self._database.writing() as db:
            study, patient = study_row(db, study_key)
            named = (*objects.c["checksum", "transfer_syntax"], instances.c.InstanceNumber)
            listed = VERSIONS.add_columns(*named, series.c.SeriesNumber)
            held = [
                r for r in db.execute(listed.where(series.c.study == study["id"])) if not r.binned
            ]
            what = name_study(study)
            if series_uid:
                if not (held := [row for row in held if row.SeriesInstanceUID == series_uid]):
                    raise NotFoundError("this study has no such series")
                what = f"series {held[0].SeriesNumber or series_uid} of {what}"
            if image:
                keyed = {stable_key(row.checksum, row.transfer_syntax): row for row in held}
                if (one := keyed.get(image)) is None:
                    raise NotFoundError("this study has no such image")
                uids = one.SeriesInstanceUID, one.SOPInstanceUID
                same = [row for row in held if (row.SeriesInstanceUID, row.SOPInstanceUID) == uids]
                held = same if one.served else [one]
                what = f"image {one.InstanceNumber or one.SOPInstanceUID} of {name_study(study)}"
                what = what if one.served else f"a replaced version of {what}"
            summary = f"Deleted {what}, of {name_patient(patient)}"
            change = log.enter(db, Kind.DELETE, (study_key, patient["key"]), summary, by)
            db.execute(insert(binned), [{"id": row.id, "change": change.id} for row in held])
            serve_anew(db, [row.SOPInstanceUID for row in held])
            record(self._audit, db, change)
            return change

    def contents(self) -> list[Deletion]:
        """Newest first."""
        sums = select(binned.c.change, func.count(), func.sum(objects.c.length))
        sums = sums.join(objects, objects.c.id == binned.c.id).group_by(binned.c.change)
        with self._database.reading() as db:
            held = {number: (count, int(size)) for number, count, size in db.execute(sums)}
            found = log.read_changes(db, changes.c.id.in_(select(binned.c.change)))
        return [Deletion(change, *held[change.id]) for change in found if change.id in held]

    def empty(self, deletions: Collection[int], by: Signed) -> int:
        """Only the deletions that the user was shown. Returns how many instances are gone.

        The index forgets them first, and notes their files. So a stop midway leaves files that
        nothing lists or adopts, and that the next emptying or reindex removes.
        """
        with self._database.writing() as db:
            rows: list[Version] = []
            for number in dict.fromkeys(deletions):
                change = log.get_change(db, number)
                if not (own := db.execute(_BINNED.where(binned.c.change == number)).all()):
                    raise ConflictError("the bin has changed meanwhile; look at it again")
                rows += own
                summary = f"Emptied from the bin, for good: {_what(change)}"
                summary += f" ({counted(len(own), 'instance')})"
                keys = change.subject, change.target
                record(self._audit, db, log.enter(db, Kind.EMPTY, keys, summary, by))
                content = json.dumps(change.content | {"emptied": True})
                db.execute(update(changes).filter_by(id=number).values(content=content))
            _forget(db, {row.id: row.key for row in rows}, {row.study for row in rows})
        self.sweep()
        return len(rows)

    def sweep(self) -> None:
        """Removes the files of what was emptied."""
        with self._database.reading() as db:
            keys = db.scalars(select(emptied.c.key).where(emptied.c.pending)).all()
        for some in batches(keys):
            with own_files():
                for key in some:
                    self._store.discard(key)
            with self._database.writing() as db:
                db.execute(update(emptied).where(emptied.c.key.in_(some)).values(pending=False))

    def emptied_among(self, object_keys: Collection[str]) -> set[str]:
        """Whoever misses an object that the ledger listed a moment ago should ask here."""
        with self._database.reading() as db:
            return emptied_among(db, object_keys)


def _what(deletion: Change) -> str:
    return deletion.summary.removeprefix("Deleted ")


def emptied_among(db: Connection, object_keys: Collection[str]) -> set[str]:
    gone = select(emptied.c.key)
    return {
        k for some in batches(object_keys) for k in db.scalars(gone.where(emptied.c.key.in_(some)))
    }


def _forget(db: Connection, keys: dict[int, str], study_ids: set[int]) -> None:
    guests = select(studies.c.id).where(studies.c.joined.in_(study_ids))
    study_ids = study_ids | set(db.scalars(guests))
    origins = origins_of(db, study_ids)
    with resettling(db, db.scalars(select(touched.c.key).where(touched.c.key.in_(origins))).all()):
        for some in batches(keys):
            gone = [{"key": keys[n], "emptied_at": time.time(), "pending": True} for n in some]
            db.execute(insert(emptied), gone)
            for table in (binned, instances, objects):
                db.execute(delete(table).where(table.c.id.in_(some)))
        for study in study_ids:
            drop_empty_series(db, study)
            if not db.scalar(select(series.c.id).filter_by(study=study).limit(1)):
                key = db.scalar(select(studies.c.key).filter_by(id=study))
                db.execute(delete(drafts).filter_by(study_key=key))
                db.execute(delete(reviews).filter_by(subject=key))
                for table in (flags, study_terms):
                    db.execute(delete(table).filter_by(study=study))
                db.execute(delete(studies).filter_by(id=study))
        recount(db, study_ids)
        own = (studies.c.patient == patients.c.id) | (studies.c.origin == patients.c.id)
        bare = select(patients.c.id).where(
            patients.c.key.in_(origins), ~select(studies.c.id).where(own).exists()
        )
        for patient in db.scalars(bare).all():
            db.execute(
                delete(flags).where((flags.c.patient == patient) | (flags.c.other == patient))
            )
            db.execute(delete(patients).filter_by(id=patient))


def restore(db: Connection, deletion: int) -> None:
    rows = db.execute(_BINNED.where(binned.c.change == deletion)).all()
    db.execute(delete(binned).filter_by(change=deletion))
    serve_anew(db, [row.SOPInstanceUID for row in rows])


def take_back(db: Connection, object_key: str, source: str) -> bool:
    """A sender is about to be told that this is stored. False if it was emptied meanwhile."""
    deleted = _BINNED.add_columns(binned.c.change).where(objects.c.key == object_key)
    if (row := db.execute(deleted).first()) is None:
        return not emptied_among(db, [object_key])
    db.execute(delete(binned).filter_by(id=row.id))
    serve_anew(db, [row.SOPInstanceUID])
    deletion = log.get_change(db, row.change)
    noted = log.read_changes(db, changes.c.subject == deletion.subject)
    if all(one.content.get("deletion") != deletion.id for one in noted):
        summary = f"Sent again, so taken out of the bin: some or all of {_what(deletion)}"
        keys = deletion.subject, deletion.target
        log.enter(db, Kind.RETURN, keys, summary, Signed(source), deletion=deletion.id)
        db.execute(delete(reviews).filter_by(subject=deletion.subject, detail=RETURNED.detail))
        _flag_return(db, deletion.subject)
    return True


def _flag_return(db: Connection, study_key: str) -> None:
    sent_for = func.coalesce(studies.c.origin, studies.c.patient)
    for patient, study in db.execute(
        select(sent_for, studies.c.id).where(studies.c.key == study_key)
    ).all():
        raise_flag(db, patient, study, RETURNED)


def reapply(db: Connection) -> None:
    """After a reindex, which has filed every object as if nobody had deleted or chosen any."""
    uids = [row.SOPInstanceUID for row in db.execute(_BINNED)]
    for change in log.read_changes(db, changes.c.kind.in_([Kind.SERVE.value, Kind.RETURN.value])):
        uids += change.content.get("instances", [])
        if change.kind is Kind.RETURN:
            _flag_return(db, change.subject)
    serve_anew(db, uids)
