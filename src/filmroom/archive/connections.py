"""The connection log: one entry per association, in plain words."""

import json
import time
from dataclasses import dataclass, field

from sqlalchemy import delete, insert, select, update

from filmroom.archive.database import Database
from filmroom.archive.prepared import Prepared
from filmroom.archive.schema import connections

_KEPT = 10_000
_ADD = Prepared(insert(connections).returning(connections.c.id))


@dataclass(kw_only=True)
class LogEntry:
    id: int = 0
    started_at: float = field(default_factory=time.time)
    address: str
    calling_ae: str
    called_ae: str = ""
    summary: str = ""
    problems: list[str] = field(default_factory=list)


class ConnectionLog:
    def __init__(self, database: Database) -> None:
        self._database = database

    def save(self, entry: LogEntry) -> None:
        row = vars(entry) | {"problems": json.dumps(entry.problems)}
        del row["id"]
        # A device waits for this as it leaves, and nothing but troubleshooting rests on it.
        with self._database.writing(synced=False) as db:
            if entry.id:
                db.execute(update(connections).filter_by(id=entry.id), row)
                return
            ((number,),) = _ADD.run(db, row)
            if number % 100 == 0:
                db.execute(delete(connections).where(connections.c.id <= number - _KEPT))
        entry.id = number

    def latest(
        self, limit: int = 100, *, ae_title: str | None = None, only_problems: bool = False
    ) -> list[LogEntry]:
        statement = select(connections).order_by(connections.c.id.desc()).limit(limit)
        if ae_title is not None:
            statement = statement.filter_by(calling_ae=ae_title)
        if only_problems:
            statement = statement.where(connections.c.problems != "[]")
        with self._database.reading() as db:
            rows = db.execute(statement).mappings()
            return [LogEntry(**{**row, "problems": json.loads(row["problems"])}) for row in rows]
