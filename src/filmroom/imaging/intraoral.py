"""Window and polarity for what an intra-oral sensor sends without saying how to show it."""

import math

import numpy as np

from filmroom.dicom.pixel_format import Pixels
from filmroom.dicom.tree import Item
from filmroom.imaging.lut import Lut
from filmroom.imaging.window import Window

_FOR_PRESENTATION, _FOR_PROCESSING = (f"1.2.840.10008.5.1.4.1.1.1.3{end}" for end in ("", ".1"))
# As shares of the way from the middle to the edge. Sensors have a dead margin.
_FIELD, _RIM = 0.97, 0.85
_CLEARLY, _MOST_FROM_RIM = 2, 3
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


def dense_is_low(root: Item, values: Pixels, *, stated: bool) -> bool:
    """Whether teeth have lower values than air, where the stated polarity implies `stated`.

    Pixel Intensity Relationship Sign tells the same. If the two disagree, either can be wrong,
    so the sign is believed unless the picture is clearly against it.
    """
    sign = root.number("PixelIntensityRelationshipSign", 0)
    if not sign or (sign > 0) == stated:
        return stated
    odds = _odds_that_air_is_high(values.astype(np.float64))
    return stated if (odds if sign > 0 else 1 / odds) < 1 / _CLEARLY else sign > 0


def _odds_that_air_is_high(values: Pixels) -> float:
    """Air reaches a film's edge more than enamel does, and its values lie further from bone's."""
    radius = _radius(values)
    field, rim = values[radius <= _FIELD], values[(radius >= _RIM) & (radius <= _FIELD)]
    lowest, low, median, high, highest = np.percentile(field, [5, 10, 50, 90, 95])
    at_rim = (np.count_nonzero(rim >= high) + 1) / (np.count_nonzero(rim <= low) + 1)
    # The rim alone must not decide, as a cone cut lies there too and is as dense as metal.
    at_rim = np.clip(at_rim, 1 / _MOST_FROM_RIM, _MOST_FROM_RIM)
    return float(at_rim * (highest - median + 1) / (median - lowest + 1))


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
