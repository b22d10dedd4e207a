"""Which column of a table holds what."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

from filmroom.dicom.values import fold
from filmroom.workflows.orders import fields

# Columns that are not a field by themselves.
_PARTS = {
    "family": "last name, surname, family name, nachname",
    "given": "first name, given name, forename, vorname",
    "owner_family": "owner last name, owner surname, client last name, client surname",
    "owner_given": "owner first name, client first name",
    "status": "order status",
}
# They give way to a column with a plainer heading: beside "Patient ID", "ID" is something else.
VAGUE = frozenset(
    "id name patient order orderid description study service date orderdate device "  # noqa: SIM905
    "vet veterinarian doctor physician clinician provider".split()
)
_UNIT = re.compile(r"(?:\bin |[\s_(\[/])(kgs?|g|lbs?|pounds|oz)[)\]]?\s*$")
_FILLERS = re.compile("^(patient|animal|pet|scheduled|appointment|appt)?(start)?")


def plain(heading: str) -> str:
    text = re.sub(r"\(.*\)|\[.*\]|'s\b", "", _UNIT.sub("", fold(heading))) or fold(heading)
    text = re.sub(r"(?<![a-z])(number|num|no|nr)\b|#|nummer\b|number\b", "id", text)
    return re.sub(r"[\W_]", "", text)


def unit_in(heading: str) -> str:
    return match[1] if (match := _UNIT.search(fold(heading))) else ""


@cache
def _meanings() -> dict[str, str]:
    spellings = _PARTS | {
        field.name: f"{field.keyword},{field.label},{field.synonyms}" for field in fields.ALL
    }
    return {
        plain(word): name
        for name, words in spellings.items()
        for word in (name, *filter(None, words.split(",")))
    }


@lru_cache(4096)
def meaning(heading: str) -> str:
    """A field's name, a part of one, or nothing."""
    word = plain(heading[:100])
    return _meanings().get(word) or _meanings().get(_FILLERS.sub("", word), "")


def count_known(cells: Sequence[str]) -> int:
    return len(set(map(meaning, cells)) - {""})
