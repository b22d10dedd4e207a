"""What forwarding rules owe: from an instance's arrival, through a job, to the peer's answer."""

import json
import time
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from filmroom.archive.batches import batches
from filmroom.archive.database import Database
from filmroom.archive.forward_rules import Rule
from filmroom.archive.job import Job, State, find_job, insert_job
from filmroom.archive.job_schema import forward_watches, forwards, jobs
from filmroom.archive.jobs import JobLostError, change, finish, news
from filmroom.archive.schema import instances, objects, series, studies, study_terms
from filmroom.dicom.values import fold

WATCHED_DAYS = 30
# With growing pauses, about an hour.
MOST_REFUSALS = 15
# Lets the next images of a study join the same association.
_SETTLE_SECONDS = 1.0
_SORTED_AT_ONCE = 500
_ITS_SPECIES = (study_terms.c.study == series.c.study) & (study_terms.c.field == "species")
_FILED = objects.join(instances).join(series).join(studies)
_UIDS = instances.c.SOPInstanceUID, series.c.SeriesInstanceUID, studies.c.StudyInstanceUID


class Served(NamedTuple):
    """The version of an instance that the archive gives out now."""

    series_uid: str
    study_uid: str
    checksum: str
    source: str
    study_key: str
    modality: str
    # Folded, and of the whole study. None while it is not known.
    species: str | None
    versions: int


class Owed(NamedTuple):
    id: int
    rule: int
    checksum: str
    source: str
    # None if it has been deleted.
    served: Served | None


