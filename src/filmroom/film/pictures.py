"""What goes into one image box."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PIL import Image

from filmroom.dicom.pixel_format import Pixels
from filmroom.dicom.pixels import Frames
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.calibration import Calibration
from filmroom.imaging.grey import grey_levels, to_levels
from filmroom.imaging.pipeline import frame_picture
from filmroom.imaging.window import Window


@dataclass(frozen=True, kw_only=True)
class Picture:
    """A job is planned before any pixel is decoded, and then holds one picture at a time."""

    # For messages.
    name: str
    columns: int
    rows: int
    # Given 8 or 12 bits: rows of grey levels, with 0 as black. Colour is always 8-bit RGB.
    draw: Callable[[int], Pixels]
    calibration: Calibration
    # Whose it is, and of which day.
    patient: str
    # Such as the side and the view.
    caption: str = ""
    # A pixel's height over its width.
    aspect: float = 1


def frame_levels(frames: Frames, index: int, window: Window | None, bits: int) -> Pixels:
    attributes, frame = FrameAttributes(frames.item, index), frames.decode(index)
    with np.errstate(over="ignore", invalid="ignore"):
        if frame.format.samples == 1 and frame.format.photometric.startswith("MONOCHROME"):
            return grey_levels(frame, attributes, window, bits)
        return np.asarray(frame_picture(frame, attributes, window))


def as_grey(levels: Pixels, bits: int) -> Pixels:
    if levels.ndim == 2:
        return levels
    return to_levels(np.asarray(Image.fromarray(levels).convert("F")) / 255, bits)
