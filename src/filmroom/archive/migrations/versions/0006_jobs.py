"""Durable jobs, and our requests for storage commitment."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", ID, primary_key=True),
        *(sa.Column(n, sa.Text(), nullable=False) for n in ("kind", "key", "details", "problem")),
        *(sa.Column(name, sa.Double(), nullable=False) for name in ("created_at", "due_at")),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.UniqueConstraint("key", name="uq_jobs_key"),
    )
    op.create_index("ix_jobs_due_at", "jobs", ["due_at"])
    op.create_table(
        "awaited_commitments",
        sa.Column("id", ID, primary_key=True),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("transaction_uid", "answer")),
        sa.Column("asked_at", sa.Double(), nullable=False),
        sa.UniqueConstraint("transaction_uid", name="uq_awaited_commitments_transaction_uid"),
    )
