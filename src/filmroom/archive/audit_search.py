"""Reads the audit trail, the newest entry first."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

from sqlalchemy import ColumnElement, Row, func, or_, select

from filmroom.archive.audit_entry import Action, Actor, Entrance, Entry, Outcome, Subject
from filmroom.archive.audit_rows import storable
from filmroom.archive.audit_schema import FILTERS, audit, audit_patients
from filmroom.archive.corrections.log import Plan
from filmroom.archive.database import Database
from filmroom.dicom.values import fold

_BATCH, _MOST_PEOPLE = 2000, 500
# With more patients than this, it is quicker to read back in time than to gather their entries.
_FEW_PATIENTS = 200
_SUBJECT = [field.name for field in fields(Subject)]


@dataclass(frozen=True, kw_only=True)
class Filter:
    who: str = ""
    # Words from a name or an ID that the patient has, or had.
    patient: str = ""
    patient_key: str = ""
    study_key: str = ""
    action: str = ""
    outcome: str = ""
    since: float | None = None
    # The first moment that is left out.
    until: float | None = None


class AuditSearch:
    def __init__(self, database: Database) -> None:
        self._database = database

    def page(self, wanted: Filter, limit: int, before: int | None = None) -> list[Entry]:
        """`before` is the id of the last entry on the page before."""
        return self._page(self._conditions(wanted), limit, before)

    def all(self, wanted: Filter) -> Iterator[Entry]:
        """Holds no connection between batches, however slowly it is read."""
        conditions, before = self._conditions(wanted), None
        while batch := self._page(conditions, _BATCH, before):
            yield from batch
            before = batch[-1].id

    def people(self) -> list[str]:
        """Steps through the index, where DISTINCT would read all of it."""
        found = [""]
        with self._database.reading() as db:
            while len(found) <= _MOST_PEOPLE and (
                name := db.scalar(select(func.min(audit.c.who)).where(audit.c.who > found[-1]))
            ):
                found.append(name)
        return sorted(found[1:], key=fold)

    def _page(
        self, conditions: list[ColumnElement[bool]], limit: int, before: int | None
    ) -> list[Entry]:
        at, number = audit.c["at", "id"]
        statement = select(audit).where(*conditions).order_by(at.desc(), number.desc())
        with self._database.reading() as db:
            if before is not None:
                last = db.scalar(select(at).where(number == before)) or 0
                statement = statement.where(at <= last, or_(at < last, number < before))
            return [_entry(row) for row in db.execute(statement.limit(limit))]

    def _conditions(self, wanted: Filter) -> list[ColumnElement[bool]]:
        values = {name: [storable(text)] for name in FILTERS if (text := getattr(wanted, name))}
        if wanted.who:
            values["who"] += [name for name in self.people() if fold(name) == fold(wanted.who)]
            values["who"] = list(set(values["who"]))
        if wanted.patient_key:  # with those who were merged into them
            with self._database.reading() as db:
                values["patient_key"] = sorted(Plan.read(db).households(values["patient_key"]))
        conditions: list[ColumnElement[bool]] = []
        if words := fold(storable(wanted.patient[:200])).replace(",", " ").split():
            named = select(audit_patients.c.patient_key).where(
                *(audit_patients.c.words.contains(word, autoescape=True) for word in words)
            )
            with self._database.reading() as db:
                keys = list(db.scalars(named.limit(_FEW_PATIENTS + 1)))
            if len(keys) > _FEW_PATIENTS or wanted.patient_key:
                conditions.append((audit.c.patient_key + "").in_(named))
            else:
                values["patient_key"] = keys
        given = [name for name in FILTERS if name in values]
        leading = next((name for name in given if values[name] != [Outcome.DONE]), None)
        for name in given:
            # Adding nothing keeps the planner from choosing a less telling index.
            column = audit.c[name] if name == leading else audit.c[name] + ""
            conditions.append(column.in_(values[name]))
        if wanted.since is not None:
            conditions.append(audit.c.at >= wanted.since)
        if wanted.until is not None:
            conditions.append(audit.c.at < wanted.until)
        return conditions


def _entry(found: Row[*tuple[Any, ...]]) -> Entry:
    row = found._mapping
    return Entry(
        row["at"],
        Actor(row["who"], Entrance(row["entrance"]), row["address"]),
        Action(row["action"]),
        Outcome(row["outcome"]),
        row["detail"],
        Subject(*(row[name] for name in _SUBJECT)),
        row["id"],
    )
