"""The highest mean in a sphere of 1 ml whose centre is a voxel of the region."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from filmroom.errors import LimitError
from filmroom.pet.analysis.grid import Flags, Floats, Grid, Index, Selection, Values, bounds

RADIUS_MM = (3000 / (4 * math.pi)) ** (1 / 3)
# Chords across the sphere's diameter, in each of two directions.
_CHORDS = 200
# Voxels of 0.1 mm. Finer ones would take hours.
_MOST_WEIGHTS = 2_000_000


@dataclass(frozen=True)
class Peak:
    value: float
    voxel: Index
    # The share of the sphere that lies in the volume. The rest is left out of the mean.
    covered: float


def find_peak(values: Values, grid: Grid, region: Selection, hottest: Index) -> Peak:
    if np.prod(2 * grid.reach(RADIUS_MM) + 1) > _MOST_WEIGHTS:
        size = " x ".join(f"{step:.3g}" for step in np.linalg.norm(grid.steps, axis=0)[::-1])
        raise LimitError(f"Voxels of {size} mm are finer than any PET's: check the Pixel Spacing.")
    weights = _weights(tuple(grid.steps.ravel().tolist()))
    reach = [size // 2 for size in weights.shape]
    first, rows, columns = region.box
    near = [slice(max(s.start - r, 0), s.stop + r) for s, r in zip(region.box, reach, strict=True)]
    tops = np.full(len(values), -np.inf)
    tops[near[0]] = values[tuple(near)].max(axis=(1, 2))
    padded = np.pad(tops, reach[0], constant_values=-np.inf)
    ceilings = sliding_window_view(padded, len(weights)).max(axis=1)

    number, row, column = hottest
    best = _best_in(values, grid, weights, number, (row, column), np.ones((1, 1), dtype=bool))
    # A mean beats the best so far only if a voxel in its sphere does, which rules out most centres.
    for number in sorted(range(first.start, first.stop), key=lambda n: -tops[n]):
        if ceilings[number] <= best.value:
            continue
        slab = values[max(number - reach[0], 0) : number + reach[0] + 1, near[1], near[2]]
        hot = bounds(slab.max(axis=0) > best.value)
        (top, bottom), (left, right) = (
            (max(n.start + h.start - r, s.start), min(n.start + h.stop + r, s.stop))
            for n, h, r, s in zip(near[1:], hot, reach[1:], (rows, columns), strict=True)
        )
        centres = region.inside[number - first.start][
            top - rows.start : bottom - rows.start, left - columns.start : right - columns.start
        ]
        if centres.any():
            found = _best_in(values, grid, weights, number, (top, left), centres)
            best = found if found.value > best.value else best
    return best


def _best_in(
    values: Values,
    grid: Grid,
    weights: Floats,
    number: int,
    corner: tuple[int, int],
    centres: Flags,
) -> Peak:
    """The best of the centres in a rectangle of one slice."""
    height, width = centres.shape
    spans = [
        np.arange(start - size // 2, start + length + size // 2)
        for start, length, size in zip(
            (number, *corner), (1, height, width), weights.shape, strict=True
        )
    ]
    real = [(span >= 0) & (span < size) for span, size in zip(spans, values.shape, strict=True)]
    block = np.zeros([len(span) for span in spans])
    block[tuple(bounds(flags)[0] for flags in real)] = values[
        tuple(slice(max(span[0], 0), span[-1] + 1) for span in spans)
    ]
    # einsum, unlike a matrix product, starts no threads that would fight the server's.
    sums = np.zeros((height, width))
    for down, across in np.argwhere(weights.any(axis=0)).tolist():
        shifted = block[:, down : down + height, across : across + width]
        sums += np.einsum("k,kij->ij", weights[:, down, across], shifted)
    real_rows, real_columns = map(sliding_window_view, real[1:], weights.shape[1:])
    by_row = np.einsum(
        "ia,ab->ib", real_rows, weights[real[0] & ~np.isin(spans[0], grid.gaps)].sum(axis=0)
    )
    covered = np.einsum("ib,bj->ij", by_row, real_columns.T.astype(float))
    means = np.where(centres, sums / covered, -np.inf)
    row, column = divmod(int(means.argmax()), width)
    # The volume's own precision, so that a plateau's peak is its value exactly.
    value = float(np.float32(means[row, column]))
    return Peak(value, (number, corner[0] + row, corner[1] + column), float(covered[row, column]))


@lru_cache(maxsize=8)
def _weights(flat_steps: tuple[float, ...]) -> Floats:
    """The share of the sphere in each voxel around its centre.

    Each of a bundle of chords along the last axis is cut exactly at the voxels' faces.
    """
    steps = np.reshape(flat_steps, (3, 3))
    reach = RADIUS_MM * np.linalg.norm(np.linalg.inv(steps), axis=1)
    halves = np.ceil(reach - 0.5).astype(int)
    first, second, along = steps.T
    (u, u_voxel, u_width), (v, v_voxel, v_width) = map(_samples, halves[:2], reach[:2])
    origins = u[:, None, None] * first + v[None, :, None] * second
    middle = -(origins @ along) / (along @ along)
    square = middle**2 + (RADIUS_MM**2 - (origins**2).sum(axis=-1)) / (along @ along)
    half = np.sqrt(square.clip(0))
    weights = np.zeros(2 * halves + 1)
    for index, column in enumerate(range(-halves[2], halves[2] + 1)):
        length = np.minimum(middle + half, column + 0.5) - np.maximum(middle - half, column - 0.5)
        shares = length.clip(0) * u_width[:, None] * v_width
        np.add.at(weights[:, :, index], np.ix_(u_voxel, v_voxel), shares)
    normalised: Floats = weights / weights.sum()
    return normalised


def _samples(half: int, reach: float) -> tuple[Floats, np.ndarray, Floats]:
    """Positions across the sphere that straddle no voxel's face; the voxel and width of each."""
    faces = (np.arange(-half, half + 2) - 0.5).clip(-reach, reach)
    count = math.ceil(_CHORDS / (2 * half + 1))
    widths = np.diff(faces) / count
    positions = faces[:-1, None] + widths[:, None] * (np.arange(count) + 0.5)
    return positions.ravel(), np.arange(2 * half + 1).repeat(count), widths.repeat(count)
