"""Takes the intra-oral films of a layout."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from filmroom.demo import modalities
from filmroom.demo.anatomy.jaws import HALF_ARCH_MM, MARGIN_MM, PIXEL_MM, Mouth, draw_jaw
from filmroom.demo.phantom.detector import Technique, expose
from filmroom.demo.phantom.grid import Field
from filmroom.demo.records import Attributes, Case
from filmroom.dental import Jaw, Position, find_layout
from filmroom.dental.teeth import region_of

# A periapical film reaches this far beyond the crowns.
_BEYOND_MM = 2.5
# Where the picture's rows point, by Image Laterality, as a film lies in a mount.
_ACROSS = {"R": "A", "L": "P", "B": "L"}


def films(case: Case, *, mouth: Mouth, layout: str) -> Iterator[Attributes]:
    """In no order, so that only their teeth can bring them to their places."""
    positions = find_layout(layout).positions
    for index in np.random.default_rng(case.seed).permutation(len(positions)):
        position = positions[index]
        water = _in_the_beam(mouth, position)
        technique = Technique(
            latitude=float(np.percentile(water, 88)) * 1.22, gamma=1.35, equalise=0.1
        )
        region, laterality = region_of(position.teeth)
        yield modalities.intra_oral(expose(water, technique, case.seed + index), PIXEL_MM) | {
            "AnatomicRegionSequence": [region.to_dataset()],
            "PrimaryAnatomicStructureSequence": [one.code.to_dataset() for one in position.teeth],
            "ImageLaterality": laterality,
            "PatientOrientation": [_ACROSS[laterality], "F"],
        }


def _in_the_beam(mouth: Mouth, position: Position) -> Field:
    places = mouth.arch(upper=True) | mouth.arch(upper=False)
    centres = [places[tooth.number][0] for tooth in position.teeth]
    width, height = position.rect.width, position.rect.height
    left = _pixels(HALF_ARCH_MM + (min(centres) + max(centres) - width) / 2)
    # Both jaws, with the crowns meeting in the middle row.
    crowns = _pixels(MARGIN_MM)
    if len(position.jaws) > 1:
        upper, lower = (_jaw(mouth, upper)[crowns - _pixels(0.3) :] for upper in (True, False))
        half = _pixels(height / 2)
        water = np.concatenate([upper[:half][::-1], lower[:half]])
    else:
        is_upper = Jaw.UPPER in position.jaws
        top = crowns - _pixels(_BEYOND_MM if height < width else 2 * _BEYOND_MM)
        water = _jaw(mouth, is_upper)[top : top + _pixels(height)][:: -1 if is_upper else 1]
    return np.ascontiguousarray(water[:, left : left + _pixels(width)])


@lru_cache(2)
def _jaw(mouth: Mouth, upper: bool) -> Field:
    return draw_jaw(mouth, upper=upper)


def _pixels(millimetres: float) -> int:
    return round(millimetres / PIXEL_MM)
