"""What a list of studies needs besides its rows, in a time that does not grow with the archive."""

from collections.abc import Collection
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import Any

from sqlalchemy import Column, Connection, Select, bindparam, func, select, true

from filmroom.archive.corrections.counting import IN_BIN
from filmroom.archive.matching import Condition
from filmroom.archive.schema import instances, series, studies, study_terms

_IS_IMAGE = instances.c.BitsAllocated.in_(("1", "8", "12", "16", "32", "64"))
_COUNT = select(func.count()).select_from(studies)
_SHOWN_COUNT = select(
    _COUNT.scalar_subquery() - _COUNT.where(studies.c.hidden == true()).scalar_subquery()
)


def count_studies(db: Connection) -> int:
    """SQLite counts a whole table without reading its rows."""
    return int(db.execute(_SHOWN_COUNT).scalar_one())


def _first_series(shown: Condition) -> Select[str, int]:
    has_image = select(instances.c.id).where(instances.c.series == series.c.id, _IS_IMAGE, shown)
    own = select(series.c.id).where(series.c.study == studies.c.id, has_image.exists())
    first = own.order_by(series.c.SeriesNumber_key.nulls_first(), series.c.id).limit(1)
    wanted = studies.c.key.in_(bindparam("keys", expanding=True))
    return select(studies.c.key, first.scalar_subquery()).where(wanted)


def _images(shown: Condition) -> Select[int, int]:
    wanted = instances.c.series.in_(bindparam("rows", expanding=True))
    order = instances.c.series, instances.c.InstanceNumber_key.nulls_first(), instances.c.id
    return select(*instances.c["series", "id"]).where(wanted, _IS_IMAGE, shown).order_by(*order)


# Replaced images stand for a study only if it has no others.
_CHOICES = [(_first_series(shown), _images(shown)) for shown in (instances.c.served, ~IN_BIN)]


def cover_rows(db: Connection, study_keys: Collection[str]) -> list[int]:
    """The middle of each study's first series with images: the ends of a stack are mostly air."""
    covers, left = [], list(study_keys)
    for first_series, images in _CHOICES:
        if not left:
            break
        firsts = db.execute(first_series, {"keys": left}).all()
        found = db.execute(images, {"rows": [row for _, row in firsts if row is not None]}).all()
        for _, group in groupby(found, itemgetter(0)):
            stack = list(group)
            covers.append(stack[(len(stack) - 1) // 2].id)
        left = [key for key, row in firsts if row is None]
    return covers


def distinct_values(db: Connection, column: Column[Any]) -> list[str]:
    """Sorted, without the empty one. The column must be the first of an index."""
    return list(db.scalars(_skipping(column)))


def distinct_terms(db: Connection, name: str) -> list[str]:
    """Sorted, with one spelling of each."""
    of_field = study_terms.c.field == name
    spelling = select(func.min(study_terms.c.text)).where(of_field)
    if db.dialect.name != "sqlite":  # its index of terms is not in order, so it cannot skip
        return sorted(db.scalars(spelling.group_by(study_terms.c.key)))
    return sorted(db.scalars(_spellings(), {"name": name}))


@cache
def _spellings() -> Select[str]:
    of_field = study_terms.c.field == bindparam("name")
    keys = _skipping(study_terms.c.key, of_field).subquery()
    text = select(study_terms.c.text).where(of_field, study_terms.c.key == keys.c.value).limit(1)
    return select(text.scalar_subquery()).select_from(keys)


def _skipping(column: Column[Any], *conditions: Condition) -> Select[str]:
    """Jumps through an index from each value to the next, where DISTINCT reads every row."""
    least = select(func.min(column)).where(*conditions)
    found = select(least.where(column > "").scalar_subquery().label("value")).cte(recursive=True)
    following = select(least.where(column > found.c.value).scalar_subquery())
    found = found.union_all(following.where(found.c.value.is_not(None)))
    return select(found.c.value).where(found.c.value.is_not(None)).order_by(found.c.value)
