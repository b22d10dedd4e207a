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
_GLANCE_PIXELS = 1000
_BAND_PIXELS = 64_000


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
    if cells.itemsize > 2:
        bands = (frame.format.values(cells[rows]) for rows in _bands(cells))
        return np.concatenate(list(map(transform, bands)))
    codes = cells.view(f"u{cells.itemsize}")
    every_cell = np.arange(int(codes.max()) + 1).astype(codes.dtype).view(cells.dtype)
    table = transform(frame.format.values(every_cell))
    mapped = np.empty(cells.shape + table.shape[1:], table.dtype)
    for rows in _bands(cells):
        # No code lies past the table's end, and to clip is quicker than to check.
        table.take(codes[rows], axis=0, out=mapped[rows], mode="clip")
    return mapped


def _bands(cells: Pixels) -> list[slice]:
    """Working a few rows at a time keeps the 64-bit intermediates in the processor's cache."""
    step = 1 + _BAND_PIXELS * len(cells) // cells.size
    return [slice(top, top + step) for top in range(0, len(cells), step)]


def modality_transform(item: Item, pixel_format: PixelFormat) -> Transform:
    if tables := [table for table in item.items("ModalityLUTSequence") if table.elements]:
        lut = read_lut(tables[0], "Modality LUT", signed=pixel_format.signed)
        return lambda values: lut.lookup(values).astype(np.float64)
    slope, intercept = item.number("RescaleSlope", 1) or 1, item.number("RescaleIntercept", 0)
    return lambda values: values.astype(np.float64) * slope + intercept


def choose_voi(frame: Frame, attributes: FrameAttributes, modality: Transform) -> Window | Lut:
    """The first of the file's own that shows something, or else one from the histogram."""
    root = attributes.root
    stated = attributes.group("FrameVOILUTSequence"), can_be_negative(frame.format, modality)

    def real(stored: Pixels) -> Pixels:
        values = modality(stored[~is_padding(stored, root, frame.format)])
        return values[np.isfinite(values)]

    if intraoral.is_intraoral(root):
        sample = intraoral.exposed_field(_thinned(frame, _SENSOR_PIXELS))
    else:
        sample = _thinned(frame, _HISTOGRAM_PIXELS).ravel()
    # Mostly a few pixels prove that the first one does.
    first = next(stated_vois(*stated), None)
    if first and _tells_apart(first, real(sample[:: 1 + sample.size // _GLANCE_PIXELS])):
        return first
    values = real(sample)
    flat = not values.size or values.min() == values.max()
    for voi in stated_vois(*stated):
        if flat or _tells_apart(voi, values):
            return voi
    window = Window.from_histogram(values)
    if intraoral.is_unprocessed(root) and root.text("PixelIntensityRelationship") == "LIN":
        return intraoral.like_film(window, values, dense_low=is_inverse(frame, root))
    return window


def _tells_apart(voi: Window | Lut, values: Pixels) -> bool:
    return bool(values.size and np.ptp(voi.brightness(values)) * 255 >= 1)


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
