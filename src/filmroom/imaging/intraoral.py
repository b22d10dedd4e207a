"""A window for what an intra-oral sensor sends without saying how to show it."""

import math

import numpy as np

from filmroom.dicom.pixel_format import Pixels
from filmroom.dicom.tree import Item
from filmroom.imaging.lut import Lut
from filmroom.imaging.window import Window

_FOR_PRESENTATION, _FOR_PROCESSING = (f"1.2.840.10008.5.1.4.1.1.1.3{end}" for end in ("", ".1"))
# As a share of the way from the middle to the edge. Sensors have a dead margin.
_FIELD = 0.97
_STRONGEST_BEND, _FEWEST_STEPS, _MOST_STEPS = 20, 16, 0xFFFF


def is_intraoral(root: Item) -> bool:
    sop_class = root.text("SOPClassUID")
    return root.text("Modality") == "IO" or sop_class in (_FOR_PRESENTATION, _FOR_PROCESSING)


def is_unprocessed(root: Item) -> bool:
    """An intra-oral image that is For Processing, and offers no window."""
    for_processing = (
        root.text("SOPClassUID") == _FOR_PROCESSING
        or root.text("PresentationIntentType") == "FOR PROCESSING"
    )
    has_voi = root.numbers("WindowWidth") or root.items("VOILUTSequence")
    return for_processing and is_intraoral(root) and not has_voi


def exposed_field(values: Pixels) -> Pixels:
    """The values in the inscribed ellipse, clear of cut and collimated corners."""
    return np.asarray(values[_radius(values) <= _FIELD])


def like_film(window: Window, values: Pixels, *, dense_low: bool) -> Window | Lut:
    """Values in proportion to the beam crowd teeth and bone into the white end of a window.

    This is the logarithmic curve across the window that makes the median a middle grey.
    """
    first, steps = math.floor(window.center - window.width / 2), math.ceil(window.width)
    if not (_FEWEST_STEPS <= steps < _MOST_STEPS and 0 <= first <= _MOST_STEPS):
        return window
    median = (float(np.median(values)) - first) / steps
    median = median if dense_low else 1 - median
    if not 0 < median < 0.4:
        return window
    bend = min(_STRONGEST_BEND, (1 - 2 * median) / median**2)
    curve = np.log1p(bend * np.linspace(0, 1, steps + 1)) / math.log1p(bend)
    return Lut(first, np.rint((curve if dense_low else 1 - curve[::-1]) * 0xFFFF).astype("<u2"), 16)


def _radius(values: Pixels) -> Pixels:
    down, across = ((np.arange(n, dtype=np.float32) + 0.5) * 2 / n - 1 for n in values.shape)
    return np.asarray(np.sqrt(down[:, None] ** 2 + across**2))
