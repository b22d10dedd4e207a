"""Corrections of identity, and the bin."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def texts(names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text(), nullable=False) for name in names.split()]


def index(table: str, *columns: str) -> None:
    op.create_index(f"ix_{table}_{'_'.join(columns)}", table, list(columns))


def upgrade() -> None:
    for table, name in (("patients", "sent"), ("studies", "sent"), ("studies", "stamp")):
        op.add_column(table, sa.Column(name, sa.Text()))
    for table, name in (
        *(("patients", "joined"), ("studies", "joined"), ("studies", "origin")),
        *(("instances", "home"), ("flags", "other"), ("corrections", "change")),
    ):
        op.add_column(table, sa.Column(name, ID))
    op.add_column(
        "studies", sa.Column("hidden", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.drop_index("ix_studies_StudyInstanceUID_patient", "studies")
    index("studies", "StudyInstanceUID", "patient")
    index("studies", "origin")
    index("patients", "joined")
    op.create_table(
        "changes",
        sa.Column("id", ID, primary_key=True),
        *texts("kind subject target content summary author reason undone_by undo_reason"),
        sa.Column("made_at", sa.Double(), nullable=False),
        sa.Column("undone_at", sa.Double()),
    )
    index("changes", "subject")
    index("changes", "kind")
    index("changes", "undone_at")
    op.create_table(
        "reviews",
        sa.Column("id", ID, primary_key=True),
        sa.Column("change", ID, nullable=False),
        *texts("subject detail"),
    )
    index("reviews", "change")
    index("reviews", "subject", "detail")
    op.create_table(
        "binned",
        sa.Column("id", ID, primary_key=True, autoincrement=False),
        sa.Column("change", ID, nullable=False),
    )
    index("binned", "change")
    for table, moments in (("touched_patients", ""), ("emptied", "emptied_at")):
        op.create_table(
            table,
            sa.Column("key", sa.Text(), primary_key=True),
            sa.Column("pending", sa.Boolean(), nullable=False),
            *(sa.Column(name, sa.Double(), nullable=False) for name in moments.split()),
        )
        index(table, "pending")
    op.execute(
        "INSERT INTO touched_patients (key, pending) "
        "SELECT key, true FROM patients WHERE key IN (SELECT subject FROM corrections)"
    )
