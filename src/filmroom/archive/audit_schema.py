"""The audit trail and share links. They name studies by key, and outlive them."""

from sqlalchemy import Boolean, Column, Double, Index, Integer

from filmroom.archive.schema import _column, _table

# From the most telling to the least.
FILTERS = ("study_key", "patient_key", "outcome", "who", "action")

# Migration 0008 adds the triggers that refuse to change or remove a row.
audit = _table(
    "audit",
    _column("at", Double),
    *map(_column, ("who", "entrance", "address", "action", "outcome", "detail")),
    # As they were then.
    *map(_column, ("patient_key", "patient_id", "patient_name")),
    *map(_column, ("study_key", "study_uid", "study_label")),
    Index(None, "at"),
    *(Index(None, name, "at") for name in FILTERS),
)

# Each name under which a patient is in the trail, so that a search need not read all entries.
audit_patients = _table("audit_patients", _column("patient_key", index=True), _column("words"))

share_links = _table(
    "share_links",
    _column("secret_hash", unique=True),
    _column("study_key", index=True),
    *map(_column, ("recipient", "created_by")),
    _column("download", Boolean),
    _column("created_at", Double),
    _column("expires_at", Double),
    Column("revoked_at", Double),
    _column("openings", Integer),
    Column("opened_at", Double),
)
