"""The index's tables. A change here needs a migration; a test compares the two."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
    true,
)

from filmroom.archive.attributes import STORED_AT, Level

metadata = MetaData(
    naming_convention={
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
    }
)

# SQLite numbers rows by itself only in a column that is spelled INTEGER.
RowId = BigInteger().with_variant(Integer, "sqlite")


def new_table(name: str, *parts: Any) -> Table:
    return Table(name, metadata, Column("id", RowId, primary_key=True), *parts)


def required(name: str, kind: Any = Text, **options: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **options)


def _link(name: str, table: str, *, nullable: bool = False, **options: Any) -> Column[Any]:
    return Column(name, RowId, ForeignKey(f"{table}.id"), nullable=nullable, **options)


def _attributes(level: Level) -> list[Column[Any]]:
    columns = []
    for attribute in STORED_AT[level]:
        columns.append(required(attribute.keyword))
        for name in attribute.key_columns:
            columns.append(Column(name, Double) if attribute.is_number else required(name))
    return columns


# The ledger: every object that was acknowledged. It outlives a reindex, so a loss stays visible.
objects = new_table(
    "objects",
    required("key"),
    required("checksum"),
    required("transfer_syntax"),
    required("length", BigInteger),
    required("received_at", Double),
    required("source"),
    Index(None, "checksum", "transfer_syntax", unique=True),
)

# The image index, from here to `stored_syntaxes`, can be rebuilt from the objects.
patients = new_table(
    "patients",
    required("key", unique=True),
    required("search_text"),
    *_attributes(Level.PATIENT),
    # Set by corrections: its values as they were sent, and the patient that it is now part of.
    Column("sent", Text),
    Column("joined", RowId, index=True),
    Index(None, "PatientID"),
    Index(None, "PatientName_key"),
    Index(None, "PatientName_scripts"),
)

studies = new_table(
    "studies",
    required("key", unique=True),
    _link("patient", "patients", index=True),
    required("search_text"),
    *_attributes(Level.STUDY),
    # Set by corrections: its values and its patient as they were sent, what its files are told
    # on the way out, and the study with the same UID that now holds its instances.
    Column("sent", Text),
    Column("origin", RowId, index=True),
    Column("stamp", Text),
    Column("joined", RowId),
    # All of its instances are in the bin, or in the study that it has joined.
    required("hidden", Boolean, server_default=false()),
    Index(None, "StudyInstanceUID", "patient"),
    Index(None, "StudyDate_key", "StudyTime_key"),
    Index(None, "AccessionNumber"),
    Index(None, "search_text"),
)
# Only the few that are hidden, or SQLite would take it for a quick way to all the others.
_HIDDEN = studies.c.hidden == true()
Index(None, studies.c.hidden, sqlite_where=_HIDDEN, postgresql_where=_HIDDEN)

series = new_table(
    "series",
    _link("study", "studies", index=True),
    required("served_count", Integer),
    *_attributes(Level.SERIES),
    Index(None, "SeriesInstanceUID", "study", unique=True),
    Index(None, "Modality", "study"),
)

instances = Table(
    "instances",
    metadata,
    _link("id", "objects", primary_key=True, autoincrement=False),
    _link("series", "series", index=True),
    required("served", Boolean),
    required("fidelity", Integer),
    required("guessed_charset"),
    # A row of `descriptions`, if the patient is an animal.
    Column("description", RowId),
    # The series that it was filed in, if its study has since joined another.
    Column("home", RowId),
    *_attributes(Level.IMAGE),
    Index(None, "SOPInstanceUID"),
)

descriptions = new_table("descriptions", required("digest", unique=True), required("content"))

# What is known of each study's animal, corrections included, in the form that a search needs.
study_terms = new_table(
    "study_terms",
    _link("study", "studies"),
    *map(required, ("field", "text", "key", "source")),
    Index(None, "study", "field"),
    Index("ix_study_terms_field_key", "field", "key", "study"),
)

# How the names of SQLite's full-text tables begin. Triggers fill them (migration 0013).
TRIGRAMS = "trigrams_"

flags = new_table(
    "flags",
    _link("patient", "patients"),
    _link("study", "studies", nullable=True, index=True),
    required("kind"),
    required("detail"),
    # The patient that it speaks of, besides its own.
    Column("other", RowId),
    Index(None, "patient", "detail"),
)

# Lets C-GET agree on the syntax that the archive holds before it knows what will be asked for.
stored_syntaxes = Table(
    "stored_syntaxes",
    metadata,
    required("sop_class", primary_key=True),
    required("transfer_syntax", primary_key=True),
)

devices = new_table(
    "devices",
    Column("name", Text, unique=True),
    required("ae_title"),
    required("host"),
    Column("port", Integer),
    required("approved", Boolean),
    required("charset"),
    Column("last_seen", Double),
    required("worklist_charset"),
    required("own_station_only", Boolean),
    required("tls", Boolean, server_default=false()),
    required("fingerprint", server_default=""),
    Index(None, "ae_title", "host", unique=True),
)
# A removed device's number must never come to mean a stranger.
devices.dialect_options["sqlite"]["autoincrement"] = True

connections = new_table(
    "connections",
    required("started_at", Double),
    required("address"),
    required("calling_ae"),
    required("called_ae"),
    required("summary"),
    required("problems"),
)

users = new_table(
    "users",
    required("name"),
    required("name_key", unique=True),
    required("role"),
    required("password_hash"),
    required("created_at", Double),
)

# Sessions, API tokens and one-time links. Only a hash of each secret is kept.
credentials = new_table(
    "credentials",
    required("kind"),
    required("secret_hash", unique=True),
    _link("user", "users", nullable=True, index=True),
    required("name"),
    required("role"),
    required("created_at", Double),
    Column("expires_at", Double),
)

login_failures = new_table(
    "login_failures",
    required("name_key", index=True),
    required("address", index=True),
    required("failed_at", Double),
)

# From here on by key and not by link, so that a reindex leaves them alone.
corrections = new_table(
    "corrections",
    required("subject", index=True),
    *map(required, ("field", "author")),
    Column("text", Text),
    # The edit of a patient that it is part of, if any.
    Column("change", RowId),
    required("made_at", Double),
)

drafts = new_table(
    "drafts",
    required("study_key", unique=True),
    *map(required, ("report_uid", "revision", "content", "editor")),
    required("saved_at", Double),
)

report_templates = new_table(
    "report_templates",
    required("name", unique=True),
    *map(required, ("findings", "conclusions", "recommendations")),
)

# At most one row.
letterhead = new_table(
    "letterhead", required("name"), required("address"), required("logo", LargeBinary)
)
