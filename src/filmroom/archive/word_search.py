"""The one search box, and the filters beside it, as SQL conditions."""

from collections.abc import Collection

from sqlalchemy import select, union_all

from filmroom.archive.attributes import Level
from filmroom.archive.matching import Condition
from filmroom.archive.schema import patients, studies, study_terms
from filmroom.dicom.values import fold
from filmroom.vet.description import FIELDS

_NAMES = ("animal_name", "owner", "breed", "microchip")
_patient, _study = patients.alias(), studies.alias()
_field, _key = study_terms.c["field", "key"]
_TERMED = select(study_terms.c.study)


def described_as(name: str, text: str) -> Condition:
    return studies.c.id.in_(_TERMED.where(_field == name, _key == fold(text)))


def has_word(level: Level, word: str, synonyms: Collection[str]) -> Condition:
    """Part of a name is enough, but `Max` must not find every maxilla."""
    if level is Level.PATIENT:
        return patients.c.search_text.contains(word, autoescape=True)
    named = select(_patient.c.id).where(_patient.c.search_text.contains(word, autoescape=True))
    whole_word = (" " + _key + " ").contains(f" {word} ", autoescape=True)
    # One pass over each table or index takes a tenth of the time of a look at each study in turn.
    found = union_all(
        select(_study.c.id).where(_study.c.patient.in_(named)),
        select(_study.c.id).where(_study.c.search_text.contains(word, autoescape=True)),
        _TERMED.where(_key.contains(word, autoescape=True), _field.in_(_NAMES) | whole_word),
        _TERMED.where(_field.in_(FIELDS), _key.in_([fold(text) for text in synonyms])),
    )
    return studies.c.id.in_(found)
