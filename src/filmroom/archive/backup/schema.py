"""What is known of backups and of the background check."""

from sqlalchemy import BigInteger, Column, Double, Table

from filmroom.archive.schema import _column, _table, metadata

# One row for each of the latest runs that ended. It was good if it has no problem.
backups = _table(
    "backups",
    *map(_column, ("destination", "snapshot", "problem")),
    _column("started_at", Double),
    _column("finished_at", Double),
    _column("objects", BigInteger),
)

damage = Table(
    "damage",
    metadata,
    _column("store", primary_key=True),
    _column("key", primary_key=True),
    _column("detail"),
    _column("found_at", Double),
)

# At most one row: how far the background check has come in this round.
check_round = _table(
    "check_round",
    _column("last_object", BigInteger),
    _column("last_film"),
    _column("done", BigInteger),
    _column("total", BigInteger),
    Column("started_at", Double),
    Column("finished_at", Double),
    _column("problem"),
)

# At most one row. Backups and migrations carry it along.
identity = _table(
    "identity",
    _column("mark"),
    # The command that has not finished filling this archive, and the object that it has reached.
    _column("filling"),
    _column("filled_to", BigInteger),
)
