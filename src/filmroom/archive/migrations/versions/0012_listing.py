"""Indexes that keep the study list quick in a large archive."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    hidden = sa.column("hidden") == sa.true()
    op.create_index(
        "ix_studies_hidden", "studies", ["hidden"], sqlite_where=hidden, postgresql_where=hidden
    )
    op.create_index("ix_studies_search_text", "studies", ["search_text"])
    op.create_index("ix_series_Modality_study", "series", ["Modality", "study"])
    op.create_index("ix_study_terms_study_field", "study_terms", ["study", "field"])
    op.drop_index("ix_study_terms_study", "study_terms")
    op.drop_index("ix_study_terms_field_key", "study_terms")
    op.create_index("ix_study_terms_field_key", "study_terms", ["field", "key", "study"])
