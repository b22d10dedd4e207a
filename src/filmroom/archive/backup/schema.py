"""What is known of backups and of the background check."""

from sqlalchemy import BigInteger, Column, Double, Table

from filmroom.archive.schema import metadata, new_table, required

# One row for each of the latest runs that ended. It was good if it has no problem.
backups = new_table(
    "backups",
    *map(required, ("destination", "snapshot", "problem")),
    required("started_at", Double),
    required("finished_at", Double),
    required("objects", BigInteger),
)

damage = Table(
    "damage",
    metadata,
    required("store", primary_key=True),
    required("key", primary_key=True),
    required("detail"),
    required("found_at", Double),
)

# At most one row: how far the background check has come in this round.
check_round = new_table(
    "check_round",
    required("last_object", BigInteger),
    required("last_film"),
    required("done", BigInteger),
    required("total", BigInteger),
    Column("started_at", Double),
    Column("finished_at", Double),
    required("problem"),
)

# At most one row. Backups and migrations carry it along.
identity = new_table(
    "identity",
    required("mark"),
    # The command that has not finished filling this archive, and the object that it has reached.
    required("filling"),
    required("filled_to", BigInteger),
)
