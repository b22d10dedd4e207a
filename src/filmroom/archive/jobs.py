"""Work that must outlast a restart. Any process that has the archive open may claim it.

A claim is a short lease that its worker renews. Writers take turns across all nodes, so reading
a job and then changing it in one `writing()` is safe.
"""

import secrets
import threading
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, func, or_, select, update

from filmroom.archive.database import Database
from filmroom.archive.job import Job, State, as_columns, find_job, insert_job, job_of
from filmroom.archive.job_schema import forwards, jobs
from filmroom.errors import ConflictError, FilmroomError, NotFoundError

__all__ = ["Counts", "Job", "JobFailedError", "JobLostError", "Jobs", "State", "news"]

LONGEST_PAUSE, LEASE_SECONDS = 600.0, 30.0
_HISTORY_SECONDS = 7 * 86400
IS_OPEN = jobs.c.state.in_([State.WAITING.value, State.RUNNING.value])
_IS_OVER = jobs.c.state.in_([State.DONE.value, State.CANCELLED.value])
_IS_RETRYING = IS_OPEN & (jobs.c.problem != "")

# Wakes this process's worker. Others find a new job when they next look.
news = threading.Event()


class JobFailedError(FilmroomError):
    """Raised by a job that it is useless or harmful to try again unasked."""


class JobLostError(Exception):
    """The job was cancelled, or another node has taken it over. Its worker must stop."""


@dataclass(frozen=True)
class Counts:
    waiting: int
    running: int
    # Of those two, how many failed at their last attempt.
    retrying: int
    failed: int


class Jobs:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self, kind: str, key: str, details: Mapping[str, Any], *, pause: float = 0, title: str = ""
    ) -> Job:
        """Takes the place of a job with the same key."""
        job = Job(kind=kind, key=key, details=dict(details), title=title)
        with self._database.writing() as db:
            db.execute(delete(jobs).filter_by(key=key))
            job = insert_job(db, replace(job, due_at=job.created_at + pause))
        news.set()
        return job

    def ensure(self, kind: str, key: str, *, pause: float = 0, title: str = "") -> Job:
        """For recurring work, which every node asks for: one that waits or runs is left alone."""
        with self._database.writing() as db:
            if (known := find_job(db, key=key)) and known.is_open:
                return known
            db.execute(delete(jobs).filter_by(key=key))
            job = insert_job(db, Job(kind=kind, key=key, title=title, due_at=time.time() + pause))
        news.set()
        return job

    def begin(self, job: Job) -> Job:
        """Adds it, claimed by the caller. If its lane has an open job, returns that instead."""
        with self._database.writing() as db:
            rival = select(jobs).where(IS_OPEN, jobs.c.lane == job.lane)
            if job.lane and (row := db.execute(rival).mappings().first()):
                return job_of(row)
            return insert_job(db, replace(job, **_claimed(db, job)))

    def find(self, key: str) -> Job | None:
        with self._database.reading() as db:
            return find_job(db, key=key)

    def get(self, job_id: int) -> Job:
        with self._database.reading() as db:
            return _get(db, job_id)

    def all(self) -> list[Job]:
        """Those that wait, run or have failed."""
        return self._where(~_IS_OVER, jobs.c.id)

    def troubled(self, most: int = 100) -> list[Job]:
        """Those that have failed, for good or at their last attempt. Oldest first."""
        return self._where((jobs.c.state == State.FAILED.value) | _IS_RETRYING, jobs.c.id, most)

    def in_state(self, state: State, most: int) -> list[Job]:
        """The last to have ended come first, and otherwise the oldest."""
        order = func.coalesce(-jobs.c.ended_at, jobs.c.created_at)
        return self._where(jobs.c.state == state.value, order, most)

    def _where(self, which: ColumnElement[bool], order: Any, most: int | None = None) -> list[Job]:
        with self._database.reading() as db:
            rows = db.execute(select(jobs).where(which).order_by(order).limit(most))
            return list(map(job_of, rows.mappings()))

    def counts(self, kind: str = "") -> Counts:
        waiting, running, failed = (
            jobs.c.state == state.value for state in (State.WAITING, State.RUNNING, State.FAILED)
        )
        each = select(*map(func.count().filter, (waiting, running, _IS_RETRYING, failed)))
        with self._database.reading() as db:
            row = db.execute(each.where(jobs.c.kind == kind) if kind else each).one()
        return Counts(*map(int, list(row)))

    def claim(self, kinds: Collection[str], *, but: Collection[int] = ()) -> Job | None:
        """The job that has been due longest, or whose worker has stopped renewing its lease."""
        with self._database.reading() as db:
            if _next(db, kinds, but) is None:
                return None
        with self._database.writing() as db:
            if (job := _next(db, kinds, but)) is None:
                return None
            taken = _claimed(db, job)
            db.execute(update(jobs).filter_by(id=job.id), as_columns(taken))
        return replace(job, **taken)

    def renew(self, job: Job, **changes: Any) -> None:
        """Extends the lease, or raises `JobLostError`."""
        with self._database.writing() as db:
            if not change(db, job, held_until=_lease_clock(db) + LEASE_SECONDS, **changes):
                raise JobLostError

    def progress(
        self, job: Job, done: int, total: int, report: Mapping[str, Any] | None = None
    ) -> None:
        """One synced write, so at most about once a second. It may raise `JobLostError`."""
        noted = {} if report is None else {"report": dict(report)}
        self.renew(job, done=done, total=total, **noted)

    def postpone(self, job: Job, pause: float, problem: str = "") -> None:
        """Without a problem, its attempts are counted anew."""
        later = {"due_at": time.time() + pause} | ({} if problem else {"attempts": 0})
        with self._database.writing() as db:
            change(db, job, state=State.WAITING, claim="", problem=problem, **later)
        news.set()

    def fail(self, job: Job, problem: str) -> None:
        with self._database.writing() as db:
            change(db, job, state=State.FAILED, claim="", problem=problem, ended_at=time.time())
        news.set()

    def finish(self, job: Job) -> None:
        with self._database.writing() as db:
            finish(db, job)
        news.set()

    def hurry(self, job_id: int) -> Job:
        """Ends its pause, or gives one that has failed a new start."""
        with self._database.writing() as db:
            job = _get(db, job_id)
            if job.state in (State.DONE, State.CANCELLED):
                raise ConflictError(f"this job is {job.state}, so there is nothing to try")
            if job.state is not State.RUNNING:
                change(db, job, state=State.WAITING, due_at=time.time(), ended_at=None)
            job = _get(db, job_id)
        news.set()
        return job

    def hurry_lane(self, lane: str) -> None:
        waiting = update(jobs).filter_by(lane=lane, state=State.WAITING.value)
        with self._database.writing() as db:
            db.execute(waiting.where(_IS_RETRYING).values(due_at=time.time()))

    def dismiss_failures(self, lane: str) -> None:
        """For work that a later job has made good."""
        failed = update(jobs).filter_by(lane=lane, state=State.FAILED.value)
        with self._database.writing() as db:
            db.execute(failed.values(state=State.CANCELLED.value))

    def cancel(self, job_id: int) -> Job:
        """A worker notices when it next reports its progress."""
        with self._database.writing() as db:
            if (job := _get(db, job_id)).state is State.DONE:
                raise ConflictError("this job is done already")
            change(db, job, state=State.CANCELLED, claim="", ended_at=time.time())
            db.execute(delete(forwards).filter_by(job=job_id))
            return _get(db, job_id)


