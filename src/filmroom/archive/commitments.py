"""Our requests for storage commitment. The answer may reach another process than the asker."""

import json
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from sqlalchemy import Double, delete, insert, select, update

from filmroom.archive.database import Database
from filmroom.archive.schema import new_table, required

_ABANDONED_SECONDS = 7 * 86400

awaited_commitments = new_table(
    "awaited_commitments",
    required("transaction_uid", unique=True),
    required("asked_at", Double),
    required("answer"),
)


class AwaitedCommitments:
    def __init__(self, database: Database) -> None:
        self._database = database

    @contextmanager
    def awaiting(self, transaction_uid: str) -> Iterator[None]:
        table, now = awaited_commitments, time.time()
        with self._database.writing() as db:
            db.execute(delete(table).where(table.c.asked_at < now - _ABANDONED_SECONDS))
            db.execute(
                insert(table).values(transaction_uid=transaction_uid, asked_at=now, answer="")
            )
        try:
            yield
        finally:
            with self._database.writing() as db:
                db.execute(delete(table).filter_by(transaction_uid=transaction_uid))

    def record(self, transaction_uid: str, verdicts: Mapping[str, int]) -> bool:
        """False if nobody waits for this answer."""
        awaited = update(awaited_commitments).filter_by(transaction_uid=transaction_uid)
        with self._database.writing() as db:
            return bool(db.execute(awaited.values(answer=json.dumps(verdicts))).rowcount)

    def answer(self, transaction_uid: str) -> dict[str, int] | None:
        asked = select(awaited_commitments.c.answer).filter_by(transaction_uid=transaction_uid)
        with self._database.reading() as db:
            return json.loads(text) if (text := db.scalar(asked)) else None
