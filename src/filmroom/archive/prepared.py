"""Statements on the path of every instance or request. SQLAlchemy would triple their time."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import ClauseElement, Connection


class Prepared:
    """Compiled once per kind of database. Values must be of types that its driver knows."""

    def __init__(self, statement: ClauseElement) -> None:
        self._statement = statement
        self._compiled: dict[str, tuple[str, list[str] | None]] = {}

    def run(self, db: Connection, values: Mapping[str, object]) -> list[Any]:
        """Its rows, as tuples. Every call must give the same names."""
        if db.dialect.name not in self._compiled:
            compiled: Any = self._statement.compile(db, column_keys=list(values))
            self._compiled[db.dialect.name] = str(compiled), compiled.positiontup
        text, order = self._compiled[db.dialect.name]
        cursor = db.connection.cursor()
        cursor.execute(text, values if order is None else [values[name] for name in order])
        return list(cursor.fetchall()) if cursor.description else []
