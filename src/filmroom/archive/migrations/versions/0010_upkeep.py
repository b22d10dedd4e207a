"""Backups and background checks."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "backups",
        sa.Column("id", ID, primary_key=True),
        *(sa.Column(n, sa.Text(), nullable=False) for n in ("destination", "snapshot", "problem")),
        *(sa.Column(n, sa.Double(), nullable=False) for n in ("started_at", "finished_at")),
        sa.Column("objects", sa.BigInteger(), nullable=False),
    )
    op.create_table(
        "damage",
        sa.Column("store", sa.Text(), primary_key=True),
        sa.Column("key", sa.Text(), primary_key=True),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("found_at", sa.Double(), nullable=False),
    )
    op.create_table(
        "check_round",
        sa.Column("id", ID, primary_key=True),
        *(sa.Column(n, sa.BigInteger(), nullable=False) for n in ("last_object", "done", "total")),
        *(sa.Column(n, sa.Text(), nullable=False) for n in ("last_film", "problem")),
        *(sa.Column(n, sa.Double()) for n in ("started_at", "finished_at")),
    )
    op.create_table(
        "identity",
        sa.Column("id", ID, primary_key=True),
        *(sa.Column(n, sa.Text(), nullable=False) for n in ("mark", "filling")),
        sa.Column("filled_to", sa.BigInteger(), nullable=False),
    )
