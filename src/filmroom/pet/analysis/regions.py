"""Regions drawn by position or by uptake."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from filmroom.errors import FilmroomError
from filmroom.pet.analysis.grid import Flags, Grid, Point, Selection, Values, written


class RegionError(FilmroomError):
    """The region is badly stated, or holds no voxel of the volume."""


class Region(ABC):
    """A rule that picks voxels. `str()` describes it."""

    depends_on_values: ClassVar[bool] = False

    @abstractmethod
    def select(self, values: Values, grid: Grid) -> Selection:
        """At least one voxel, or a RegionError."""


def selected(region: Region | None, values: Values, grid: Grid) -> Selection:
    return region.select(values, grid) if region else Selection.everything(grid)


@dataclass(frozen=True)
class Sphere(Region):
    """The voxels whose centres lie within `radius` mm of `centre`, in patient mm (LPS)."""

    centre: Point
    radius: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "centre", _point(self.centre, "A sphere's centre"))
        if not 0 < self.radius <= _FAR_MM:
            raise RegionError(
                f"A sphere's radius must be above 0 and at most {_FAR_MM:,} mm, not {self.radius}."
            )

    def __str__(self) -> str:
        return f"sphere of radius {self.radius:g} mm at {written(self.centre)}"

    def select(self, values: Values, grid: Grid) -> Selection:
        middle, reach = grid.indices(self.centre), grid.reach(self.radius)
        box = grid.box(middle - reach, middle + reach)
        inside = np.zeros(values[box].shape, dtype=bool)
        for plane, points in zip(inside, grid.planes(box), strict=True):
            # The allowance keeps a voxel that lies on the surface, whatever the rounding.
            plane[:] = np.linalg.norm(points - self.centre, axis=-1) <= self.radius + 1e-6
        notes = []
        if not inside.any():
            voxel, found = grid.nearest(self.centre)
            if not found:
                raise RegionError(f"The {self} misses the volume, which spans {grid.extent()}.")
            box, inside = grid.box(voxel, voxel), np.ones((1, 1, 1), dtype=bool)
            notes.append("The sphere holds no voxel's centre, so the voxel at its centre is used.")
        if (middle - reach < -0.5).any() or (middle + reach + 0.5 > grid.shape).any():
            notes.append("Part of the sphere lies outside the volume, and is left out.")
        return Selection(box, inside, tuple(notes))


@dataclass(frozen=True)
class Threshold(Region):
    """The voxels at or above `value`, in the volume's unit, or a `share` (0 to 1) of the maximum.

    `within` bounds the search, and the maximum is that region's. With a `seed`, in patient mm,
    only the voxels connected to it are kept, and the maximum is theirs.
    """

    depends_on_values: ClassVar[bool] = True

    value: float | None = None
    _: KW_ONLY
    share: float | None = None
    within: Region | None = None
    seed: Point | None = None

    def __post_init__(self) -> None:
        if (self.value is None) == (self.share is None):
            raise RegionError("A threshold is either a value or a share of the maximum.")
        if self.value is not None and not abs(self.value) < 1e38:
            raise RegionError(f"A threshold must be a finite number, not {self.value}.")
        if self.share is not None and not 0 < self.share <= 1:
            raise RegionError(
                f"A threshold's share must be above 0% and at most 100%, not {self.share * 100:g}%."
            )
        if self.seed is not None:
            object.__setattr__(self, "seed", _point(self.seed, "A seed"))

    def __str__(self) -> str:
        level = f"{self.share * 100:g}% of the maximum" if self.share else f"{self.value:g}"
        seed = f", connected to {written(self.seed)}" if self.seed else ""
        return f"threshold at {level}{seed}" + (
            f", within the {self.within}" if self.within else ""
        )

    def select(self, values: Values, grid: Grid) -> Selection:
        outer = selected(self.within, values, grid)
        part, notes = values[outer.box], list(outer.notes)
        seed = None if self.seed is None else _seed_in(outer, grid, self.seed)
        highest = max(float(layer.max()) for layer in outer.layers(values) if layer.size)
        if seed is None:
            top, inside = highest, _reaching(part, outer, self._level(highest))
        else:
            top, inside = self._grown(part, outer, seed)
        level = self._level(top)
        if not inside.any():
            raise RegionError(f"No voxel reaches {level:g}: the maximum is {highest:g}.")
        if self.share is not None:
            notes.append(f"The threshold is {level:.6g}: {self.share * 100:g}% of {top:.6g}.")
        return Selection(outer.box, inside, tuple(notes)).cropped()

    def _grown(self, part: Values, outer: Selection, seed: tuple[int, ...]) -> tuple[float, Flags]:
        """The lesion's maximum, and its voxels."""

        def lesion(level: float) -> tuple[float, Flags]:
            inside = _reaching(part, outer, level)
            if not inside[seed]:
                raise RegionError(self._cold_seed(float(part[seed]), level))
            inside = _connected(inside, seed)
            return float(part.max(where=inside, initial=-np.inf)), inside

        if self.value is not None:
            return lesion(self.value)
        # A seed is seldom the hottest voxel: the level rises with the maximum that it reaches.
        top, _ = lesion(float(part[seed]))
        while True:
            reached, inside = lesion(self._level(top))
            if reached == top:
                return top, inside
            if reached < top:
                raise RegionError(
                    f"At this share the lesion, whose maximum is {reached:g}, runs into one of "
                    f"{top:g}. Bound it with a sphere, or raise the share."
                )
            top = reached

    def _level(self, top: float) -> float:
        if self.value is not None:
            return self.value
        if top <= 0 or self.share is None:
            raise RegionError(f"There is no uptake to take a share of: the value is {top:g}.")
        return top * self.share

    def _cold_seed(self, value: float, level: float) -> str:
        text = f"The seed's value, {value:g}, is below the threshold, {level:g}."
        if self.share is None:
            return text
        return f"{text} Move it to the lesion's hottest part, or bound the lesion with a sphere."


_FAR_MM = 100_000


def _point(numbers: Sequence[float], name: str) -> Point:
    if len(numbers) != 3 or not all(math.fabs(number) <= _FAR_MM for number in numbers):
        raise RegionError(f"{name} is three patient coordinates in mm, not {tuple(numbers)}.")
    x, y, z = map(float, numbers)
    return x, y, z


def _seed_in(outer: Selection, grid: Grid, seed: Point) -> tuple[int, ...]:
    voxel, found = grid.nearest(seed)
    if not found:
        raise RegionError(
            f"The seed at {written(seed)} misses the volume, which spans {grid.extent()}."
        )
    voxel = voxel - outer.start
    if (voxel < 0).any() or (voxel >= outer.inside.shape).any() or not outer.inside[tuple(voxel)]:
        raise RegionError(f"The seed at {written(seed)} lies outside the region that bounds it.")
    return tuple(voxel.tolist())


def _reaching(part: Values, outer: Selection, level: float) -> Flags:
    inside = part >= np.float32(level)
    inside &= outer.inside
    return inside


def _connected(flags: Flags, seed: tuple[int, ...]) -> Flags:
    """Voxels are connected if they touch at a face, an edge or a corner."""
    from scipy import ndimage

    labels, _ = ndimage.label(flags, np.ones((3, 3, 3)))
    joined: Flags = labels == labels[seed]
    return joined
