"""Orders, procedure steps and worklist queries."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def columns(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def create(table: str, *parts: Any, indexes: tuple[str, ...] = (), **options: Any) -> None:
    number = sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True)
    op.create_table(table, number, *parts, **options)
    for names in map(str.split, indexes):
        op.create_index(f"ix_{table}_{'_'.join(names)}", table, names)


def upgrade() -> None:
    found_by = ("study_key", "fingerprint", "identity", "study_uid", "accession", "date")
    create(
        "orders",
        *columns(sa.Text(), "content", "state", "reason", "created_by", "time", "search_text"),
        *columns(sa.Text(), *found_by),
        *columns(sa.Double(), "created_at", "changed_at"),
        indexes=(*found_by, "state date"),
        sqlite_autoincrement=True,
    )
    create(
        "performed_steps",
        *columns(sa.Text(), "uid", "status", "content", "device"),
        *columns(sa.Double(), "changed_at"),
        sa.UniqueConstraint("uid", name="uq_performed_steps_uid"),
    )
    create(
        "performed_orders",
        *columns(sa.Text(), "step_uid"),
        *columns(sa.Integer(), "order_id"),
        indexes=("step_uid", "order_id"),
    )
    create(
        "worklist_queries",
        *columns(sa.Integer(), "device"),
        *columns(sa.Double(), "asked_at"),
        *columns(sa.Text(), "content"),
        indexes=("device",),
    )
    for name, kind, default in (
        ("worklist_charset", sa.Text(), ""),
        ("own_station_only", sa.Boolean(), sa.false()),
    ):
        op.add_column("devices", sa.Column(name, kind, nullable=False, server_default=default))
