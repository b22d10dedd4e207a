"""Regions that were drawn elsewhere."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from filmroom.pet.analysis.grid import Box, Flags, Grid, Selection, Values, bounds
from filmroom.pet.analysis.regions import Region, RegionError
from filmroom.pet.nifti import read_nifti

# Labels that were stored with a slope come back a little off.
_WHOLE = 0.01


class Mask(Region):
    """The voxels that an array marks: all that are not 0, or those with one of `labels`.

    The array is indexed as a volume's values are, (slice, row, column). With an `affine` from
    (column, row, slice) to patient mm (LPS) it may have any grid; without, it has the volume's.
    """

    def __init__(
        self,
        array: ArrayLike,
        affine: ArrayLike | None = None,
        *,
        labels: Iterable[int] = (),
        name: str = "",
    ) -> None:
        marks = np.asarray(array)
        self._name = f"mask {name}".strip()
        if marks.ndim != 3 or marks.dtype.kind not in "biuf":
            raise RegionError(
                f"The {self._name} must be one 3D array of numbers, not {marks.shape} of "
                f"{marks.dtype}."
            )
        present = self._labels_in(marks)
        self._labels = sorted(set(labels))
        if not present:
            raise RegionError(f"The {self._name} is empty.")
        if absent := [label for label in self._labels if label not in present]:
            raise RegionError(
                f"The {self._name} has no label {_listed(absent)}. It has {_listed(present)}."
            )
        self._notes = []
        if not self._labels and len(present) > 1:
            self._notes.append(f"The mask's labels {_listed(present)} are measured as one region.")
        self._flags: Flags = np.empty(marks.shape, dtype=bool)
        for flags, plane in zip(self._flags, marks, strict=True):
            whole = plane.round() if marks.dtype.kind == "f" else plane
            flags[:] = np.isin(whole, self._labels or present)
        first, second, third = bounds(self._flags)
        self._box = first, second, third
        self._grid = None if affine is None else self._placed(np.asarray(affine, dtype=float))

    @classmethod
    def read(cls, path: str | PathLike[str], *, labels: Iterable[int] = ()) -> Self:
        """The mask in a NIfTI file, placed by the file's affine."""
        return cls(*read_nifti(Path(path)), labels=labels, name=Path(path).name)

    def __str__(self) -> str:
        return self._name + (f", label {_listed(self._labels)}" if self._labels else "")

    def select(self, values: Values, grid: Grid) -> Selection:
        own, notes = self._grid, list(self._notes)
        if own is None and self._flags.shape != grid.shape:
            raise RegionError(
                f"The {self._name} has the shape {self._flags.shape}, and the volume "
                f"{grid.shape}. Give the mask's affine, so that it can be aligned."
            )
        if own is None or _same(own, grid):
            return Selection(self._box, self._flags[self._box], tuple(notes))
        corners = grid.indices(own.corners(self._box))
        box = grid.box(corners.min(axis=0), corners.max(axis=0))
        inside = np.zeros(values[box].shape, dtype=bool)
        for plane, points in zip(inside, grid.planes(box), strict=True):
            voxels, found = own.nearest(points)
            plane[found] = self._flags[tuple(voxels[found].T)]
        outside = _share_outside(self._flags, self._box, own, grid)
        if not inside.any():
            cause = "misses the volume" if outside == 1 else "covers no voxel's centre"
            raise RegionError(
                f"The {self._name} {cause}. In patient coordinates (LPS) it spans "
                f"{own.extent(self._box)}, and the volume {grid.extent()}."
            )
        if not _interlocks(own, grid):
            notes.append("The mask has another grid, and was resampled by nearest neighbour.")
        if outside:
            notes.append(
                f"{outside * 100:.3g}% of the mask lies outside the volume, and is left out."
            )
        return Selection(box, inside, tuple(notes))

    def _labels_in(self, marks: np.ndarray) -> list[int]:
        found: set[int] = set()
        for plane in marks:
            # Some tools write NaN for the background.
            numbers = np.unique(plane[(plane != 0) & ~np.isnan(plane)]).astype(float)
            odd = numbers[~np.isclose(numbers, numbers.round(), 0, _WHOLE) | np.isinf(numbers)]
            if odd.size:
                raise RegionError(
                    f"The {self._name} holds {odd[0]:g}, which is not a label. A mask holds whole "
                    "numbers: threshold an image or a probability map first."
                )
            found.update(map(int, numbers.round()))
        return sorted(found - {0})

    def _placed(self, affine: np.ndarray) -> Grid:
        usable = affine.shape == (4, 4) and np.isfinite(affine).all()
        if not usable or abs(np.linalg.det(affine[:3, :3])) < 1e-12:
            raise RegionError(f"The affine of the {self._name} is not an invertible 4x4 matrix.")
        return Grid.of(self._flags.shape, affine)


def _listed(labels: list[int]) -> str:
    return ", ".join(map(str, labels[:12])) + (" and more" if labels[12:] else "")


def _same(one: Grid, other: Grid) -> bool:
    return one.shape == other.shape and np.allclose(one.corners(), other.corners(), 0, 0.01)


def _interlocks(one: Grid, other: Grid) -> bool:
    """Whether the voxels coincide, though the axes may be swapped, flipped or cropped."""
    steps = np.abs(np.linalg.inv(other.steps) @ one.steps)
    edges = other.indices(one.corners()) + 0.5
    return np.allclose(steps.sum(axis=0), 1, 0, 0.01) and (
        np.allclose(steps.max(axis=1), 1, 0, 0.01) and np.allclose(edges, edges.round(), 0, 0.01)
    )


def _share_outside(flags: Flags, box: Box, own: Grid, grid: Grid) -> float:
    edges = grid.indices(own.corners(box)) + 0.5
    if (edges > -0.01).all() and (edges - 0.01 < grid.shape).all():
        return 0
    planes = zip(flags[box], own.planes(box), strict=True)
    lost = sum(int((~grid.nearest(points[plane])[1]).sum()) for plane, points in planes)
    return lost / int(np.count_nonzero(flags))
