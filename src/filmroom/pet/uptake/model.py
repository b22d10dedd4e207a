"""What goes into an SUV, and what comes out."""

import math
from dataclasses import asdict, dataclass, field
from datetime import datetime, time
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from filmroom.errors import FilmroomError
from filmroom.pet.series.model import FrameTiming, PetSeries


class NoSuvError(FilmroomError):
    """The images give no SUV, and the message says why."""


class SuvType(StrEnum):
    """What stands for the patient's size. In capitals these are the terms of SUV Type."""

    BW = "bw"
    LBM = "lbm"
    LBMJAMES128 = "lbmjames128"
    LBMJANMA = "lbmjanma"
    IBW = "ibw"
    BSA = "bsa"


class Unit(StrEnum):
    GML = "g/ml"
    CM2ML = "cm2/ml"
    BQML = "Bq/ml"


class Origin(StrEnum):
    HEADER = "header"
    USER = "user"
    REPAIR = "repair"


@dataclass(frozen=True, kw_only=True)
class Given:
    """What a user supplies or corrects. `dose_bq` is the activity at `injected_at`.

    A moment without a zone is on the scanner's clock.
    """

    weight_kg: float | None = None
    height_m: float | None = None
    dose_bq: float | None = None
    injected_at: datetime | time | None = None
    sex: str | None = None

    def __post_init__(self) -> None:
        amounts = {"weight": self.weight_kg, "height": self.height_m, "dose": self.dose_bq}
        for name, amount in amounts.items():
            if amount is not None and not (math.isfinite(amount) and amount > 0):
                raise FilmroomError(f"The {name} must be above zero, not {amount:g}.")
        if self.sex not in (None, "M", "F", "O"):
            raise FilmroomError(f"The sex must be M, F or O, not {self.sex}.")


@dataclass(frozen=True, slots=True)
class Input:
    """One fact that was used. `value` is for people to read, and has its unit."""

    name: str
    value: str
    tag: str
    source: Origin


@dataclass(frozen=True, slots=True)
class Derivation:
    inputs: tuple[Input, ...]
    steps: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        return {"inputs": [asdict(one) for one in self.inputs], "steps": list(self.steps)}


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    """`factors[frame, slice]` takes a rescaled value to `unit`.

    That is the SUV of `type` if `is_suv`. If not, `reason` says why, and `unit` is Bq/ml, or None
    with no factors where even that cannot be had. `activity_factors` lead to Bq/ml as the scanner
    corrected it for decay: to `corrected_to`, where that is one known moment.
    """

    type: SuvType
    unit: Unit | None
    factors: NDArray[np.float64] | None = field(repr=False)
    activity_factors: NDArray[np.float64] | None = field(repr=False)
    reason: str
    notes: tuple[str, ...]
    derivation: Derivation = field(repr=False)
    weight_kg: float | None = None
    dose_bq: float | None = None
    half_life_s: float | None = None
    injected_at: datetime | None = None
    corrected_to: datetime | None = None

    @property
    def is_suv(self) -> bool:
        return self.unit in (Unit.GML, Unit.CM2ML)

    @property
    def quantity(self) -> str:
        """Such as `SUVbw`, or `activity`."""
        return f"SUV{self.type}" if self.is_suv else "activity"


@dataclass(frozen=True, kw_only=True, eq=False)
class Volume:
    """`values[frame, slice, row, column]` in `unit`: an SUV only if `calibration.is_suv`."""

    values: NDArray[np.float32] = field(repr=False)
    unit: Unit
    calibration: Calibration
    series: PetSeries

    @property
    def affine(self) -> NDArray[np.float64]:
        """Takes (column, row, slice, 1) to LPS millimetres."""
        return self.series.affine

    @property
    def frames(self) -> tuple[FrameTiming, ...]:
        return self.series.frames
