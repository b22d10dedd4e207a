"""The audit trail and share links."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
REFUSAL = "the audit trail can only be added to"


def _texts(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text(), nullable=False) for name in names]


def upgrade() -> None:
    op.create_table(
        "audit",
        sa.Column("id", ID, primary_key=True),
        sa.Column("at", sa.Double(), nullable=False),
        *_texts("who", "entrance", "address", "action", "outcome", "detail"),
        *_texts("patient_key", "patient_id", "patient_name"),
        *_texts("study_key", "study_uid", "study_label"),
    )
    op.create_index("ix_audit_at", "audit", ["at"])
    for name in ("study_key", "patient_key", "outcome", "who", "action"):
        op.create_index(f"ix_audit_{name}_at", "audit", [name, "at"])
    op.create_table(
        "audit_patients", sa.Column("id", ID, primary_key=True), *_texts("patient_key", "words")
    )
    op.create_index("ix_audit_patients_patient_key", "audit_patients", ["patient_key"])
    for table in ("audit", "audit_patients"):
        for statement in _guards(op.get_bind().dialect.name, table):
            op.execute(statement)
    op.create_table(
        "share_links",
        sa.Column("id", ID, primary_key=True),
        *_texts("secret_hash", "study_key", "recipient", "created_by"),
        sa.Column("download", sa.Boolean(), nullable=False),
        *(sa.Column(name, sa.Double(), nullable=False) for name in ("created_at", "expires_at")),
        sa.Column("revoked_at", sa.Double()),
        sa.Column("openings", sa.Integer(), nullable=False),
        sa.Column("opened_at", sa.Double()),
        sa.UniqueConstraint("secret_hash", name="uq_share_links_secret_hash"),
    )
    op.create_index("ix_share_links_study_key", "share_links", ["study_key"])


def _guards(dialect: str, table: str) -> list[str]:
    if dialect == "postgresql":
        return [
            "CREATE OR REPLACE FUNCTION audit_refusal() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN RAISE EXCEPTION '{REFUSAL}'; END $$",
            f"CREATE TRIGGER {table}_kept BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION audit_refusal()",
        ]
    refuse = f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
    return [
        f"CREATE TRIGGER {table}_no_update BEFORE UPDATE ON {table} {refuse}",
        f"CREATE TRIGGER {table}_no_delete BEFORE DELETE ON {table} {refuse}",
        # INSERT OR REPLACE removes a row without firing the trigger above.
        f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} "
        f"WHEN EXISTS (SELECT 1 FROM {table} WHERE id = NEW.id) {refuse}",
    ]
