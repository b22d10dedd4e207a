"""The one search box, and the filters beside it, as SQL conditions."""

from collections.abc import Collection
from enum import Enum, auto
from typing import Any

from sqlalchemy import ColumnElement, FromClause, column, or_, select, table, union_all

from filmroom.archive.attributes import Level
from filmroom.archive.matching import Condition
from filmroom.archive.schema import TRIGRAMS, patients, studies, study_terms
from filmroom.dicom.values import fold
from filmroom.vet.description import FIELDS

_NAMES = ("animal_name", "owner", "breed", "microchip")
_patient, _study = patients.alias(), studies.alias()
_field, _key = study_terms.c["field", "key"]
_TERMED = select(study_terms.c.study)
_OWN_TERMS = _TERMED.where(study_terms.c.study == studies.c.id)


class Way(Enum):
    """How a condition finds its studies. All give the same ones."""

    # For a few studies, or a walk that will soon end.
    ONE_BY_ONE = auto()
    # One pass over each table takes a tenth of the time of a look at every study.
    BY_SCAN = auto()
    BY_TRIGRAMS = auto()


def described_as(name: str, text: str, way: Way) -> Condition:
    term = (_field == name) & (_key == fold(text))
    if way is Way.ONE_BY_ONE:
        return _OWN_TERMS.where(term).exists()
    return studies.c.id.in_(_TERMED.where(term))


def has_word(level: Level, word: str, synonyms: Collection[str], way: Way) -> Condition:
    """Part of a name is enough, but `Max` must not find every maxilla."""

    def holds(source: FromClause, name: str, text: ColumnElement[Any]) -> Condition:
        contains = text.contains(word, autoescape=True)
        if way is not Way.BY_TRIGRAMS or not (pieces := _trigrams(word)):
            return contains
        index = table(TRIGRAMS + name, column("rowid"), column(TRIGRAMS + name))
        likely = select(index.c.rowid).where(index.c[index.name].match(pieces))
        return source.c.id.in_(likely) & contains

    if level is Level.PATIENT:
        return holds(patients, "patients", patients.c.search_text)
    whole_word = (" " + _key + " ").contains(f" {word} ", autoescape=True)
    in_terms = holds(study_terms, "study_terms", _key) & (_field.in_(_NAMES) | whole_word)
    as_synonym = _field.in_(FIELDS) & _key.in_([fold(text) for text in synonyms])
    if way is Way.ONE_BY_ONE:
        return or_(
            holds(patients, "patients", patients.c.search_text),
            holds(studies, "studies", studies.c.search_text),
            _OWN_TERMS.where(in_terms | as_synonym).exists(),
        )
    named = select(_patient.c.id).where(holds(_patient, "patients", _patient.c.search_text))
    found = union_all(
        select(_study.c.id).where(_study.c.patient.in_(named)),
        select(_study.c.id).where(holds(_study, "studies", _study.c.search_text)),
        _TERMED.where(in_terms),
        _TERMED.where(as_synonym),
    )
    return studies.c.id.in_(found)


def _trigrams(word: str) -> str:
    """An FTS5 query for texts that have all of them. Empty for a word of two letters."""
    pieces = dict.fromkeys(word[start : start + 3] for start in range(len(word) - 2))
    return " ".join('"' + piece.replace('"', '""') + '"' for piece in pieces if piece.isprintable())
