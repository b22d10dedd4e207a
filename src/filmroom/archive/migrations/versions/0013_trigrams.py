"""SQLite's trigram indexes, with which the search box finds a part of a name without a scan."""

from alembic import op

revision = "0013"
down_revision = "0012"

_SEARCHED = {"patients": "search_text", "studies": "search_text", "study_terms": "key"}


def upgrade() -> None:
    if op.get_bind().dialect.name != "sqlite":
        return
    for table, column in _SEARCHED.items():
        index = f"trigrams_{table}"
        add = f'INSERT INTO {index} (rowid, "{column}") VALUES (NEW.id, NEW."{column}");'
        remove = (
            f'INSERT INTO {index} ({index}, rowid, "{column}") '
            f"VALUES ('delete', OLD.id, OLD.\"{column}\");"
        )
        op.execute(
            f'CREATE VIRTUAL TABLE {index} USING fts5("{column}", content={table}, '
            "content_rowid=id, tokenize='trigram case_sensitive 1', detail=none, columnsize=0)"
        )
        op.execute(f"INSERT INTO {index} ({index}) VALUES ('rebuild')")
        # A migration that rebuilds one of these tables must make its triggers again.
        for name, event, deeds in (
            ("insert", "INSERT", add),
            ("delete", "DELETE", remove),
            ("update", f'UPDATE OF id, "{column}"', remove + add),
        ):
            op.execute(f"CREATE TRIGGER {index}_{name} AFTER {event} ON {table} BEGIN {deeds} END")
