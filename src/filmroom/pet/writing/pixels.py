"""Real values as 16-bit ones, with a slope for each slice."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from filmroom.pet.writing.values import PetWritingError, require

_MOST = 0xFFFF  # of rows, columns and images: each is counted in 16 bits


def checked_voxels(voxels: ArrayLike, frames: int) -> NDArray[Any]:
    """As frames, slices, rows and columns."""
    try:
        array = np.asarray(voxels)
    except ValueError as error:
        raise PetWritingError(f"the voxels are not an array: {error}") from error
    require(array.dtype.kind in "iuf", f"the voxels must be real numbers, not {array.dtype}")
    require(
        array.ndim in (3, 4) and array.size,
        f"the voxels must be (slices, rows, columns), or frames of those, not {array.shape}",
    )
    array = array if array.ndim == 4 else array[np.newaxis]
    require(len(array) == frames, f"the scan has {frames} frames, but the voxels {len(array)}")
    require(
        max(frames * array.shape[1], *array.shape[2:]) <= _MOST,
        f"a PET series holds at most {_MOST:,} images, rows and columns",
    )
    require(np.isfinite([array.min(), array.max()]).all(), "some voxels are NaN or infinite")
    return array


def pixel_attributes(voxels: NDArray[Any], *, volume_scaling: bool) -> Iterator[dict[str, Any]]:
    """For each slice of each frame."""
    # The slices of a series must not differ in this (PS3.3 C.8.9.1.1.1).
    signed = bool(voxels.min() < 0)
    kind = np.dtype("<i2" if signed else "<u2")
    for frame in voxels:
        # One window for the frame, so that a quiet slice does not look as hot as the hottest.
        widest = _reach(frame)
        window = {
            "WindowCenter": (widest or 1.0) / 2,
            "WindowWidth": widest or 1.0,
            # A plain linear window is at least 1 wide, which a mu map is not.
            "VOILUTFunction": "LINEAR_EXACT" if 0 < widest < 1 else None,
        }
        for plane in frame:
            reach = widest if volume_scaling else _reach(plane)
            # Rounded as it will be written, so that the pixels are right for the written slope.
            slope = float(f"{reach / np.iinfo(kind).max:.9g}") or 1.0
            stored = np.rint(plane.astype(np.float64) / slope).astype(kind)
            yield window | {
                "Rows": plane.shape[0],
                "Columns": plane.shape[1],
                "PixelRepresentation": int(signed),
                "SmallestImagePixelValue": int(stored.min()),
                "LargestImagePixelValue": int(stored.max()),
                "RescaleSlope": slope,
                "PixelData": stored.tobytes(),
            }


def _reach(values: NDArray[Any]) -> float:
    return max(float(values.max()), -float(values.min()))
