"""From an encoded data set to the picture of one frame."""

from contextlib import nullcontext
from os import PathLike
from pathlib import Path

import numpy as np
from PIL import Image
from pydicom.dataset import Dataset

from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.pixel_format import Frame
from filmroom.dicom.pixels import open_frames
from filmroom.dicom.sources import Source, bytes_of
from filmroom.errors import FilmroomError
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.colour import TO_RGB, colour_picture, palette_picture
from filmroom.imaging.grey import grey_levels
from filmroom.imaging.picture import fit_picture
from filmroom.imaging.window import Window
from filmroom.limits import DEFAULT_LIMITS, Limits


def render(
    source: Dataset | str | PathLike[str] | EncodedDataSet,
    /,
    *,
    frame: int = 0,
    window: Window | None = None,
    fit: tuple[int, int] | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Image.Image:
    """An 8-bit grey or RGB picture of a frame, counted from 0.

    `window` replaces the file's own and applies to grey images only. `fit` is a width and a
    height to shrink into; without it, the picture has one pixel for each stored one.
    """
    given: Source
    if isinstance(source, EncodedDataSet):
        given = nullcontext(source)
    else:
        given = source if isinstance(source, Dataset) else Path(source)
    with (
        bytes_of(given, pixels=True) as data,
        open_frames(data, limits=limits) as frames,
        # Infinite values end at black or white, and NaN at black.
        np.errstate(over="ignore", invalid="ignore"),
    ):
        attributes = FrameAttributes(frames.item, frame)
        image = frame_picture(frames.decode(frame), attributes, window)
        return fit_picture(image, fit, attributes.pixel_aspect()) if fit else image


def frame_picture(frame: Frame, attributes: FrameAttributes, window: Window | None) -> Image.Image:
    match frame.format.samples, frame.format.photometric:
        case 1, "MONOCHROME1" | "MONOCHROME2":
            return Image.fromarray(grey_levels(frame, attributes, window))
        case 1, "PALETTE COLOR":
            return palette_picture(frame, attributes.root)
        case 3, photometric if photometric in TO_RGB:
            return colour_picture(frame)
    raise FilmroomError(
        f"{frame.format.photometric} with {frame.format.samples} samples per pixel cannot be shown"
    )
