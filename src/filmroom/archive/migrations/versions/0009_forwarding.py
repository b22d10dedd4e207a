"""Jobs that several nodes share, and forwarding rules."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def _texts(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text(), nullable=False) for name in names]


def upgrade() -> None:
    _renew_jobs()
    op.create_table(
        "forward_rules",
        sa.Column("id", ID, primary_key=True),
        sa.Column("peer", ID, nullable=False),
        sa.Column("sender", ID),
        *_texts("modalities", "species"),
        sa.Column("enabled", sa.Boolean(), nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "forwards",
        sa.Column("id", ID, primary_key=True),
        sa.Column("rule", ID, nullable=False),
        *_texts("checksum", "source"),
        sa.Column("job", ID),
        sa.Column("refusals", sa.Integer(), nullable=False, server_default="0"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_forwards_job", "forwards", ["job"])
    op.create_table(
        "forward_watches",
        sa.Column("id", ID, primary_key=True),
        sa.Column("rule", ID, nullable=False),
        *_texts("checksum", "arrivals"),
        sa.Column("since", sa.Double(), nullable=False),
    )


def _renew_jobs() -> None:
    """SQLite cannot add AUTOINCREMENT to a table, so it is made anew."""
    kept = "kind, key, details, problem, created_at, due_at, attempts"
    op.execute(f"CREATE TABLE earlier_jobs AS SELECT {kept} FROM jobs")
    op.drop_table("jobs")
    op.create_table(
        "jobs",
        sa.Column("id", ID, primary_key=True),
        *_texts("kind", "key", "details", "problem", "state", "title", "lane", "claim", "report"),
        *(
            sa.Column(name, sa.Double(), nullable=False)
            for name in ("created_at", "due_at", "held_until")
        ),
        sa.Column("attempts", sa.Integer(), nullable=False),
        *(sa.Column(name, ID, nullable=False) for name in ("done", "total")),
        sa.Column("ended_at", sa.Double()),
        sa.UniqueConstraint("key", name="uq_jobs_key"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_jobs_state_due_at", "jobs", ["state", "due_at"])
    op.create_index("ix_jobs_lane", "jobs", ["lane"])
    op.execute(
        f"INSERT INTO jobs ({kept}, state, title, lane, claim, report, held_until, done, total) "
        f"SELECT {kept}, 'waiting', '', '', '', '{{}}', 0, 0, 0 FROM earlier_jobs"
    )
    op.drop_table("earlier_jobs")
