"""Questions to the image index."""

from collections.abc import Collection, Generator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sqlalchemy import ColumnElement, Select, bindparam, func, or_, select

from filmroom.archive.attributes import BY_KEYWORD, Attribute, Level
from filmroom.archive.corrections.counting import HOLDS_SOME, IN_BIN
from filmroom.archive.corrections.stamp import read_stamp
from filmroom.archive.database import Database
from filmroom.archive.flags import IS_OPEN, SHOWN_IN, WITH_SUBJECTS, Flag, FlagKind, flagged_study
from filmroom.archive.matching import Condition, is_universal, matches, number_matches
from filmroom.archive.schema import (
    flags,
    instances,
    objects,
    patients,
    series,
    stored_syntaxes,
    studies,
    study_terms,
)
from filmroom.dicom.values import fold

# Keyword to text, with a backslash between several values. Also `patient_key` and, from the
# study level down, `study_key`.
Match = dict[str, str]


@dataclass(frozen=True)
class Query:
    level: Level
    # Keyword to matching value. Those of this level and of the levels above it count.
    keys: Mapping[str, str] = field(default_factory=dict)
    # Keyword to literal values, one of which must be equal; also `patient_key` and `study_key`.
    exact: Mapping[str, Collection[str]] = field(default_factory=dict)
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


@dataclass(frozen=True)
class StoredInstance:
    study_key: str
    study_uid: str
    series_uid: str
    sop_instance: str
    sop_class: str
    transfer_syntax: str
    key: str
    checksum: str
    length: int
    received_at: float
    guessed_charset: str
    served: bool
    # Zero for an instance that is not an image.
    frames: int
    number: str
    # The corrections that `Images.open` applies, as `Stamp.encode` gives them.
    stamp: str = ""

    @property
    def original(self) -> "StoredInstance":
        """Opens as the bytes that were received."""
        return replace(self, stamp="")


_TABLES = dict(zip(Level, (patients, studies, series, instances), strict=True))
_LINK_KEYS = {"patient_key": patients.c.key, "study_key": studies.c.key}
_ORDER: dict[Level, tuple[ColumnElement[Any], ...]] = {
    Level.PATIENT: (patients.c.PatientName_key, patients.c.id),
    Level.STUDY: tuple(c.desc() for c in studies.c["StudyDate_key", "StudyTime_key", "id"]),
    Level.SERIES: (series.c.study, series.c.SeriesNumber_key.nulls_first(), series.c.id),
    Level.IMAGE: (
        *(series.c.study, series.c.SeriesNumber_key.nulls_first(), series.c.id),
        *(instances.c.InstanceNumber_key.nulls_first(), instances.c.id),
    ),
}

_study, _series, _instance = studies.alias(), series.alias(), instances.alias()
_live = _series.c.served_count > 0
_of_patient = (
    select().select_from(_series.join(_study)).where(_study.c.patient == patients.c.id, _live)
)
_of_study = select().select_from(_series).where(_series.c.study == studies.c.id, _live)
_in_study = _of_study.join(_instance).where(_instance.c.served)
_instance_count = func.coalesce(func.sum(_series.c.served_count), 0)


def _value(related: Select[*tuple[Any, ...]], column: ColumnElement[Any]) -> ColumnElement[Any]:
    return related.add_columns(column).scalar_subquery()


