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
_Id = BigInteger().with_variant(Integer, "sqlite")


def _table(name: str, *parts: Any) -> Table:
    return Table(name, metadata, Column("id", _Id, primary_key=True), *parts)


def _column(name: str, kind: Any = Text, **options: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **options)


def _link(name: str, table: str, *, nullable: bool = False, **options: Any) -> Column[Any]:
    return Column(name, _Id, ForeignKey(f"{table}.id"), nullable=nullable, **options)


def _attributes(level: Level) -> list[Column[Any]]:
    columns = []
    for attribute in STORED_AT[level]:
        columns.append(_column(attribute.keyword))
        for name in attribute.key_columns:
            columns.append(Column(name, Double) if attribute.is_number else _column(name))
    return columns


# The ledger: every object that was acknowledged. It outlives a reindex, so a loss stays visible.
objects = _table(
    "objects",
    _column("key"),
    _column("checksum"),
    _column("transfer_syntax"),
    _column("length", BigInteger),
    _column("received_at", Double),
    _column("source"),
    Index(None, "checksum", "transfer_syntax", unique=True),
)

# The image index, from here to `stored_syntaxes`, can be rebuilt from the objects.
patients = _table(
    "patients",
    _column("key", unique=True),
    _column("search_text"),
    *_attributes(Level.PATIENT),
    # Set by corrections: its values as they were sent, and the patient that it is now part of.
    Column("sent", Text),
    Column("joined", _Id, index=True),
    Index(None, "PatientID"),
    Index(None, "PatientName_key"),
    Index(None, "PatientName_scripts"),
)

studies = _table(
    "studies",
    _column("key", unique=True),
    _link("patient", "patients", index=True),
    _column("search_text"),
    *_attributes(Level.STUDY),
    # Set by corrections: its values and its patient as they were sent, what its files are told
    # on the way out, and the study with the same UID that now holds its instances.
    Column("sent", Text),
    Column("origin", _Id, index=True),
    Column("stamp", Text),
    Column("joined", _Id),
    # All of its instances are in the bin, or in the study that it has joined.
    _column("hidden", Boolean, server_default=false()),
    Index(None, "StudyInstanceUID", "patient"),
    Index(None, "StudyDate_key", "StudyTime_key"),
    Index(None, "AccessionNumber"),
    Index(None, "search_text"),
)
# Only the few that are hidden, or SQLite would take it for a quick way to all the others.
_HIDDEN = studies.c.hidden == true()
Index(None, studies.c.hidden, sqlite_where=_HIDDEN, postgresql_where=_HIDDEN)

series = _table(
    "series",
    _link("study", "studies", index=True),
    _column("served_count", Integer),
    *_attributes(Level.SERIES),
    Index(None, "SeriesInstanceUID", "study", unique=True),
    Index(None, "Modality", "study"),
)

instances = Table(
    "instances",
    metadata,
    _link("id", "objects", primary_key=True, autoincrement=False),
    _link("series", "series", index=True),
    _column("served", Boolean),
    _column("fidelity", Integer),
    _column("guessed_charset"),
    # A row of `descriptions`, if the patient is an animal.
    Column("description", _Id),
    # The series that it was filed in, if its study has since joined another.
    Column("home", _Id),
    *_attributes(Level.IMAGE),
    Index(None, "SOPInstanceUID"),
)

descriptions = _table("descriptions", _column("digest", unique=True), _column("content"))

# What is known of each study's animal, corrections included, in the form that a search needs.
study_terms = _table(
    "study_terms",
    _link("study", "studies"),
    *map(_column, ("field", "text", "key", "source")),
    Index(None, "study", "field"),
    Index("ix_study_terms_field_key", "field", "key", "study"),
)

flags = _table(
    "flags",
    _link("patient", "patients"),
    _link("study", "studies", nullable=True, index=True),
    _column("kind"),
    _column("detail"),
    # The patient that it speaks of, besides its own.
    Column("other", _Id),
    Index(None, "patient", "detail"),
)

# Lets C-GET agree on the syntax that the archive holds before it knows what will be asked for.
stored_syntaxes = Table(
    "stored_syntaxes",
    metadata,
    _column("sop_class", primary_key=True),
    _column("transfer_syntax", primary_key=True),
)

devices = _table(
    "devices",
    Column("name", Text, unique=True),
    _column("ae_title"),
    _column("host"),
    Column("port", Integer),
    _column("approved", Boolean),
    _column("charset"),
    Column("last_seen", Double),
    _column("worklist_charset"),
    _column("own_station_only", Boolean),
    _column("tls", Boolean, server_default=false()),
    _column("fingerprint", server_default=""),
    Index(None, "ae_title", "host", unique=True),
)
# A removed device's number must never come to mean a stranger.
devices.dialect_options["sqlite"]["autoincrement"] = True

connections = _table(
    "connections",
    _column("started_at", Double),
    _column("address"),
    _column("calling_ae"),
    _column("called_ae"),
    _column("summary"),
    _column("problems"),
)

users = _table(
    "users",
    _column("name"),
    _column("name_key", unique=True),
    _column("role"),
    _column("password_hash"),
    _column("created_at", Double),
)

# Sessions, API tokens and one-time links. Only a hash of each secret is kept.
credentials = _table(
    "credentials",
    _column("kind"),
    _column("secret_hash", unique=True),
    _link("user", "users", nullable=True, index=True),
    _column("name"),
    _column("role"),
    _column("created_at", Double),
    Column("expires_at", Double),
)

login_failures = _table(
    "login_failures",
    _column("name_key", index=True),
    _column("address", index=True),
    _column("failed_at", Double),
)

# From here on by key and not by link, so that a reindex leaves them alone.
corrections = _table(
    "corrections",
    _column("subject", index=True),
    *map(_column, ("field", "author")),
    Column("text", Text),
    # The edit of a patient that it is part of, if any.
    Column("change", _Id),
    _column("made_at", Double),
)

drafts = _table(
    "drafts",
    _column("study_key", unique=True),
    *map(_column, ("report_uid", "revision", "content", "editor")),
    _column("saved_at", Double),
)

report_templates = _table(
    "report_templates",
    _column("name", unique=True),
    *map(_column, ("findings", "conclusions", "recommendations")),
)

# At most one row.
letterhead = _table("letterhead", _column("name"), _column("address"), _column("logo", LargeBinary))
