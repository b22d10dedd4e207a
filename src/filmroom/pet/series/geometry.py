"""Where the slices lie: one even stack of parallel planes, or an error that says why not."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from filmroom.pet.series.attributes import number, numbers
from filmroom.pet.series.model import GapError, SeriesError, Slice

_SAME_PLACE_MM = 0.02
# Positions are rounded when they are written.
_ROUNDING_MM, _ROUNDING_SHARE = 0.02, 0.05
_GRID = (
    ("Rows", "Rows", 1, 0.0),
    ("Columns", "Columns", 1, 0.0),
    ("PixelSpacing", "Pixel Spacing", 2, 1e-3),
    ("ImageOrientationPatient", "Image Orientation (Patient)", 6, 1e-3),
)


class Grid:
    """The rows and columns that all slices share."""

    def __init__(self, slices: Sequence[Slice]) -> None:
        (rows,), (columns,), spacing, cosines = (_shared(slices, *rule) for rule in _GRID)
        along_row, along_column = np.array(cosines[:3]), np.array(cosines[3:])
        self.shape = int(rows), int(columns)
        self.normal = np.cross(along_row, along_column)
        lengths = np.linalg.norm([along_row, along_column, self.normal], axis=1)
        if not np.allclose(lengths, 1, atol=0.01):
            raise SeriesError(f"{slices[0].name} has an impossible Image Orientation (Patient).")
        if min(*spacing, *self.shape) <= 0:
            raise SeriesError(
                f"{slices[0].name} has no size: see its Pixel Spacing, Rows and Columns."
            )
        self._steps = along_row * spacing[1], along_column * spacing[0]
        frames_of_reference = {one.attributes.get("FrameOfReferenceUID") for one in slices}
        if len(frames_of_reference - {None}) > 1:
            raise SeriesError("The slices have different Frame of Reference UIDs.")

    def stacks(self, slices: Sequence[Slice]) -> list[list[Slice]]:
        """The slices at each position, along the normal."""
        depths = np.array([one.position for one in slices]) @ self.normal
        stacks: list[list[Slice]] = []
        last = -np.inf
        for place in np.argsort(depths, kind="stable"):
            if depths[place] - last > _SAME_PLACE_MM:
                stacks.append([])
                last = depths[place]
            stacks[-1].append(slices[place])
        return stacks

    def affine(self, frames: Sequence[Sequence[Slice]], notes: list[str]) -> NDArray[np.float64]:
        first = frames[0]
        positions = np.array([[one.position for one in frame] for frame in frames])
        if len(first) > 1:
            self._check_for_gaps(first)
            step = (positions[0, -1] - positions[0, 0]) / (len(first) - 1)
        elif (thickness := number(first[0].attributes, "SliceThickness") or 0) > 0:
            step = self.normal * thickness
        else:
            notes.append("The only slice has no Slice Thickness: 1 mm stands in for it.")
            step = self.normal
        expected = positions[0, 0] + np.arange(len(first))[:, None] * step
        errors = np.linalg.norm(positions - expected, axis=2)
        if errors.max() > _ROUNDING_MM + _ROUNDING_SHARE * np.linalg.norm(step):
            frame, place = divmod(int(errors.argmax()), len(first))
            raise SeriesError(
                f"The slices are not evenly spaced: {frames[frame][place].name} is"
                f" {errors.max():.2f} mm from its place in the stack."
            )
        affine = np.eye(4)
        affine[:3] = np.column_stack([*self._steps, step, positions[0, 0]])
        return affine

    def _check_for_gaps(self, slices: Sequence[Slice]) -> None:
        distances = np.abs(np.diff(np.array([one.position for one in slices]) @ self.normal))
        steps = distances / distances.min()
        if np.abs(steps - steps.round()).max() > 0.2:
            return
        gaps = [
            f"{round(step) - 1} between {slices[at].name} ({place_of(slices[at])}) and"
            f" {slices[at + 1].name} ({place_of(slices[at + 1])})"
            for at, step in enumerate(steps.tolist())
            if step > 1.5
        ]
        if gaps:
            raise GapError(f"Slices are missing: {some(gaps)}.")


def place_of(one: Slice) -> str:
    return "at {:g}, {:g}, {:g} mm".format(*one.position)


def some(texts: Sequence[str]) -> str:
    return "; ".join(texts[:8]) + (f"; and {len(texts) - 8} more" if len(texts) > 8 else "")


def _shared(
    slices: Sequence[Slice], keyword: str, name: str, count: int, tolerance: float
) -> tuple[float, ...]:
    first: tuple[float, ...] = ()
    for one in {one.attributes.get(keyword): one for one in slices}.values():
        if not (value := numbers(one.attributes, keyword, count)):
            raise SeriesError(f"{one.name} has no usable {name}.")
        first = first or value
        if not np.allclose(value, first, rtol=0, atol=tolerance):
            raise SeriesError(f"{slices[0].name} and {one.name} differ in {name}.")
    return first
