"""What the headers of a PET series say. Pixels stay where they are until they are asked for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydicom.dataset import Dataset

from filmroom.errors import FilmroomError


class SeriesError(FilmroomError):
    """The images do not make one volume."""


class GapError(SeriesError):
    """Slices are missing inside the volume."""


class SeriesKind(StrEnum):
    STATIC = "static"  # whole-body too
    DYNAMIC = "dynamic"
    GATED = "gated"


@dataclass(frozen=True, slots=True, kw_only=True)
class Slice:
    """One image, or one frame of a multi-frame object. Times are on the scanner's clock."""

    sop_class_uid: str
    sop_instance_uid: str
    frame_number: int | None  # from 1; None in a single-frame object
    image_index: int | None
    position: tuple[float, ...]  # of the first pixel's centre: LPS, mm
    slope: float
    intercept: float
    start: datetime | None
    duration_s: float | None
    trigger_ms: float | None
    source: Path | Dataset = field(repr=False, compare=False)
    attributes: Mapping[str, str] = field(repr=False, compare=False)  # text by keyword
    _is_gap: bool = field(default=False, repr=False)  # see series/gaps.py

    @property
    def name(self) -> str:
        name = self.source.name if isinstance(self.source, Path) else self.sop_instance_uid
        return f"frame {self.frame_number} of {name}" if self.frame_number else name


@dataclass(frozen=True, slots=True)
class FrameTiming:
    """A time frame or a gate, from its first slice's start to its last slice's end."""

    start: datetime | None
    duration_s: float | None
    trigger_ms: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class PetSeries:
    """`slices[frame][slice]`. `affine` takes (column, row, slice, 1) to LPS millimetres."""

    uid: str
    kind: SeriesKind
    shape: tuple[int, int, int, int]  # frames or gates (1 if static), slices, rows, columns
    affine: NDArray[np.float64] = field(repr=False)
    slices: tuple[tuple[Slice, ...], ...] = field(repr=False)
    header: Dataset = field(repr=False)  # of the first slice
    notes: tuple[str, ...] = ()

    @cached_property
    def frames(self) -> tuple[FrameTiming, ...]:
        return tuple(map(_timing, self.slices))

    def all_slices(self) -> Iterator[Slice]:
        for frame in self.slices:
            yield from frame

    def read(self, factors: NDArray[np.float64] | None = None) -> NDArray[np.float32]:
        """Rescaled values in `shape`, times `factors[frame, slice]` if those are given."""
        from filmroom.pet.series.pixels import read_values

        return read_values(self, np.ones(self.shape[:2]) if factors is None else factors)


def _timing(slices: tuple[Slice, ...]) -> FrameTiming:
    first = slices[0]
    start = min((one.start for one in slices if one.start), default=None)
    ends = [
        one.start + timedelta(seconds=one.duration_s)
        for one in slices
        if one.start and one.duration_s
    ]
    duration = (max(ends) - start).total_seconds() if start and ends else first.duration_s
    return FrameTiming(start, duration, first.trigger_ms)
