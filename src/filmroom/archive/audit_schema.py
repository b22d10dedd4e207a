"""The audit trail and share links. They name studies by key, and outlive them."""

from sqlalchemy import Boolean, Column, Double, Index, Integer

from filmroom.archive.schema import new_table, required

# From the most telling to the least.
FILTERS = ("study_key", "patient_key", "outcome", "who", "action")

# Migration 0008 adds the triggers that refuse to change or remove a row.
audit = new_table(
    "audit",
    required("at", Double),
    *map(required, ("who", "entrance", "address", "action", "outcome", "detail")),
    # As they were then.
    *map(required, ("patient_key", "patient_id", "patient_name")),
    *map(required, ("study_key", "study_uid", "study_label")),
    Index(None, "at"),
    *(Index(None, name, "at") for name in FILTERS),
)

# Each name under which a patient is in the trail, so that a search need not read all entries.
audit_patients = new_table("audit_patients", required("patient_key", index=True), required("words"))

share_links = new_table(
    "share_links",
    required("secret_hash", unique=True),
    required("study_key", index=True),
    *map(required, ("recipient", "created_by")),
    required("download", Boolean),
    required("created_at", Double),
    required("expires_at", Double),
    Column("revoked_at", Double),
    required("openings", Integer),
    Column("opened_at", Double),
)
