"""Devices that are called with TLS."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column(
        "devices", sa.Column("tls", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column("devices", sa.Column("fingerprint", sa.Text(), nullable=False, server_default=""))
