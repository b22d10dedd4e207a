"""Lets senders that finish at the same time share one commit, and so one sync of the index."""

import threading
from collections.abc import Callable
from contextvars import copy_context
from copy import copy
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from sqlalchemy import Connection

from filmroom.archive.database import Database
from filmroom.errors import StorageError

_Result = TypeVar("_Result")


@dataclass(eq=False)
class _Turn:
    work: Callable[[Connection], Any]
    # Held until the turn is over, or its thread is to lead.
    asleep: threading.Lock = field(default_factory=threading.Lock)
    is_over: bool = False
    # Of the commit that it was part of.
    failure: BaseException | None = None
    result: Any = None


class SharedCommits:
    """Nobody waits for company: the first thread commits at once, and the next for all who came."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self._lock = threading.Lock()
        self._turns: list[_Turn] = []  # the first one's thread leads

    def commit(self, work: Callable[[Connection], _Result]) -> _Result:
        """As `work` inside `Database.writing`. It may be begun twice, and in another thread."""
        context = copy_context()
        turn = _Turn(lambda db: context.run(work, db))
        turn.asleep.acquire()
        with self._lock:
            self._turns.append(turn)
            must_wait = len(self._turns) > 1
        if must_wait:
            self._wait(turn)
        if not turn.is_over:
            is_alone = self._lead()
            if turn.failure and (is_alone or not isinstance(turn.failure, Exception)):
                raise turn.failure
        if isinstance(turn.failure, StorageError) and not _is_refusal(turn.failure):
            raise copy(turn.failure) from turn.failure
        if turn.failure:  # the fault lay in someone's work, and must not harm the others
            with self.database.writing() as db:
                return work(db)
        return cast(_Result, turn.result)

    def _wait(self, turn: _Turn) -> None:
        try:
            turn.asleep.acquire()
        except BaseException:  # Ctrl+C
            self._leave([turn])
            raise

    def _lead(self) -> bool:
        """Says whether the leader was alone."""
        turns = list(self._turns)
        try:
            with self.database.writing() as db:
                for turn in (turns := list(self._turns)):
                    turn.result = turn.work(db)
        except BaseException as error:
            for turn in turns:
                turn.failure = error
        for turn in turns:
            turn.is_over = True
        self._leave(turns)
        return len(turns) == 1

    def _leave(self, turns: list[_Turn]) -> None:
        with self._lock:
            was_leading = bool(self._turns) and self._turns[0] in turns
            self._turns = [turn for turn in self._turns if turn not in turns]
            for turn in [*turns, *self._turns[:was_leading]]:
                if turn.asleep.locked():
                    turn.asleep.release()


def _is_refusal(failure: StorageError) -> bool:
    """Whether the database was well, and refused one statement for its values."""
    cause = getattr(failure.__cause__, "orig", failure.__cause__)
    # By name, as each driver has its own classes (PEP 249).
    return any(kind.__name__ in ("IntegrityError", "DataError") for kind in type(cause).__mro__)
