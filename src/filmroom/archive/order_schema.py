"""The tables of orders. They name studies by key, so that a reindex leaves them alone."""

from sqlalchemy import Column, Double, Index, Integer

from filmroom.archive.schema import new_table, required

orders = new_table(
    "orders",
    *map(required, ("content", "state", "reason", "created_by", "study_key")),
    required("created_at", Double),
    required("changed_at", Double),
    # Of what was given, before the gaps were filled: all of it, and what names the step.
    required("fingerprint", index=True),
    required("identity", index=True),
    # Copied from the content.
    required("study_uid", index=True),
    required("accession", index=True),
    *map(required, ("date", "time", "search_text")),
    Index(None, "state", "date"),
    Index(None, "date"),
    Index(None, "study_key"),
)
# Accession numbers are made from the id, so it must never be used twice.
orders.dialect_options["sqlite"]["autoincrement"] = True

performed_steps = new_table(
    "performed_steps",
    required("uid", unique=True),
    *map(required, ("status", "content", "device")),
    required("changed_at", Double),
)

# Which orders a performed step is for.
performed_orders = new_table(
    "performed_orders",
    required("step_uid", index=True),
    required("order_id", Integer, index=True),
)

worklist_queries = new_table(
    "worklist_queries",
    Column("device", Integer, nullable=False, index=True),
    required("asked_at", Double),
    required("content"),
)
