"""Jobs, and forwarding. Nothing here links to the image index, so a reindex spares it."""

from sqlalchemy import Boolean, Column, Double, Index, Integer

from filmroom.archive.schema import _column, _Id, _table

jobs = _table(
    "jobs",
    _column("kind"),
    # Says what the work is, so that asking twice makes one job.
    _column("key", unique=True),
    _column("details"),
    _column("created_at", Double),
    _column("due_at", Double),
    _column("attempts", Integer),
    *map(_column, ("problem", "state", "title", "lane", "claim", "report")),
    _column("held_until", Double),
    _column("done", _Id),
    _column("total", _Id),
    Column("ended_at", Double),
    Index(None, "state", "due_at"),
    Index(None, "lane"),
)

forward_rules = _table(
    "forward_rules",
    # Devices. Without a sender, images from anywhere count.
    _column("peer", _Id),
    Column("sender", _Id),
    # JSON lists. An empty one stands for all.
    *map(_column, ("modalities", "species")),
    _column("enabled", Boolean),
)

# What is owed, by an object's checksum. Without a job, the rule has yet to be held against it.
forwards = _table(
    "forwards",
    _column("rule", _Id),
    *map(_column, ("checksum", "source")),
    Column("job", _Id, index=True),
    _column("refusals", Integer, server_default="0"),
)

# Objects of one study that met a rule in all but their species, which may yet change.
forward_watches = _table(
    "forward_watches",
    _column("rule", _Id),
    _column("checksum"),
    # A JSON list of checksums and sources.
    _column("arrivals"),
    _column("since", Double),
)

# A number on a page that was left open must never come to mean another job or rule.
for _numbered in (jobs, forward_rules, forwards):
    _numbered.dialect_options["sqlite"]["autoincrement"] = True
