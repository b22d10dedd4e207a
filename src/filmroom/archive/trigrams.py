"""Checks and rebuilds SQLite's trigram indexes, in which damage could hide a patient."""

from sqlalchemy import Connection
from sqlalchemy.exc import DatabaseError, OperationalError

from filmroom.archive.schema import TRIGRAMS

_INDEXES = [TRIGRAMS + table for table in ("patients", "studies", "study_terms")]
# FTS5's list of segments (fts5_index.c). It must be readable even for a rebuild.
_STRUCTURE_ROW, _NO_SEGMENTS = 10, bytes(7)


def faults_in(db: Connection) -> list[str]:
    """SQLite's own check does not compare them with their tables. This needs a writer's turn."""
    faults = []
    for index in _present(db):
        try:
            db.exec_driver_sql(f"INSERT INTO {index} ({index}, rank) VALUES ('integrity-check', 1)")
        except DatabaseError as error:
            if isinstance(error, OperationalError):  # the disk failed, or is full
                raise
            faults.append(f"{index} does not match its table, which `filmroom reindex` mends")
    return faults


def refresh(db: Connection) -> None:
    """From SQLite 3.44, its check would take what a connection remembers of them for damage."""
    for index in _present(db):
        db.exec_driver_sql(f"SELECT rowid FROM {index} LIMIT 1").all()


def rebuild(db: Connection) -> None:
    for index in _present(db):
        reset = f"REPLACE INTO {index}_data VALUES (?, ?)"
        db.exec_driver_sql(reset, (_STRUCTURE_ROW, _NO_SEGMENTS))
        db.exec_driver_sql(f"INSERT INTO {index} ({index}) VALUES ('rebuild')")


def _present(db: Connection) -> list[str]:
    """None in PostgreSQL, or before migration 0013."""
    if db.dialect.name != "sqlite":
        return []
    names = set(db.exec_driver_sql("SELECT name FROM sqlite_master").scalars())
    return [index for index in _INDEXES if index in names]
