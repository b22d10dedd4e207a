"""Voxels in patient space, and sets of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Point = tuple[float, float, float]
Index = tuple[int, int, int]
Box = tuple[slice, slice, slice]
Values = NDArray[np.float32]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]

# Far below any voxel's size, and far above the rounding of a position.
_NUDGE_MM = np.array([0.00101, 0.00173, 0.00047])


@dataclass(frozen=True, eq=False)
class Grid:
    """An array's shape, and the affine from its indices, in the array's order, to LPS in mm."""

    shape: Index
    affine: Floats
    gaps: tuple[int, ...] = ()  # the slices that are missing, and hold zeros

    @classmethod
    def of(cls, shape: tuple[int, ...], affine: ArrayLike) -> Self:
        """From a shape that ends (slice, row, column) and an affine of (column, row, slice)."""
        slices, rows, columns = shape[-3:]
        return cls((slices, rows, columns), np.asarray(affine, dtype=np.float64)[:, [2, 1, 0, 3]])

    @property
    def steps(self) -> Floats:
        """Column n is the step in patient space from one voxel to the next along axis n."""
        return self.affine[:3, :3]

    @property
    def voxel_ml(self) -> float:
        return abs(float(np.linalg.det(self.steps))) / 1000

    def points(self, indices: ArrayLike) -> Floats:
        return np.asarray(indices, dtype=np.float64) @ self.steps.T + self.affine[:3, 3]

    def point(self, index: Index) -> Point:
        x, y, z = self.points(index).round(4).tolist()
        return x + 0.0, y + 0.0, z + 0.0

    def indices(self, points: ArrayLike) -> Floats:
        found: Floats = (np.asarray(points) - self.affine[:3, 3]) @ np.linalg.inv(self.steps).T
        return found

    def nearest(self, points: ArrayLike) -> tuple[NDArray[np.intp], Flags]:
        """The voxel that holds each point, and whether the grid has that voxel."""
        # A point midway between two voxels goes to the same one, however the axes are flipped.
        found = np.floor(self.indices(np.asarray(points) + _NUDGE_MM) + 0.5)
        found = found.clip(-1, self.shape).astype(np.intp)
        return found, np.asarray(((found >= 0) & (found < self.shape)).all(axis=-1))

    def reach(self, radius: float) -> Floats:
        """How many voxels a sphere extends from its centre along each axis."""
        lengths: Floats = np.linalg.norm(np.linalg.inv(self.steps), axis=1)
        return radius * lengths

    def box(self, low: ArrayLike, high: ArrayLike) -> Box:
        """The grid's voxels from one fractional index to another."""
        starts = np.floor(low).clip(0, self.shape).astype(int).tolist()
        stops = (np.ceil(high) + 1).clip(0, self.shape).astype(int).tolist()
        first, second, third = map(slice, starts, stops)
        return first, second, third

    def planes(self, box: Box) -> Iterator[Floats]:
        """The positions of a box's voxels, a plane at a time."""
        _, rows, columns = box
        indices = np.mgrid[0:1, rows, columns][:, 0]
        flat = self.points(np.moveaxis(indices, 0, -1))
        for number in range(box[0].start, box[0].stop):
            yield flat + number * self.steps[:, 0]

    def corners(self, box: Box | None = None) -> Floats:
        """The outer corners of a box, or of the whole grid."""
        sides = box or [slice(0, size) for size in self.shape]
        return self.points(list(product(*((s.start - 0.5, s.stop - 0.5) for s in sides))))

    def extent(self, box: Box | None = None) -> str:
        corners = self.corners(box)
        spans = zip("xyz", corners.min(axis=0), corners.max(axis=0), strict=True)
        return ", ".join(f"{axis} {low:.1f} to {high:.1f}" for axis, low, high in spans) + " mm"


@dataclass(frozen=True, eq=False)
class Selection:
    """Some voxels of a grid: those of `box` for which `inside` is true."""

    box: Box
    inside: Flags
    notes: tuple[str, ...] = ()

    @classmethod
    def everything(cls, grid: Grid) -> Self:
        # A broadcast takes no memory.
        return cls(grid.box(np.zeros(3), np.array(grid.shape)), np.broadcast_to(True, grid.shape))

    @property
    def is_solid(self) -> bool:
        return not any(self.inside.strides) and bool(self.inside.flat[0])

    @property
    def start(self) -> NDArray[np.intp]:
        return np.array([side.start for side in self.box])

    def cropped(self) -> "Selection":
        """The same voxels in the smallest box."""
        inner = bounds(self.inside)
        first, second, third = (
            slice(side.start + part.start, side.start + part.stop)
            for side, part in zip(self.box, inner, strict=True)
        )
        return Selection((first, second, third), self.inside[inner].copy(), self.notes)

    def layers(self, values: Values) -> Iterator[Values]:
        """The selected values, a plane at a time and in the array's order."""
        solid = self.is_solid
        for plane, inside in zip(values[self.box], self.inside, strict=True):
            yield plane.ravel() if solid else plane[inside]


def bounds(flags: Flags) -> tuple[slice, ...]:
    """The smallest box that holds all that is true. Something must be."""
    axes = range(flags.ndim)
    used = (np.flatnonzero(flags.any(tuple(a for a in axes if a != axis))) for axis in axes)
    return tuple(slice(int(found[0]), int(found[-1]) + 1) for found in used)


def written(point: Point) -> str:
    return "({:g}, {:g}, {:g}) mm".format(*point)
