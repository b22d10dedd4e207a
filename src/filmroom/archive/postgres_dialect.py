"""Makes PostgreSQL keep, order and return values as SQLite does, whatever its locale."""

import re
from typing import Any

from psycopg.abc import Buffer
from psycopg.adapt import AdaptersMap, Dumper, Loader
from sqlalchemy import Column, Dialect, Integer, String
from sqlalchemy.dialects.postgresql.base import PGDDLCompiler
from sqlalchemy.dialects.postgresql.psycopg import PGCompiler_psycopg
from sqlalchemy.schema import CreateIndex

# A B-tree refuses an entry of over 2,704 bytes, and these would hold text of any length.
# SP-GiST has no such limit, and finds values and ranges as well.
OTHER_INDEXES = {
    "ix_patients_PatientName_key": 'USING spgist ("PatientName_key")',
    "ix_patients_PatientName_scripts": 'USING spgist ("PatientName_scripts")',
    "ix_studies_search_text": "USING spgist (search_text)",
    "ix_study_terms_field_key": "USING spgist (key)",
    "ix_login_failures_name_key": "USING spgist (name_key)",
    "ix_orders_accession": "USING spgist (accession)",
    "ix_orders_study_uid": "USING spgist (study_uid)",
    "ix_flags_patient_detail": "(patient)",
}


class _Definitions(PGDDLCompiler):
    def get_column_specification(self, column: Column[Any], **options: Any) -> str:
        text: str = super().get_column_specification(column, **options)  # type: ignore[no-untyped-call]
        # By code point. Matching by prefix takes a range, which a language's order would break.
        return f'{text} COLLATE "C"' if isinstance(column.type, String) else text

    def visit_create_index(self, create: CreateIndex, *given: Any, **options: Any) -> str:
        text: str = super().visit_create_index(create, *given, **options)  # type: ignore[no-untyped-call]
        other = OTHER_INDEXES.get(str(create.element.name))
        return text[: text.index("(")] + other if other else text


class _Statements(PGCompiler_psycopg):
    def render_bind_cast(self, type_: Any, dbapi_type: Any, sqltext: str) -> str:
        if isinstance(dbapi_type, Integer):  # an offset, or an id in an address, can pass 32 bits
            return sqltext
        return str(super().render_bind_cast(type_, dbapi_type, sqltext))  # type: ignore[no-untyped-call]


class _TextIn(Dumper):
    """PostgreSQL cannot hold NUL. It is kept as 01 01, and 01 as 01 02, which keeps the order."""

    def dump(self, text: str) -> bytes:
        return text.encode().replace(b"\1", b"\1\2").replace(b"\0", b"\1\1")


class _TextOut(Loader):
    def load(self, data: Buffer) -> str:
        text = str(data, "utf-8")
        return re.sub("\1([\1\2])", lambda m: chr(ord(m[1]) - 1), text) if "\1" in text else text


class _NumberOut(Loader):
    """A sum would come as a Decimal."""

    def load(self, data: Buffer) -> int | float:
        text = bytes(data)
        return int(text) if text.lstrip(b"-").isdigit() else float(text)


def adjust_dialect(dialect: Dialect) -> None:
    dialect.ddl_compiler, dialect.statement_compiler = _Definitions, _Statements


def adjust_values(adapters: AdaptersMap) -> None:
    adapters.register_dumper(str, _TextIn)
    adapters.register_loader("text", _TextOut)
    adapters.register_loader("varchar", _TextOut)
    adapters.register_loader("numeric", _NumberOut)
