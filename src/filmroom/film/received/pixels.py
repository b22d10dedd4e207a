"""The pixels of one image box (PS3.3 table C.13-5)."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydicom.dataset import Dataset

from filmroom.errors import InvalidDataError
from filmroom.film.received.values import number, text_of, whole

_MOST_STRETCH = 100


@dataclass(frozen=True, kw_only=True)
class PixelFormat:
    rows: int
    columns: int
    samples: int
    cell_bytes: int
    bits: int
    low_bit: int
    signed: bool
    planar: bool
    zero_is_white: bool
    # A pixel's height over its width.
    aspect: float

    @classmethod
    def of(cls, item: Dataset, length: int) -> Self:
        """`length` is that of the item's Pixel Data."""
        rows, columns = whole(item, "Rows"), whole(item, "Columns")
        allocated, samples = whole(item, "BitsAllocated"), whole(item, "SamplesPerPixel") or 1
        bits = whole(item, "BitsStored") or allocated
        photometric = text_of(item, "PhotometricInterpretation")
        known = {1: ("MONOCHROME1", "MONOCHROME2", ""), 3: ("RGB", "")}
        if rows < 1 or columns < 1:
            raise InvalidDataError("the image has no Rows or no Columns")
        if allocated not in (8, 16) or not 0 < bits <= allocated:
            raise InvalidDataError(f"the image has {bits} bits stored in {allocated} allocated")
        if photometric not in known.get(samples, ()):
            raise InvalidDataError(f"{samples} samples of {photometric!r} cannot be printed")
        if length < (needed := rows * columns * samples * allocated // 8):
            raise InvalidDataError(f"the image has {length:,} of its {needed:,} bytes")
        high_bit = whole(item, "HighBit")
        return cls(
            rows=rows,
            columns=columns,
            samples=samples,
            cell_bytes=allocated // 8,
            bits=bits,
            low_bit=high_bit + 1 - bits if bits <= high_bit < allocated else 0,
            signed=whole(item, "PixelRepresentation") == 1,
            planar=whole(item, "PlanarConfiguration") == 1,
            zero_is_white=photometric == "MONOCHROME1",
            aspect=_aspect(text_of(item, "PixelAspectRatio")),
        )

    def decode(self, content: bytes) -> NDArray[Any]:
        """Rows, columns and samples, counted from zero."""
        count = self.rows * self.columns * self.samples
        cells: NDArray[Any] = np.frombuffer(content, f"<u{self.cell_bytes}", count) >> self.low_bit
        cells &= (1 << self.bits) - 1
        if self.signed:
            cells ^= 1 << self.bits - 1
        if self.planar:
            return cells.reshape(self.samples, self.rows, self.columns).transpose(1, 2, 0)
        return cells.reshape(self.rows, self.columns, self.samples)


def _aspect(text: str) -> float:
    tall, _, wide = text.partition("\\")
    ratio = (number(tall) or 0) / (number(wide) or float("inf"))
    return ratio if 1 / _MOST_STRETCH <= ratio <= _MOST_STRETCH else 1
