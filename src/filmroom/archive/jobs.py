"""Work that must outlast a restart. Any process that has the archive open may claim it."""

import json
import threading
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Double, Integer, RowMapping, delete, insert, or_, select, update

from filmroom.archive.database import Database
from filmroom.archive.schema import _column, _table

LONGEST_PAUSE = 600.0

jobs = _table(
    "jobs",
    _column("kind"),
    # Says what the work is, so that asking twice makes one job.
    _column("key", unique=True),
    _column("details"),
    _column("created_at", Double),
    _column("due_at", Double, index=True),
    _column("attempts", Integer),
    _column("problem"),
)

# Wakes this process's worker. Others find a new job when they next look.
news = threading.Event()


@dataclass(frozen=True)
class Job:
    id: int
    kind: str
    key: str
    details: dict[str, Any] = field(compare=False)
    created_at: float
    due_at: float
    attempts: int
    problem: str


def _job(row: RowMapping) -> Job:
    return Job(**{**row, "details": json.loads(row["details"])})


class Jobs:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, kind: str, key: str, details: Mapping[str, Any], *, pause: float = 0) -> Job:
        """Takes the place of a job with the same key."""
        now = time.time()
        row = {"kind": kind, "key": key, "details": json.dumps(details), "problem": ""}
        values = row | {"created_at": now, "due_at": now + pause, "attempts": 0}
        with self._database.writing() as db:
            db.execute(delete(jobs).filter_by(key=key))
            job = _job(db.execute(insert(jobs).returning(jobs), values).mappings().one())
        news.set()
        return job

    def all(self) -> list[Job]:
        with self._database.reading() as db:
            return list(map(_job, db.execute(select(jobs).order_by(jobs.c.id)).mappings()))

    def claim(self, kinds: Collection[str], *, but: Collection[int] = ()) -> Job | None:
        """The job that has been due longest. If its worker dies, it falls due again."""
        now = time.time()
        # The second case is a clock that has been set back.
        is_due = or_(jobs.c.due_at <= now, jobs.c.due_at > now + 2 * LONGEST_PAUSE)
        due = select(jobs.c.id).where(is_due, jobs.c.kind.in_(kinds), jobs.c.id.not_in(but))
        first = due.order_by(jobs.c.due_at).limit(1)
        with self._database.reading() as db:
            if db.scalar(first) is None:
                return None
        taken = {"due_at": now + LONGEST_PAUSE, "attempts": jobs.c.attempts + 1}
        claim = update(jobs).where(jobs.c.id == first.scalar_subquery(), is_due).values(taken)
        with self._database.writing() as db:
            row = db.execute(claim.returning(jobs)).mappings().first()
        return _job(row) if row else None

    def postpone(self, job: Job, pause: float, problem: str = "") -> None:
        with self._database.writing() as db:
            later = {"due_at": time.time() + pause, "problem": problem}
            db.execute(update(jobs).where(*_same(job)), later)
        news.set()

    def finish(self, job: Job) -> None:
        with self._database.writing() as db:
            db.execute(delete(jobs).where(*_same(job)))


def _same(job: Job) -> tuple[Any, ...]:
    """SQLite gives the number of a job that was replaced to its successor."""
    return jobs.c.id == job.id, jobs.c.created_at == job.created_at
