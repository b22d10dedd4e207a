"""These tables name patients and studies by key, so that a reindex leaves them alone."""

from sqlalchemy import Boolean, Column, Double, Index, Table

from filmroom.archive.schema import RowId, metadata, new_table, required

# The history. What the index shows follows from the objects and from the rows that still stand.
changes = new_table(
    "changes",
    required("kind"),
    required("subject", index=True),
    *map(required, ("target", "content", "summary", "author", "reason")),
    required("made_at", Double),
    *map(required, ("undone_by", "undo_reason")),
    Column("undone_at", Double, index=True),
    Index(None, "kind"),
)

# Every patient key that a change has ever concerned. Arrivals for any other take the short way.
touched = Table(
    "touched_patients",
    metadata,
    required("key", primary_key=True),
    # Corrected by an earlier release, which did not bring that into the index.
    required("pending", Boolean, index=True),
)

reviews = new_table(
    "reviews",
    required("change", RowId, index=True),
    *map(required, ("subject", "detail")),
    Index(None, "subject", "detail"),
)

binned = Table(
    "binned",
    metadata,
    required("id", RowId, primary_key=True, autoincrement=False),  # the object's
    required("change", RowId, index=True),
)

# Kept for ever, so that a file which turns up again is not taken for a lost image.
emptied = Table(
    "emptied",
    metadata,
    required("key", primary_key=True),
    required("emptied_at", Double),
    # Its file may still be there.
    required("pending", Boolean, index=True),
)
