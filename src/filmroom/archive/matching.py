"""Attribute matching (PS3.4 C.2.2.2), as SQL conditions. C-FIND and QIDO-RS both use it."""

import re
from typing import Any

from sqlalchemy import ColumnElement, FromClause, and_, func, literal, or_

from filmroom.archive.attributes import Attribute
from filmroom.dicom.values import date_key, fold, name_groups, number_key, time_key
from filmroom.errors import InvalidDataError

Condition = ColumnElement[bool]
_MAX_PATTERN = 1024
_MAX_LIST = 200
_MAX_UIDS = 30_000
_TO_LIKE = str.maketrans({"*": "%", "?": "_", "%": "/%", "_": "/_", "/": "//"})
# Workstations end a name with `^*` for each component that the user left blank.
_OPEN_COMPONENTS = re.compile(r"(?:\^\*+)+$")
_DIGITS, _MIDNIGHT = re.compile("[0-9]{8}"), re.compile("24[0:.]*")
# Before and after every date and time, and after an empty one.
_FIRST, _LAST = "0", "~"


def is_universal(value: str) -> bool:
    return not value.strip("* \\")


def matches(
    table: FromClause, attribute: Attribute, value: str, *, fuzzy: bool = False
) -> Condition:
    """For a value that is not universal."""
    value = value.strip()
    column = table.c[(*attribute.key_columns, attribute.keyword)[0]]
    if attribute.vr == "UI":
        return column.in_(_listed(attribute, value, _MAX_UIDS))
    if len(value) > _MAX_PATTERN:
        raise InvalidDataError(f"{attribute.keyword} is longer than {_MAX_PATTERN} characters")
    if value == '""':  # C.2.2.2.7
        return table.c[attribute.keyword] == ""
    if attribute.vr == "PN":
        scripts = table.c[attribute.key_columns[1]]
        return (_name_words if fuzzy else _name)(column, scripts, value)
    if attribute.vr in ("DA", "TM"):
        return _range(column, attribute, value)
    if attribute.is_number:
        return number_matches(column, attribute, value)
    if attribute.vr == "CS":
        return or_(*(_wildcard(column, one) for one in _listed(attribute, value, _MAX_LIST)))
    return _wildcard(column, fold(value) if attribute.folded else value)


def number_matches(column: ColumnElement[Any], attribute: Attribute, value: str) -> Condition:
    numbers = [number_key(one) for one in _listed(attribute, value, _MAX_LIST)]
    if None in numbers:
        raise InvalidDataError(f"{attribute.keyword} {value!r} is not a number")
    return column.in_(numbers)


def _listed(attribute: Attribute, value: str, limit: int) -> list[str]:
    values = [one.strip() for one in value.split("\\") if one.strip()]
    if len(values) > limit:
        raise InvalidDataError(f"{attribute.keyword} lists more than {limit:,} values")
    return values


def _like(column: ColumnElement[Any], pattern: str) -> Condition:
    return column.like(pattern.translate(_TO_LIKE), escape="/")


def _wildcard(column: ColumnElement[Any], pattern: str) -> Condition:
    prefix = re.split(r"[*?]", pattern, maxsplit=1)[0]
    if prefix == pattern:
        return column == pattern
    if not prefix:
        return _like(column, pattern)
    # The range lets any database use its index.
    return and_(column >= prefix, column < prefix + "\U0010ffff", _like(column, pattern))


def _name(first: ColumnElement[Any], scripts: ColumnElement[Any], value: str) -> Condition:
    """Each group of the query must match one of the name's groups."""
    conditions = []
    for patterns in name_patterns(value):
        conditions.append(
            or_(
                *(_wildcard(first, pattern) for pattern in patterns),
                *(and_(_has_scripts(scripts), _like(scripts, f"*={p}=*")) for p in patterns),
            )
        )
    return and_(*conditions) if conditions else literal(True)


def name_patterns(value: str) -> list[list[str]]:
    """For each group of a queried name, the folded patterns of which one must match."""
    stems = {g: _OPEN_COMPONENTS.sub("", g) for g in filter(None, name_groups(value)[:3])}
    return [[group] if stem == group else [stem, stem + "^*"] for group, stem in stems.items()]


def _has_scripts(scripts: ColumnElement[Any]) -> Condition:
    """Few names have them, and a range finds those few by the index."""
    return and_(scripts >= "=", scripts < ">")


def _name_words(first: ColumnElement[Any], scripts: ColumnElement[Any], value: str) -> Condition:
    """Fuzzy matching: each word of the query begins a word of the name, in any order."""
    words: ColumnElement[Any] = " " + first + scripts
    for separator in "^=-,":
        words = func.replace(words, separator, " ")
    wanted = re.split(r"[\s^=,-]+", fold(value))[:_MAX_LIST]
    return and_(literal(True), *(_like(words, f"* {word}*") for word in wanted if word))


def _range(column: ColumnElement[Any], attribute: Attribute, value: str) -> Condition:
    if "*" in value or "?" in value:
        return _wildcard(column, value)
    low, high = range_bounds(attribute.keyword, attribute.vr, value)
    if attribute.vr == "TM" and low > high:  # a night shift
        return or_(column >= low, column.between(_FIRST, high))
    return column.between(low, high)


def range_bounds(keyword: str, vr: str, value: str) -> tuple[str, str]:
    """The first and last `date_key` or `time_key` that a value or a range takes in."""
    start, dash, end = (part.strip() for part in value.partition("-"))
    if not dash or date_key(value):
        start = end = value
    if vr == "DA":
        # An end of a range need not be a real day: 00000000-99999999, or 20260201-20260231.
        low, high = (
            d if start != end and _DIGITS.fullmatch(d) else date_key(d) for d in (start, end)
        )
    else:
        low, high = time_key(start), _LAST if _MIDNIGHT.fullmatch(end) else time_key(end, last=True)
    if (start and not low) or (end and not high):
        noun = "date (YYYYMMDD)" if vr == "DA" else "time (HHMMSS)"
        raise InvalidDataError(f"{keyword} {value!r} is not a {noun} or a range")
    return low or _FIRST, high or _LAST
