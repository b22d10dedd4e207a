"""Copies a whole index. Tables are found in the database, so that none can be forgotten."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from sqlalchemy import (
    Connection,
    Executable,
    MetaData,
    Row,
    column,
    func,
    inspect,
    select,
    table,
    text,
)

from filmroom.archive import schema
from filmroom.archive.credentials import Kind
from filmroom.archive.database import INDEX_FILE, Database
from filmroom.errors import StorageError

# They describe one database, and not the archive in it.
_OWN = ("alembic_version", "pairing")
# Nothing can be removed from these, and nothing refers to their rows. A copy is added to them.
_TRAIL = ("audit", "audit_patients")
# A server that was only started, or only called, leaves rows in these.
_HOUSEKEEPING = (
    *_TRAIL,
    *("identity", "check_round", "backups", "connections", "login_failures", "worklist_queries"),
)
_BATCH = 2000


def table_names(db: Connection) -> list[str]:
    names = inspect(db).get_table_names()
    return [name for name in names if name not in _OWN and not name.startswith(schema.TRIGRAMS)]


@contextmanager
def index_copy(database: Database, folder: Path) -> Iterator[Database]:
    """The index as it is at one moment, as a SQLite file in an empty folder."""
    with database.reading() as db:
        if is_sqlite := db.dialect.name == "sqlite":
            db.exec_driver_sql("VACUUM INTO ?", (str(folder / INDEX_FILE),))
    with closing(Database(folder)) as copy:
        if not is_sqlite:
            with database.snapshot() as source, copy.writing() as target:
                replace_rows(source, target)
            with copy.reading() as db:
                db.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
        elif faults := copy.faults():
            raise StorageError(
                f"the index is damaged ({faults[0]}), so it was not backed up. "
                "Restore the last backup, or run `filmroom reindex`"
            )
        yield copy


def replace_rows(source: Connection, target: Connection) -> None:
    """Into an index that holds no data, and reads them back. One of the two is SQLite."""
    found, sqlite = MetaData(), source if source.dialect.name == "sqlite" else target
    found.reflect(sqlite, only=table_names(sqlite))
    tables = found.sorted_tables
    for one in reversed(tables):
        if one.name not in _TRAIL:
            target.execute(one.delete())
    for one in tables:
        written = 0
        last = one.name in _TRAIL and target.scalar(select(func.max(one.c.id)))
        shifted = ((c + last).label("id") if last and c.name == "id" else c for c in one.c)
        for rows in _batches(source, select(*shifted).order_by(*one.primary_key)):
            target.execute(one.insert(), [row._asdict() for row in rows])
            written += _digest(rows)
        copied = select(one).where(one.c.id > last) if last else select(one)
        if written != sum(map(_digest, _batches(target, copied))):
            raise StorageError(f"the table {one.name} was not copied faithfully")
    for name, declared in schema.metadata.tables.items():
        if declared.dialect_options["sqlite"]["autoincrement"]:
            _carry_numbering(source, target, name)


def _batches(db: Connection, rows: Executable) -> Iterator[Sequence[Row[Any]]]:
    return db.execute(rows.execution_options(yield_per=_BATCH)).partitions()


def _digest(rows: Sequence[Row[Any]]) -> int:
    return sum(hash(tuple(row)) for row in rows)


def _carry_numbering(source: Connection, target: Connection, name: str) -> None:
    """Where the number of a row that was removed must never be given again."""
    sequence = "pg_get_serial_sequence(:name, 'id')"
    last = "SELECT seq FROM sqlite_sequence WHERE name = :name"
    if source.dialect.name != "sqlite":
        last = f"SELECT pg_sequence_last_value({sequence})"
    if not (number := source.scalar(text(last), {"name": name})):
        return
    statements = [f"SELECT setval({sequence}, :number)"]
    if target.dialect.name == "sqlite":
        statements = [
            "DELETE FROM sqlite_sequence WHERE name = :name",
            "INSERT INTO sqlite_sequence VALUES (:name, :number)",
        ]
    for statement in statements:
        target.execute(text(statement), {"name": name, "number": number})


def _has_rows(db: Connection, name: str) -> bool:
    return db.execute(select(1).select_from(table(name)).limit(1)).first() is not None


def tables_with_data(db: Connection) -> list[str]:
    """Those that hold anything that a person or a device put there."""
    starters = import_module("filmroom.archive.migrations.versions.0002_reporting").STARTERS
    templates = select(*schema.report_templates.c["name", "findings"])
    tokens = select(schema.credentials.c.id).where(schema.credentials.c.kind != Kind.SETUP_LINK)
    work = select(1).select_from(table("jobs")).where(column("kind") != "backup")
    saved = select(schema.devices.c.id).where(schema.devices.c.name.is_not(None))
    special = {
        "devices": db.scalar(saved.limit(1)) is not None,
        "report_templates": any(starters.get(name) != t for name, t in db.execute(templates).all()),
        "credentials": db.scalar(tokens.limit(1)) is not None,
        "jobs": db.scalar(work.limit(1)) is not None,
    }
    names = (name for name in table_names(db) if name not in _HOUSEKEEPING)
    return [name for name in names if special.get(name, _has_rows(db, name))]
