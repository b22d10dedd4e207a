"""The tables of orders. They name studies by key, so that a reindex leaves them alone."""

from sqlalchemy import Column, Double, Index, Integer

from filmroom.archive.schema import _column, _table

orders = _table(
    "orders",
    *map(_column, ("content", "state", "reason", "created_by", "study_key")),
    _column("created_at", Double),
    _column("changed_at", Double),
    # Of what was given, before the gaps were filled: all of it, and what names the step.
    _column("fingerprint", index=True),
    _column("identity", index=True),
    # Copied from the content.
    _column("study_uid", index=True),
    _column("accession", index=True),
    *map(_column, ("date", "time", "search_text")),
    Index(None, "state", "date"),
    Index(None, "date"),
    Index(None, "study_key"),
)
# Accession numbers are made from the id, so it must never be used twice.
orders.dialect_options["sqlite"]["autoincrement"] = True

performed_steps = _table(
    "performed_steps",
    _column("uid", unique=True),
    *map(_column, ("status", "content", "device")),
    _column("changed_at", Double),
)

# Which orders a performed step is for.
performed_orders = _table(
    "performed_orders",
    _column("step_uid", index=True),
    _column("order_id", Integer, index=True),
)

worklist_queries = _table(
    "worklist_queries",
    Column("device", Integer, nullable=False, index=True),
    _column("asked_at", Double),
    _column("content"),
)
