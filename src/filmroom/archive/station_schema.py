"""The acquisition station's tables. None links to the image index, so a reindex spares them."""

from sqlalchemy import Boolean, Column, Double, Integer

from filmroom.archive.schema import new_table, required

station_profiles = new_table(
    "station_profiles", required("name"), required("name_key", unique=True), required("settings")
)

# Whom each study that was captured here belongs to, even if its images only went into files.
captured_studies = new_table(
    "captured_studies",
    required("uid", unique=True),
    required("facts"),
    required("last_series", Integer),
)

# How each delivery has fared. The exposure and its destination are in a file of the same key.
outbox = new_table(
    "outbox",
    required("key", unique=True),
    *map(required, ("destination", "patient", "description", "problem")),
    required("queued_at", Double),
    required("attempts", Integer),
    required("due_at", Double),
    required("refused", Boolean),
    Column("delivered_at", Double),
)
