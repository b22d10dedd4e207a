"""Stored values to grey levels: modality, then VOI, then polarity (PS3.4 section N.2)."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from filmroom.dicom.pixel_format import Frame, PixelFormat, Pixels
from filmroom.dicom.tree import Item
from filmroom.errors import FilmroomError
from filmroom.imaging import intraoral
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.lut import Lut, read_lut
from filmroom.imaging.window import Window, WindowFunction

Transform = Callable[[Pixels], Pixels]

_HISTOGRAM_PIXELS = 250_000
# Fewer, as a mount draws twenty at a time.
_SENSOR_PIXELS = 50_000
_BAND_PIXELS = 1_000_000


def grey_levels(
    frame: Frame, attributes: FrameAttributes, window: Window | None, bits: int = 8
) -> Pixels:
    modality = modality_transform(
        attributes.group("PixelValueTransformationSequence"), frame.format
    )
    voi = window or choose_voi(frame, attributes, modality)
    inverse = is_inverse(frame, attributes.root)

    def grey(values: Pixels) -> Pixels:
        brightness = voi.brightness(modality(values))
        return to_levels(1 - brightness if inverse else brightness, bits)

    return map_values(frame, grey)


def is_inverse(frame: Frame, root: Item) -> bool:
    """Whether low values are shown white."""
    # The two attributes state one inversion; they do not add up.
    return (
        frame.format.photometric == "MONOCHROME1" or root.text("PresentationLUTShape") == "INVERSE"
    )


def _thinned(frame: Frame, pixels: int) -> Pixels:
    step = math.isqrt(frame.cells.size // pixels) or 1
    return frame.format.values(frame.cells[::step, ::step])


def to_bytes(brightness: Pixels) -> Pixels:
    return to_levels(brightness, 8)


def to_levels(brightness: Pixels, bits: int) -> Pixels:
    white = (1 << bits) - 1
    return np.asarray(np.rint(np.nan_to_num(brightness) * white), np.min_scalar_type(white))


def map_values(frame: Frame, transform: Transform) -> Pixels:
    """Applies a transform to every pixel value, through a table if the cells are small."""
    cells = frame.cells
    if cells.itemsize <= 2:
        unsigned = np.dtype(f"u{cells.itemsize}")
        every_cell = np.arange(1 << 8 * cells.itemsize, dtype=unsigned).view(cells.dtype)
        table = transform(frame.format.values(every_cell))
        bands = (table.take(band.view(unsigned), axis=0) for band in _bands(cells))
    else:
        bands = (transform(frame.format.values(band)) for band in _bands(cells))
    return np.concatenate(list(bands))


def _bands(cells: Pixels) -> list[Pixels]:
    """Working a few rows at a time keeps the 64-bit intermediates small."""
    return np.array_split(cells, 1 + cells.size // _BAND_PIXELS)


def modality_transform(item: Item, pixel_format: PixelFormat) -> Transform:
    if tables := [table for table in item.items("ModalityLUTSequence") if table.elements]:
        lut = read_lut(tables[0], "Modality LUT", signed=pixel_format.signed)
        return lambda values: lut.lookup(values).astype(np.float64)
    slope, intercept = item.number("RescaleSlope", 1) or 1, item.number("RescaleIntercept", 0)
    return lambda values: values.astype(np.float64) * slope + intercept


def choose_voi(frame: Frame, attributes: FrameAttributes, modality: Transform) -> Window | Lut:
    """The first of the file's own that shows something, or else one from the histogram."""
    root = attributes.root
    if intraoral.is_intraoral(root):
        values = intraoral.exposed_field(_thinned(frame, _SENSOR_PIXELS))
    else:
        values = _thinned(frame, _HISTOGRAM_PIXELS).ravel()
    values = modality(values[~is_padding(values, root, frame.format)])
    values = values[np.isfinite(values)]
    flat = not values.size or values.min() == values.max()

    signed = can_be_negative(frame.format, modality)
    for voi in stated_vois(attributes.group("FrameVOILUTSequence"), signed):
        if flat or np.ptp(voi.brightness(values)) * 255 >= 1:
            return voi
    window = Window.from_histogram(values)
    if intraoral.is_unprocessed(root) and root.text("PixelIntensityRelationship") == "LIN":
        return intraoral.like_film(window, values, dense_low=is_inverse(frame, root))
    return window


def can_be_negative(pixel_format: PixelFormat, modality: Transform) -> bool:
    """Whether the input of a VOI LUT has a sign."""
    stored_range = 1 << pixel_format.bits_stored
    lowest = -stored_range // 2 if pixel_format.signed or pixel_format.floating else 0
    return bool(modality(np.array([lowest, lowest + stored_range - 1], np.float64)).min() < 0)


def stated_vois(item: Item, signed: bool) -> Iterator[Window | Lut]:
    for table in item.items("VOILUTSequence"):
        with suppress(FilmroomError):
            yield read_lut(table, "VOI LUT", signed=signed)
    function = WindowFunction.__members__.get(item.text("VOILUTFunction"), WindowFunction.LINEAR)
    pairs = zip(item.numbers("WindowCenter"), item.numbers("WindowWidth"), strict=False)
    yield from (Window(center, width, function) for center, width in pairs if width > 0)


def is_padding(values: Pixels, root: Item, pixel_format: PixelFormat) -> Pixels:
    """PS3.3 section C.7.5.1.1.2."""
    prefix = {"f4": "Float", "f8": "DoubleFloat"}.get(pixel_format.dtype.str[1:], "")
    ends = root.numbers(f"{prefix}PixelPaddingValue")[:1]
    if not ends:
        return np.zeros(values.shape, bool)
    ends += root.numbers(f"{prefix}PixelPaddingRangeLimit")[:1]
    if pixel_format.signed and not pixel_format.floating:
        ends = [end - 0x10000 if end >= 0x8000 else end for end in ends]
    return (values >= min(ends)) & (values <= max(ends))