def change(db: Connection, job: Job, **values: Any) -> bool:
    """False, and nothing is changed, if the job has passed into other hands."""
    same = update(jobs).filter_by(id=job.id, claim=job.claim).where(~_IS_OVER)
    return bool(db.execute(same.values(as_columns(values))).rowcount)


def finish(db: Connection, job: Job) -> None:
    now = time.time()
    change(db, job, state=State.DONE, claim="", problem="", ended_at=now)
    is_stale = (jobs.c.title == "") | (jobs.c.ended_at < now - _HISTORY_SECONDS)
    db.execute(delete(jobs).where(_IS_OVER, is_stale))


def _get(db: Connection, job_id: int) -> Job:
    if not 0 < job_id < 2**63 or (job := find_job(db, id=job_id)) is None:
        raise NotFoundError(f"there is no job {job_id}")
    return job


def _lease_clock(db: Connection) -> float:
    """The database server's, as the nodes' own clocks may disagree."""
    if db.dialect.name == "postgresql":
        return float(db.execute(select(func.date_part("epoch", func.clock_timestamp()))).one()[0])
    return time.time()


def _claimed(db: Connection, job: Job) -> dict[str, Any]:
    lease = {"claim": secrets.token_hex(8), "held_until": _lease_clock(db) + LEASE_SECONDS}
    return lease | {"state": State.RUNNING, "attempts": job.attempts + 1}


def _next(db: Connection, kinds: Collection[str], but: Collection[int]) -> Job | None:
    now, clock = time.time(), _lease_clock(db)
    is_running = jobs.c.state == State.RUNNING.value
    # Each upper bound is for a clock that has been set back. Long pauses are meant.
    is_held = jobs.c.held_until.between(clock, clock + 2 * LEASE_SECONDS)
    is_stuck = (jobs.c.problem != "") & (jobs.c.due_at > now + 2 * LONGEST_PAUSE)
    is_due = (jobs.c.state == State.WAITING.value) & or_(jobs.c.due_at <= now, is_stuck)
    busy = select(jobs.c.lane).where(is_running, is_held, jobs.c.lane != "").correlate(None)
    free = select(jobs).where(
        IS_OPEN,
        is_due | (is_running & ~is_held),
        jobs.c.kind.in_(kinds),
        jobs.c.id.not_in(but),
        jobs.c.lane.not_in(busy),
    )
    row = db.execute(free.order_by(jobs.c.due_at).limit(1)).mappings().first()
    return job_of(row) if row else None
