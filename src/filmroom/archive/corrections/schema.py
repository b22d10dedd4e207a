"""These tables name patients and studies by key, so that a reindex leaves them alone."""

from sqlalchemy import Boolean, Column, Double, Index, Table

from filmroom.archive.schema import _column, _Id, _table, metadata

# The history. What the index shows follows from the objects and from the rows that still stand.
changes = _table(
    "changes",
    _column("kind"),
    _column("subject", index=True),
    *map(_column, ("target", "content", "summary", "author", "reason")),
    _column("made_at", Double),
    *map(_column, ("undone_by", "undo_reason")),
    Column("undone_at", Double, index=True),
    Index(None, "kind"),
)

# Every patient key that a change has ever concerned. Arrivals for any other take the short way.
touched = Table(
    "touched_patients",
    metadata,
    _column("key", primary_key=True),
    # Corrected by an earlier release, which did not bring that into the index.
    _column("pending", Boolean, index=True),
)

reviews = _table(
    "reviews",
    _column("change", _Id, index=True),
    *map(_column, ("subject", "detail")),
    Index(None, "subject", "detail"),
)

binned = Table(
    "binned",
    metadata,
    _column("id", _Id, primary_key=True, autoincrement=False),  # the object's
    _column("change", _Id, index=True),
)

# Kept for ever, so that a file which turns up again is not taken for a lost image.
emptied = Table(
    "emptied",
    metadata,
    _column("key", primary_key=True),
    _column("emptied_at", Double),
    # Its file may still be there.
    _column("pending", Boolean, index=True),
)
