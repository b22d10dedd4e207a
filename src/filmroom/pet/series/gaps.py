"""Holds the places of missing slices, so that the others lie where a mask expects them.

Only a region's values can be taken from such a series: no volume, total, picture or file.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from filmroom.pet.series.model import PetSeries, Slice

_MOST_MISSING = 2000


def with_placeholders(slices: list[Slice]) -> list[Slice] | None:
    """From one frame's slices, in order of position. None if they lie on no one grid."""
    positions = np.array([one.position for one in slices])
    distances = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    indexes = np.array([one.image_index or 0 for one in slices])
    steps = np.abs(np.diff(indexes))
    is_indexed = indexes.all() and steps.all() and _is_even(distances / steps)
    if not is_indexed:
        steps = (distances / distances.min()).round().astype(int)
    if not _is_even(distances / steps) or (steps - 1).sum() > _MOST_MISSING:
        return None
    filled = list(slices)
    for at, (before, after) in enumerate(pairwise(slices)):
        places = np.linspace(before.position, after.position, steps[at] + 1)[1:-1]
        direction = int(np.sign(indexes[at + 1] - indexes[at]))
        for count, place in enumerate(places.tolist(), 1):
            index = int(indexes[at]) + count * direction if is_indexed else None
            filled.append(replace(before, position=tuple(place), image_index=index, _is_gap=True))
    return filled


def gaps_in(series: PetSeries) -> tuple[int, ...]:
    return tuple(place for place, one in enumerate(series.slices[0]) if one._is_gap)


def _is_even(spacings: np.ndarray) -> bool:
    return bool(np.ptp(spacings) < 0.05 * spacings.min())
