"""A query to the image index, and the SQL that selects its rows."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    CursorResult,
    Integer,
    Select,
    bindparam,
    func,
    select,
)

from filmroom.archive.attributes import BY_KEYWORD, Attribute, Level
from filmroom.archive.corrections.counting import HOLDS_SOME, IN_BIN
from filmroom.archive.matching import Condition, is_universal, matches, number_matches
from filmroom.archive.schema import instances, objects, patients, series, studies
from filmroom.archive.word_search import Way, described_as, has_word
from filmroom.dicom.values import fold

Selection = Select[*tuple[Any, ...]]
# A search is broad if it finds one in `_RAREST` of the newest `_SAMPLE` studies.
_SAMPLE, _RAREST, _MOST_WALKED_TO = 200, 50, 1000
_INDEXED = ("PatientName", "PatientID", "AccessionNumber")


@dataclass(frozen=True)
class Query:
    level: Level
    # Keyword to matching value. Those of this level and of the levels above it count.
    keys: Mapping[str, str] = field(default_factory=dict)
    # Keyword to literal values, one of which must be equal; also `patient_key` and `study_key`.
    exact: Mapping[str, Collection[Any]] = field(default_factory=dict)
    # Words that must all occur in the name, owner, ID, accession number or animal's description.
    text: str = ""
    # A field of an animal's description, and the text that it must have somewhere in the study.
    terms: Mapping[str, str] = field(default_factory=dict)
    # For a word of `text`, the descriptions' own words for the same thing.
    synonyms: Mapping[str, Collection[str]] = field(default_factory=dict)
    fuzzy: bool = False
    # Also what is kept but no longer served, because a newer version replaced it.
    # What lies in the bin is never found.
    replaced: bool = False
    limit: int | None = None
    offset: int = 0


_TABLES = dict(zip(Level, (patients, studies, series, instances), strict=True))
_OTHER_COLUMNS: dict[str, ColumnElement[Any]] = {
    "patient_key": patients.c.key,
    "study_key": studies.c.key,
    "patient_row": patients.c.id,
    "study_row": studies.c.id,
    "instance_row": instances.c.id,
    "stamp": studies.c.stamp,
    **{column.name: column for column in objects.c["key", "checksum", "length", "received_at"]},
    **{
        c.name: c
        for c in instances.c["guessed_charset", "served", "Rows_key", "NumberOfFrames_key"]
    },
}
_BY_DATE = ("StudyDate_key", "StudyTime_key", "id")
_ORDER: dict[Level, tuple[ColumnElement[Any], ...]] = {
    Level.PATIENT: (patients.c.PatientName_key, patients.c.id),
    Level.STUDY: tuple(c.desc() for c in studies.c[_BY_DATE]),
    Level.SERIES: (series.c.study, series.c.SeriesNumber_key.nulls_first(), series.c.id),
    Level.IMAGE: (
        *(series.c.study, series.c.SeriesNumber_key.nulls_first(), series.c.id),
        *(instances.c.InstanceNumber_key.nulls_first(), instances.c.id),
    ),
}

_study, _series, _instance = studies.alias(), series.alias(), instances.alias()
_dated = studies.alias()
_newest = (
    select(*_dated.c[_BY_DATE])
    .order_by(*(column.desc() for column in _dated.c[_BY_DATE]))
    .limit(bindparam("walked", type_=Integer))
    .subquery()
)
_WALK = select(_newest.c.id).order_by(*(column.desc() for column in _newest.c))
_live = _series.c.served_count > 0
_of_patient = (
    select().select_from(_series.join(_study)).where(_study.c.patient == patients.c.id, _live)
)
_of_study = select().select_from(_series).where(_series.c.study == studies.c.id, _live)
_in_study = _of_study.join(_instance).where(_instance.c.served)
_instance_count = func.coalesce(func.sum(_series.c.served_count), 0)


def _value(related: Selection, column: ColumnElement[Any]) -> ColumnElement[Any]:
    return related.add_columns(column).scalar_subquery()


# Keyword: the rows that it summarises, their table, and their attribute.
LISTS = {
    "ModalitiesInStudy": (_of_study, _series, "Modality"),
    "SOPClassesInStudy": (_in_study, _instance, "SOPClassUID"),
}
_COMPUTED: dict[str, ColumnElement[Any]] = {
    "NumberOfPatientRelatedStudies": _value(_of_patient, func.count(_study.c.id.distinct())),
    "NumberOfPatientRelatedSeries": _value(_of_patient, func.count()),
    "NumberOfPatientRelatedInstances": _value(_of_patient, _instance_count),
    "NumberOfStudyRelatedSeries": _value(_of_study, func.count()),
    "NumberOfStudyRelatedInstances": _value(_of_study, _instance_count),
    "NumberOfSeriesRelatedInstances": series.c.served_count,
    "AvailableTransferSyntaxUID": objects.c.transfer_syntax,
} | {
    keyword: _value(related, func.aggregate_strings(table.c[listed], "\\"))
    for keyword, (related, table, listed) in LISTS.items()
}
_SERVED: dict[Level, Condition] = {
    Level.PATIENT: _of_patient.add_columns(_series.c.id).exists(),
    Level.STUDY: _of_study.add_columns(_series.c.id).exists(),
    Level.SERIES: series.c.served_count > 0,
    Level.IMAGE: instances.c.served,
}
_KEPT: dict[Level, Condition] = {
    Level.PATIENT: select(_study.c.id)
    .where(_study.c.patient == patients.c.id, ~_study.c.hidden)
    .exists(),
    Level.STUDY: ~studies.c.hidden,
    Level.SERIES: HOLDS_SOME,
    Level.IMAGE: instances.c.served | ~IN_BIN,
}


def _column(name: str) -> ColumnElement[Any]:
    if name in _OTHER_COLUMNS:
        return _OTHER_COLUMNS[name]
    return _COMPUTED[name] if name in _COMPUTED else _TABLES[BY_KEYWORD[name].level].c[name]


def _condition(attribute: Attribute, value: str, fuzzy: bool) -> Condition:
    if attribute.keyword in LISTS:
        related, table, listed = LISTS[attribute.keyword]
        return (
            related.add_columns(table.c.id)
            .where(matches(table, BY_KEYWORD[listed], value))
            .exists()
        )
    if attribute.keyword not in _COMPUTED:
        condition = matches(_TABLES[attribute.level], attribute, value, fuzzy=fuzzy)
        # This hides it from its index, which SQLite would prefer to a study's or a patient's.
        return condition.is_(True) if attribute.keyword == "Modality" else condition
    column = _COMPUTED[attribute.keyword]
    if attribute.is_number:
        return number_matches(column, attribute, value)
    return column.in_(value.split("\\"))


def _one_of(name: str, values: Collection[Any]) -> Condition:
    # SQLAlchemy rewrites a statement with a list each time that it runs.
    return _column(name) == next(iter(values)) if len(values) == 1 else _column(name).in_(values)


def _conditions(query: Query, way: Way) -> list[Condition]:
    conditions = [(_KEPT if query.replaced else _SERVED)[query.level]]
    for keyword, value in query.keys.items():
        if BY_KEYWORD[keyword].level <= query.level and not is_universal(value):
            conditions.append(_condition(BY_KEYWORD[keyword], value, query.fuzzy))
    conditions += [_one_of(name, values) for name, values in query.exact.items()]
    for word in fold(query.text[:200]).replace(",", " ").split():
        conditions.append(has_word(query.level, word, query.synonyms.get(word, ()), way))
    return conditions + [described_as(name, text, way) for name, text in query.terms.items()]


@lru_cache(256)
def _rows(level: Level, names: tuple[str, ...], *, ordered: bool) -> Selection:
    """Putting a statement together takes longer than running it does."""
    source: Any = patients
    for lower in list(Level)[1:level]:
        source = source.join(_TABLES[lower])
    if level is Level.IMAGE:
        source = source.join(objects)
    rows = select(*map(_column, names)).select_from(source)
    return rows.order_by(*_ORDER[level]) if ordered else rows


def _usual_way(db: Connection) -> Way:
    return Way.BY_TRIGRAMS if db.dialect.name == "sqlite" else Way.BY_SCAN


def count_matches(db: Connection, query: Query, most: int | None = None) -> int:
    """It stops counting at `most`."""
    conditions = _conditions(query, _usual_way(db))
    found = _rows(query.level, ("patient_row",), ordered=False).where(*conditions)
    return int(db.scalar(select(func.count()).select_from(found.limit(most).subquery())) or 0)


def read_page(
    db: Connection, query: Query, names: tuple[str, ...]
) -> CursorResult[*tuple[Any, ...]]:
    """`names` are keywords, or those of `_OTHER_COLUMNS`."""
    is_lookup = query == Query(query.level, exact=query.exact, replaced=query.replaced)
    if is_lookup and all(len(values) == 1 for values in query.exact.values()):
        statement = _lookup(query.level, names, tuple(query.exact), replaced=query.replaced)
        return db.execute(statement, {f"is_{name}": one for name, (one,) in query.exact.items()})
    return db.execute(_page(db, query, names))


@lru_cache(256)
def _lookup(
    level: Level, names: tuple[str, ...], given: tuple[str, ...], *, replaced: bool
) -> Selection:
    """A viewer asks one of these for every image."""
    equal = (_column(name) == bindparam(f"is_{name}") for name in given)
    return _rows(level, names, ordered=True).where((_KEPT if replaced else _SERVED)[level], *equal)


def _page(db: Connection, query: Query, names: tuple[str, ...]) -> Selection:
    rows = _rows(query.level, names, ordered=True)
    if newest := _page_among_the_newest(db, query):
        return rows.where(studies.c.id.in_(newest))
    conditions = _conditions(query, _usual_way(db))
    if query.limit is None and not query.offset:
        return rows.where(*conditions)
    if query.level is not Level.STUDY:
        return rows.where(*conditions).limit(query.limit).offset(query.offset or None)
    found = _rows(Level.STUDY, ("study_row",), ordered=True).where(*conditions).correlate(None)
    # In two steps, so that counts and lists are worked out for the page alone.
    return rows.where(studies.c.id.in_(found.limit(query.limit).offset(query.offset or None)))


def _page_among_the_newest(db: Connection, query: Query) -> list[int]:
    """Where matches are many, a page fills sooner by walking back through the dates than by
    sorting them all. Empty if it does not fill that way.
    """
    has_prefix = any(query.keys.get(name, "").lstrip("*").endswith("*") for name in _INDEXED)
    may_be_broad = query.level is Level.STUDY and (has_prefix or query.terms or query.text)
    # A search for dates comes in order as it is.
    if not (may_be_broad and query.limit) or query.exact or query.keys.get("StudyDate"):
        return []
    if (wanted := query.offset + query.limit) > _MOST_WALKED_TO:
        return []
    match = _rows(Level.STUDY, ("study_row",), ordered=False).where(studies.c.id == _newest.c.id)
    match = match.where(*_conditions(query, Way.ONE_BY_ONE)).correlate(_newest)
    walk = _WALK.where(match.exists()).limit(wanted)
    found = list(db.scalars(walk, {"walked": _SAMPLE}))
    if len(found) * _RAREST >= _SAMPLE and len(found) < wanted:
        found = list(db.scalars(walk, {"walked": 2 * wanted * _SAMPLE // len(found)}))
    return found[query.offset :] if len(found) == wanted else []
