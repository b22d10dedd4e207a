"""Window center and width (PS3.3 sections C.11.2.1.2 and C.11.2.1.3)."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

import numpy as np

from filmroom.dicom.pixel_format import Pixels
from filmroom.errors import FilmroomError

# A few dead or saturated pixels must not flatten the picture.
_CLIPPED_PERCENT = 0.1


class WindowFunction(StrEnum):
    LINEAR = "LINEAR"
    LINEAR_EXACT = "LINEAR_EXACT"
    SIGMOID = "SIGMOID"


@dataclass(frozen=True)
class Window:
    """In the units that the Modality LUT or the rescale gives, such as Hounsfield units."""

    center: float
    width: float
    function: WindowFunction | str = WindowFunction.LINEAR

    def __post_init__(self) -> None:
        if self.function not in tuple(WindowFunction):
            raise FilmroomError(f"the window function must be one of {', '.join(WindowFunction)}")
        if not (math.isfinite(self.center) and 0 < self.width < math.inf):
            raise FilmroomError("a window needs a finite center and a width above 0")

    @classmethod
    def from_histogram(cls, values: Pixels) -> Self:
        if not values.size:
            return cls(0, 1, WindowFunction.LINEAR_EXACT)
        low, high = _near_least(values), -_near_least(-values.astype(np.float64, copy=False))
        if low == high:
            low, high = values.min(), values.max()
        if low == high == 0:  # an empty slice is black; any other flat one is grey
            high = 1.0
        return cls(float(low / 2 + high / 2), float(high - low) or 1, WindowFunction.LINEAR_EXACT)

    def brightness(self, values: Pixels) -> Pixels:
        """From 0 to 1."""
        center, width = self.center, self.width
        if self.function == WindowFunction.SIGMOID:
            # The standard's logistic curve, in a form that cannot overflow.
            return np.asarray(0.5 + 0.5 * np.tanh(2 * (values - center) / width))
        # LINEAR is not defined below a width of 1, where PET and float images may need it.
        if self.function == WindowFunction.LINEAR and width >= 1:
            center, width = center - 0.5, width - 1
        if not width:
            return (values > center).astype(np.float64)
        return np.asarray(np.clip((values - center) / width + 0.5, 0, 1))


def _near_least(values: Pixels) -> float:
    """As `np.percentile`, which takes several times as long."""
    rank = (values.size - 1) * _CLIPPED_PERCENT / 100
    last = min(int(rank) + 1, values.size - 1)
    return float(np.interp(rank, np.arange(last + 1), _least(values.ravel(), last + 1)))


def _least(values: Pixels, count: int) -> Pixels:
    """In order. A sample gives a bound, so that mostly few need sorting."""
    sample = np.sort(values[::61])
    bound = sample[min(sample.size - 1, 2 * count // 61 + 10)]
    if np.count_nonzero(values <= bound) < count:
        return np.sort(values)[:count]
    return np.concatenate([np.sort(values[values < bound]), np.full(count, bound)])[:count]