# Keyword: the rows that it summarises, their table, and their attribute.
_LISTS = {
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
    for keyword, (related, table, listed) in _LISTS.items()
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
    if name in _LINK_KEYS:
        return _LINK_KEYS[name]
    return _COMPUTED[name] if name in _COMPUTED else _TABLES[BY_KEYWORD[name].level].c[name]


def _condition(attribute: Attribute, value: str, fuzzy: bool) -> Condition:
    if attribute.keyword in _LISTS:
        related, table, listed = _LISTS[attribute.keyword]
        return (
            related.add_columns(table.c.id)
            .where(matches(table, BY_KEYWORD[listed], value))
            .exists()
        )
    if attribute.keyword not in _COMPUTED:
        return matches(_TABLES[attribute.level], attribute, value, fuzzy=fuzzy)
    column = _COMPUTED[attribute.keyword]
    if attribute.is_number:
        return number_matches(column, attribute, value)
    return column.in_(value.split("\\"))


_TERMED = select(study_terms.c.study)


def _described_by(word: str, synonyms: Collection[str]) -> Condition:
    """Part of a name is enough, but `Max` must not find every maxilla."""
    name, key = study_terms.c["field", "key"]
    is_name = name.in_(("animal_name", "owner", "breed", "microchip"))
    whole_word = (" " + key + " ").contains(f" {word} ", autoescape=True)
    found = or_(
        is_name & key.contains(word, autoescape=True),
        whole_word,
        key.in_([fold(text) for text in synonyms]),
    )
    return _TERMED.where(study_terms.c.study == studies.c.id, found).exists()


def _selection(query: Query, *columns: Any) -> Select[*tuple[Any, ...]]:
    source: Any = patients
    for level in list(Level)[1 : query.level]:
        source = source.join(_TABLES[level])
    if query.level is Level.IMAGE:
        source = source.join(objects)
    conditions = [(_KEPT if query.replaced else _SERVED)[query.level]]
    for keyword, value in query.keys.items():
        if BY_KEYWORD[keyword].level <= query.level and not is_universal(value):
            conditions.append(_condition(BY_KEYWORD[keyword], value, query.fuzzy))
    conditions += [_column(name).in_(values) for name, values in query.exact.items()]
    searched = (patients, studies)[: query.level]
    for word in fold(query.text[:200]).replace(",", " ").split():
        places = [table.c.search_text.contains(word, autoescape=True) for table in searched]
        conditions.append(
            or_(
                *places,
                *[_described_by(word, query.synonyms.get(word, ()))]
                * (query.level > Level.PATIENT),
            )
        )
    for name, text in query.terms.items():
        conditions.append(studies.c.id.in_(_TERMED.filter_by(field=name, key=fold(text))))
    return select(*columns).select_from(source).where(*conditions)


def _page(query: Query, *columns: Any) -> Select[*tuple[Any, ...]]:
    ordered = _selection(query, *columns).order_by(*_ORDER[query.level])
    return ordered.limit(query.limit).offset(query.offset or None)


def _stamp_of(stamp: str, maker: str, rows: float | None) -> str:
    is_own_document = maker == "Filmroom" and not rows
    return stamp if is_own_document or not read_stamp(stamp).own_documents_only else ""


_FLAGS = [
    select(flags.c.id, studies.c.key, flags.c.kind, flags.c.detail)
    .select_from(WITH_SUBJECTS.join(studies, applies))
    .where(studies.c.key.in_(bindparam("keys", expanding=True)), IS_OPEN)
    for applies in (
        (flags.c.patient == studies.c.patient) & flags.c.study.is_(None),
        (flagged_study.c.StudyInstanceUID == studies.c.StudyInstanceUID)
        & (studies.c.id == SHOWN_IN),
    )
]


class ImageIndex:
    def __init__(self, database: Database) -> None:
        self._database = database

    def find(self, query: Query, keywords: Collection[str]) -> Generator[Match, None, None]:
        """Newest study first, series and instances by number. Lower levels' keys are left out."""
        names = list(_LINK_KEYS)[: query.level]
        names += [k for k in dict.fromkeys(keywords) if BY_KEYWORD[k].level <= query.level]
        statement = _page(query, *map(_column, names))
        lists = [name for name in names if name in _LISTS]
        with self._database.reading() as db, db.execute(statement) as rows:
            for row in rows:
                match = {n: "" if v is None else str(v) for n, v in zip(names, row, strict=True)}
                for name in lists:
                    match[name] = "\\".join(sorted(set(match[name].split("\\")) - {""}))
                yield match

    def count(self, query: Query) -> int:
        with self._database.reading() as db:
            return int(db.execute(_selection(query, func.count())).scalar_one())

    def instances(self, query: Query) -> list[StoredInstance]:
        """For a query at the image level."""
        statement = _page(
            query,
            *studies.c["key", "StudyInstanceUID"],
            series.c.SeriesInstanceUID,
            *instances.c["SOPInstanceUID", "SOPClassUID"],
            *objects.c["transfer_syntax", "key", "checksum", "length", "received_at"],
            *instances.c["guessed_charset", "served", "Rows_key", "NumberOfFrames_key"],
            *(instances.c.InstanceNumber, studies.c.stamp, series.c.Manufacturer),
        )
        with self._database.reading() as db:
            return [
                StoredInstance(  # type: ignore[call-arg]
                    *facts,
                    max(int(frames or 1), 1) if rows else 0,
                    number,
                    _stamp_of(stamp, maker, rows) if stamp else "",
                )
                for *facts, rows, frames, number, stamp, maker in db.execute(statement)
            ]

    def flags(self, study_keys: Collection[str]) -> dict[str, list[Flag]]:
        """Each study's open flags and its patient's, by study key."""
        found: dict[str, dict[Flag, None]] = {key: {} for key in study_keys}
        with self._database.reading() as db:
            rows = [row for one in _FLAGS for row in db.execute(one, {"keys": list(study_keys)})]
        for _, key, kind, detail in sorted(rows):
            found[key][Flag(FlagKind(kind), detail)] = None
        return {key: list(own) for key, own in found.items()}

    def distinct(self, keyword: str) -> list[str]:
        """The values that a stored attribute has, for a filter to offer."""
        column = _column(keyword)
        with self._database.reading() as db:
            return list(db.scalars(select(column).distinct().where(column != "").order_by(column)))

    def stored_syntaxes(self) -> dict[str, set[str]]:
        """By SOP class."""
        found: dict[str, set[str]] = {}
        with self._database.reading() as db:
            for sop_class, syntax in db.execute(select(stored_syntaxes)):
                found.setdefault(sop_class, set()).add(syntax)
        return found