class Forwards:
    def __init__(self, database: Database) -> None:
        self._database = database

    def unsorted(self) -> list[Owed]:
        """The oldest few hundred."""
        return self._owed(forwards.c.job.is_(None), _SORTED_AT_ONCE)

    def of_job(self, job: Job) -> list[Owed]:
        return self._owed(forwards.c.job == job.id, None)

    def _owed(self, which: ColumnElement[bool], most: int | None) -> list[Owed]:
        listed = select(*forwards.c["id", "rule", "checksum", "source"]).where(which)
        with self._database.reading() as db:
            rows = db.execute(listed.order_by(forwards.c.id).limit(most)).all()
            served: dict[str, Served] = {}
            for checksums in batches({row.checksum for row in rows}):
                served |= _served(db, checksums)
        return [Owed._make((*row, served.get(row.checksum))) for row in rows]

    def drop(self, owed: Sequence[Owed]) -> None:
        if owed:
            with self._database.writing() as db:
                _delete(db, owed)

    def watch(self, owed: Sequence[Owed]) -> None:
        """Sets aside some of one rule and study, until that study's species meets the rule."""
        with self._database.writing() as db:
            if _delete(db, owed) and (served := owed[0].served):
                arrivals = json.dumps([(one.checksum, one.source) for one in owed])
                row = {"rule": owed[0].rule, "checksum": served.checksum, "arrivals": arrivals}
                db.execute(insert(forward_watches), row | {"since": time.time()})

    def release(self, rule: Rule) -> None:
        """What was set aside, and now has the rule's species, is sorted anew."""
        is_old = forward_watches.c.since < time.time() - WATCHED_DAYS * 86400
        fits = (
            select(objects.c.id)
            .select_from(objects.join(instances).join(series).join(study_terms, _ITS_SPECIES))
            .where(objects.c.checksum == forward_watches.c.checksum)
            .where(study_terms.c.key.in_([fold(name) for name in rule.species]))
        )
        ended = select(forward_watches.c.id, is_old).filter_by(rule=rule.id)
        with self._database.reading() as db:
            found = db.execute(ended.where(is_old | fits.exists() if rule.enabled else is_old))
            watches = found.all()
        for number, has_expired in watches:
            with self._database.writing() as db:
                taken = delete(forward_watches).filter_by(id=number)
                listed = db.scalar(taken.returning(forward_watches.c.arrivals))
                if listed and not has_expired:
                    rows = [{"checksum": c, "source": source} for c, source in json.loads(listed)]
                    db.execute(insert(forwards).values(rule=rule.id), rows)

    def queue(self, owed: Sequence[Owed], wanted: Job) -> None:
        """Into the job with that key, which is made or woken. A `wanted` that failed stays so."""
        due_at = time.time() + _SETTLE_SECONDS
        unsorted = forwards.c.id.in_([one.id for one in owed]) & forwards.c.job.is_(None)
        with self._database.writing() as db:
            if not db.scalar(select(func.count()).where(unsorted)):
                return  # another node was quicker
            job = find_job(db, key=wanted.key) or insert_job(db, replace(wanted, due_at=due_at))
            db.execute(update(forwards).where(unsorted).values(job=job.id))
            changes: dict[str, Any] = {"total": job.done + _left(db, job), "title": wanted.title}
            if not job.is_open:
                changes |= {"state": wanted.state.value, "problem": wanted.problem, "attempts": 0}
                changes |= {"ended_at": wanted.ended_at, "due_at": due_at}
            elif job.due_at > due_at:  # a new image does not wait out another's pause
                changes["due_at"] = due_at
            db.execute(update(jobs).filter_by(id=job.id).values(changes))
        news.set()

    def record(self, job: Job, sent: Sequence[Owed], refused: Sequence[Owed] = ()) -> None:
        """Raises `JobLostError` if the job is no longer this worker's."""
        with self._database.writing() as db:
            before = _left(db, job)
            _delete(db, sent)
            for numbers in batches([one.id for one in refused]):
                counted = update(forwards).values(refusals=forwards.c.refusals + 1)
                db.execute(counted.where(forwards.c.id.in_(numbers)))
            done = jobs.c.done + (before - _left(db, job))
            is_ours = change(db, job, done=done, total=jobs.c.done + before)
        if not is_ours:
            raise JobLostError

    def conclude(self, job: Job, tried: Collection[int], problem: str) -> bool:
        """Ends an attempt, in one step with seeing that nothing has joined the job meanwhile.

        False if it is for the caller to put the job off.
        """
        with self._database.writing() as db:
            left = db.execute(select(*forwards.c["id", "refusals"]).filter_by(job=job.id)).all()
            later = {"claim": "", "problem": problem, "due_at": time.time() + _SETTLE_SECONDS}
            if not left:
                finish(db, job)
            elif any(row.id not in tried for row in left):
                attempts = job.attempts if problem else 0
                change(db, job, state=State.WAITING, attempts=attempts, **later)
            elif all(row.refusals >= MOST_REFUSALS for row in left):
                change(db, job, state=State.FAILED, ended_at=time.time(), **later)
            else:
                return False
        news.set()
        return True


def _delete(db: Connection, owed: Sequence[Owed]) -> int:
    return sum(
        db.execute(delete(forwards).where(forwards.c.id.in_(numbers))).rowcount
        for numbers in batches([one.id for one in owed])
    )


def _left(db: Connection, job: Job) -> int:
    """Two rules may owe one peer the same instance."""
    distinct = select(func.count(forwards.c.checksum.distinct()))
    return int(db.scalar(distinct.where(forwards.c.job == job.id)) or 0)


def _served(db: Connection, checksums: list[str]) -> dict[str, Served]:
    """By the checksum of any version."""
    uids = select(instances.c.SOPInstanceUID).join(objects).where(objects.c.checksum.in_(checksums))
    facts = *objects.c["checksum", "source"], studies.c.key, series.c.Modality, study_terms.c.key
    namesakes = select(*_UIDS, instances.c.served, *facts)
    namesakes = namesakes.select_from(_FILED.outerjoin(study_terms, _ITS_SPECIES))
    versions: dict[tuple[str, ...], list[Any]] = {}
    wanted = instances.c.SOPInstanceUID.in_(db.scalars(uids).all())
    for row in db.execute(namesakes.where(wanted)):
        versions.setdefault(tuple(row[:3]), []).append(row)
    return {
        one.checksum: Served._make((*current[1:3], *current[4:], len(rows)))
        for rows in versions.values()
        for current in rows
        if current.served
        for one in rows
        if one is current or not one.served
    }
