"""What a job is, and its row."""

import json
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from sqlalchemy import Connection, RowMapping, insert, select

from filmroom.archive.job_schema import jobs


class State(StrEnum):
    WAITING = "waiting"
    RUNNING = "running"
    # Not tried again until somebody asks, and listed until then.
    FAILED = "failed"
    DONE = "done"
    CANCELLED = "cancelled"


@dataclass(frozen=True, kw_only=True)
class Job:
    id: int = 0
    kind: str
    key: str
    details: dict[str, Any] = field(default_factory=dict, compare=False)
    # For people. A job that has one stays listed for a week after its end.
    title: str = ""
    # Of the jobs in one lane, one runs at a time, on whichever node.
    lane: str = ""
    state: State = State.WAITING
    created_at: float = field(default_factory=time.time)
    due_at: float = field(default_factory=time.time)
    ended_at: float | None = None
    attempts: int = 0
    # Why the last attempt failed.
    problem: str = ""
    done: int = 0
    total: int = 0
    # What its worker has noted, for those who ask and for the next attempt.
    report: dict[str, Any] = field(default_factory=dict, compare=False)
    # Names one attempt, which may change the job until another takes it over.
    claim: str = ""
    held_until: float = 0

    @property
    def is_open(self) -> bool:
        return self.state in (State.WAITING, State.RUNNING)


def job_of(row: RowMapping) -> Job:
    parsed = {name: json.loads(row[name]) for name in ("details", "report")}
    return Job(**{**row, **parsed, "state": State(row["state"])})


def as_columns(values: Mapping[str, Any]) -> dict[str, Any]:
    row = {name: json.dumps(v) if isinstance(v, dict) else v for name, v in values.items()}
    # A peer's words and a file's name can hold what a database cannot.
    return {
        name: v.encode(errors="replace").decode().replace("\0", "") if isinstance(v, str) else v
        for name, v in row.items()
    }


def insert_job(db: Connection, job: Job) -> Job:
    row = as_columns({name: value for name, value in vars(job).items() if name != "id"})
    return job_of(db.execute(insert(jobs).returning(jobs), row).mappings().one())


def find_job(db: Connection, **equal: object) -> Job | None:
    row = db.execute(select(jobs).filter_by(**equal)).mappings().first()
    return job_of(row) if row else None
