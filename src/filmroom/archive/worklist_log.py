"""Each device's latest worklist queries, and what it was answered."""

import json
import time
from dataclasses import asdict, dataclass, field

from sqlalchemy import delete, insert, select

from filmroom.archive.database import Database
from filmroom.archive.order_schema import worklist_queries

_KEPT = 50


@dataclass(kw_only=True)
class LoggedQuery:
    asked_at: float = field(default_factory=time.time)
    # In words. An empty list means that it asked for every order.
    keys: list[str] = field(default_factory=list)
    count: int = 0
    # The first of the entries that it got.
    entries: list[str] = field(default_factory=list)
    # Why the answer was empty, cut short or refused.
    explanation: str = ""
    failed: bool = False


class WorklistLog:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, device_id: int, query: LoggedQuery) -> None:
        table, content = worklist_queries, asdict(query)
        row = {"device": device_id, "asked_at": content.pop("asked_at")}
        surplus = select(table.c.id).filter_by(device=device_id).order_by(table.c.id.desc())
        with self._database.writing() as db:
            db.execute(insert(table), row | {"content": json.dumps(content)})
            db.execute(delete(table).where(table.c.id.in_(surplus.offset(_KEPT))))

    def of_device(self, device_id: int) -> list[LoggedQuery]:
        """Newest first."""
        own = select(worklist_queries).filter_by(device=device_id)
        with self._database.reading() as db:
            rows = db.execute(own.order_by(worklist_queries.c.id.desc()))
            return [LoggedQuery(asked_at=row.asked_at, **json.loads(row.content)) for row in rows]
