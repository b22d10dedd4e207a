"""Jobs, and forwarding. Nothing here links to the image index, so a reindex spares it."""

from sqlalchemy import Boolean, Column, Double, Index, Integer

from filmroom.archive.schema import RowId, new_table, required

jobs = new_table(
    "jobs",
    required("kind"),
    # Says what the work is, so that asking twice makes one job.
    required("key", unique=True),
    required("details"),
    required("created_at", Double),
    required("due_at", Double),
    required("attempts", Integer),
    *map(required, ("problem", "state", "title", "lane", "claim", "report")),
    required("held_until", Double),
    required("done", RowId),
    required("total", RowId),
    Column("ended_at", Double),
    Index(None, "state", "due_at"),
    Index(None, "lane"),
)

forward_rules = new_table(
    "forward_rules",
    # Devices. Without a sender, images from anywhere count.
    required("peer", RowId),
    Column("sender", RowId),
    # JSON lists. An empty one stands for all.
    *map(required, ("modalities", "species")),
    required("enabled", Boolean),
)

# What is owed, by an object's checksum. Without a job, the rule has yet to be held against it.
forwards = new_table(
    "forwards",
    required("rule", RowId),
    *map(required, ("checksum", "source")),
    Column("job", RowId, index=True),
    required("refusals", Integer, server_default="0"),
)

# Objects of one study that met a rule in all but their species, which may yet change.
forward_watches = new_table(
    "forward_watches",
    required("rule", RowId),
    required("checksum"),
    # A JSON list of checksums and sources.
    required("arrivals"),
    required("since", Double),
)

# A number on a page that was left open must never come to mean another job or rule.
for _numbered in (jobs, forward_rules, forwards):
    _numbered.dialect_options["sqlite"]["autoincrement"] = True
