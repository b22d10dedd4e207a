"""The figures of a region."""

import math
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from filmroom.pet.analysis import peak
from filmroom.pet.analysis.grid import Floats, Grid, Index, Point, Selection, Values
from filmroom.pet.analysis.median import median
from filmroom.pet.analysis.regions import Region, RegionError, selected
from filmroom.pet.series.gaps import gaps_in
from filmroom.pet.uptake.model import Volume
from filmroom.words import counted


class Voxels(Protocol):
    """A Volume, or anything with its `values` and `affine`; the frame axis may be left out."""

    @property
    def values(self) -> Values: ...
    @property
    def affine(self) -> Floats: ...
    @property
    def unit(self) -> str: ...


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """Values are in the volume's unit, and positions in patient mm (LPS).

    `peak` is the highest mean in a sphere of 1 ml that is centred on a voxel of the region.
    `frame` counts from 0, and is None if there is only one.
    """

    minimum: float
    median: float
    mean: float
    maximum: float
    peak: float
    maximum_at: Point
    peak_at: Point
    voxels: int
    volume_ml: float
    region: Region | None
    frame: int | None
    notes: tuple[str, ...]
    _selection: Selection = field(repr=False, compare=False)

    @property
    def total(self) -> float:
        """The mean times the volume: total lesion glycolysis for an SUV, and Bq for Bq/ml."""
        return self.mean * self.volume_ml

    @property
    def definition(self) -> str:
        return str(self.region or "whole volume")


def measure(
    volume: Voxels, region: Region | None = None, *, frame: int | None = None
) -> Statistics:
    """The figures of a region, or of the whole volume.

    Of a dynamic or gated series it takes one `frame`, counted from 0: by default the last.
    """
    frames = frames_of(volume)
    number = frame_number(volume, frame)
    grid = Grid.of(frames.shape, volume.affine)
    selection = selected(region, frames[number], grid)
    if isinstance(volume, Volume) and (gaps := gaps_in(volume.series)):
        grid, selection = replace(grid, gaps=gaps), _outside(gaps, selection)
    notes = []
    if frame is None and len(frames) > 1:
        notes.append(f"These are the figures of the last of {len(frames)} frames.")
    which = number if len(frames) > 1 else None
    return figures(frames[number], grid, selection, region, which, notes)


def _outside(gaps: tuple[int, ...], selection: Selection) -> Selection:
    planes = np.arange(len(selection.inside)) + selection.start[0]
    inside = selection.inside & ~np.isin(planes, gaps)[:, None, None]
    if not inside.any():
        raise RegionError("The region lies wholly in slices that are missing.")
    note = "None of the region lies in the missing slices."
    if lost := 1 - np.count_nonzero(inside) / np.count_nonzero(selection.inside):
        note = (
            f"{lost * 100:.3g}% of the region lies in the missing slices, and is left out."
            " Its true maximum may be higher."
        )
    return Selection(selection.box, inside, (note, *selection.notes))


def frames_of(volume: Voxels) -> Values:
    return volume.values if volume.values.ndim == 4 else volume.values[None]


def frame_number(volume: Voxels, frame: int | None) -> int:
    count = len(frames_of(volume))
    if frame is not None and not 0 <= frame < count:
        raise RegionError(f"There is no such frame: the series has {counted(count, 'frame')}.")
    return count - 1 if frame is None else frame


def figures(
    values: Values,
    grid: Grid,
    selection: Selection,
    region: Region | None,
    frame: int | None,
    notes: list[str],
) -> Statistics:
    planes = [
        (number, layer.size, layer.sum(dtype=np.float64), layer.min(), layer.max())
        for number, layer in enumerate(selection.layers(values))
        if layer.size
    ]
    numbers, sizes, sums, lows, highs = zip(*planes, strict=True)
    count, total = sum(sizes), float(np.sum(sums))
    if not math.isfinite(total):
        raise RegionError("The region holds values that are not finite numbers.")
    hottest = _hottest(values, selection, numbers[int(np.argmax(highs))])
    best = peak.find_peak(values, grid, selection, hottest)
    return Statistics(
        minimum=float(min(lows)),
        median=median(values, selection, count),
        mean=total / count,
        maximum=float(values[hottest]),
        peak=best.value,
        maximum_at=grid.point(hottest),
        peak_at=grid.point(best.voxel),
        voxels=count,
        volume_ml=count * grid.voxel_ml,
        region=region,
        frame=frame,
        notes=(*notes, *selection.notes, *_caveats(grid, count, best)),
        _selection=selection,
    )


def _hottest(values: Values, selection: Selection, plane: int) -> Index:
    candidates = np.where(selection.inside[plane], values[selection.box][plane], -np.inf)
    row, column = divmod(int(candidates.argmax()), candidates.shape[1])
    first, second, third = (selection.start + np.array([plane, row, column])).tolist()
    return first, second, third


def _caveats(grid: Grid, count: int, best: peak.Peak) -> list[str]:
    notes = []
    if best.covered < 0.999:
        cause = "There is one slice" if grid.shape[0] == 1 else "The peak is at the volume's edge"
        cause += " or by a missing slice" * bool(grid.gaps)
        notes.append(
            f"{cause}, so the peak is the mean of only {best.covered:.2f} ml of its 1 ml sphere."
        )
    if count * grid.voxel_ml < 1:
        notes.append("The region is smaller than the peak's 1 ml sphere.")
    return notes
