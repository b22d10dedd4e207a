"""The pixels of an image box, and the preview of a sheet."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageOps

from filmroom.dicom.pixel_format import Pixels
from filmroom.errors import LimitError
from filmroom.film.layout import Box
from filmroom.film.lettering import LEADING, wrapped, write
from filmroom.film.options import Options
from filmroom.film.pictures import as_grey
from filmroom.film.plan import TEXT_MM, Placement, Sheet
from filmroom.imaging.grey import to_levels

# Coarser pixels than these cannot hold legible text, or a scale bar of the right length.
_COARSEST_MM, _FEWEST_COLUMNS, _SMALLEST_TEXT_PIXELS = 0.2, 256, 10
_MAX_SIDE, _MAX_PIXELS = 0xFFFF, 200_000_000
_PREVIEW_PIXELS = 1400


class BoxPixels(NamedTuple):
    levels: Pixels
    # Requested Image Size, in mm.
    width: float | None = None


def texts_in_pixels(
    sheet: Sheet, options: Options, *, heading: bool = True, captions: bool = True
) -> list[list[str]]:
    """For each box. One image speaks for the film, unless they are of several patients or days."""
    texts = []
    is_mixed = len({placed.picture.patient for placed in sheet.placements}) > 1
    for position, placed in enumerate(sheet.placements):
        heads = heading and not position
        patient = placed.picture.patient * (options.labels and (is_mixed or heads))
        caption = placed.picture.caption * (options.labels and captions)
        texts.append(list(filter(None, (caption, patient, options.annotation * heads))))
    return texts


def box_pixels(placed: Placement, texts: Sequence[str], bits: int) -> BoxPixels:
    """Square pixels. At true size, the placement's own label stands in place of `texts`."""
    levels = as_grey(placed.levels(bits), bits)
    rows, columns = levels.shape
    image = placed.image
    pitch = min(image.width / columns, image.height / rows)
    if placed.bar_length:
        pitch /= math.ceil(pitch / _COARSEST_MM - 1e-6)
    elif texts:
        pitch /= math.ceil(_FEWEST_COLUMNS / max(columns, rows))
    levels = _resized(levels, round(image.width / pitch), round(image.height / pitch), bits)
    pitch = image.width / levels.shape[1]
    if placed.bar_length:
        levels = _with_label_below(levels, placed, pitch, bits)
        return BoxPixels(levels, levels.shape[1] * pitch)
    return BoxPixels(_with_text(levels, texts, TEXT_MM / pitch, bits) if texts else levels)


def preview(sheet: Sheet, options: Options, *, paper: bool) -> Image.Image:
    """A film is shown as a printer without annotation boxes prints it."""
    scale = _PREVIEW_PIXELS / max(sheet.area)
    ground, ink = ("white", "black") if paper else ("black", "white")
    page = Image.new("RGB", _pixels(sheet.area, scale)[2:], ground)
    pen = ImageDraw.Draw(page)
    for placed, texts in zip(sheet.placements, texts_in_pixels(sheet, options), strict=True):
        if paper:
            image, room = Image.fromarray(placed.levels(8)), placed.image
            _draw_label(pen, placed, (0, 0), scale, ink)
        else:
            image, room = Image.fromarray(box_pixels(placed, texts, 8).levels), placed.image
            if placed.bar_length:
                room = placed.label._replace(top=room.top, height=room.height + placed.label.height)
        left, top, width, height = _pixels(room, scale)
        image = (
            ImageOps.contain(image, (width, height))
            if min(width, height) > 8
            else image.resize((width, height))
        )
        page.paste(ImageOps.invert(image) if options.polarity == "REVERSE" else image, (left, top))
    write(pen, sheet.footer_lines, _pixels(sheet.footer, scale)[:2], TEXT_MM * scale, ink)
    return page


def _pixels(box: Box, scale: float) -> tuple[int, int, int, int]:
    left, top, width, height = (round(length * scale) for length in box)
    return left, top, max(width, 1), max(height, 1)


def _require_room(columns: int, rows: int) -> None:
    if max(columns, rows) > _MAX_SIDE or columns * rows > _MAX_PIXELS:
        raise LimitError(f"an image of {columns:,} x {rows:,} square pixels is too large to print")


def _resized(levels: Pixels, columns: int, rows: int, bits: int) -> Pixels:
    if levels.shape == (rows, columns):
        return levels
    _require_room(columns, rows)
    image = Image.fromarray(levels.astype(np.float32) / ((1 << bits) - 1))
    return to_levels(np.asarray(image.resize((columns, rows), Image.Resampling.BILINEAR)), bits)


def _draw_label(
    pen: ImageDraw.ImageDraw, placed: Placement, origin: tuple[float, float], scale: float, ink: str
) -> None:
    for part in placed.bar():
        moved = part._replace(left=part.left - origin[0], top=part.top - origin[1])
        left, top, width, height = _pixels(moved, scale)
        pen.rectangle((left, top, left + width - 1, top + height - 1), ink)
    corner = ((placed.label.left - origin[0]) * scale, (placed.text_top - origin[1]) * scale)
    write(pen, placed.lines, corner, placed.text_size * scale, ink)


def _with_label_below(levels: Pixels, placed: Placement, pitch: float, bits: int) -> Pixels:
    rows, columns = levels.shape
    width, height = _pixels(placed.label, 1 / pitch)[2:]
    width = max(width, columns)
    _require_room(width, rows + height)
    strip = Image.new("L", (width, height))
    _draw_label(ImageDraw.Draw(strip), placed, placed.label[:2], 1 / pitch, "white")
    left = (width - columns) // 2
    widened = np.pad(levels, ((0, 0), (left, width - columns - left)))
    return np.vstack([widened, to_levels(np.asarray(strip) / 255, bits)])


def _with_text(levels: Pixels, texts: Sequence[str], size: float, bits: int) -> Pixels:
    """In a corner, so that the image keeps its size; below it, if that would hide too much."""
    size = max(_SMALLEST_TEXT_PIXELS, round(size))
    levels = np.pad(levels, ((0, 0), (0, max(0, int(8 * size) - levels.shape[1]))))
    rows, columns = levels.shape
    lines = wrapped(texts, columns - size, size)
    height = math.ceil((len(lines) * LEADING + 0.2) * size)
    if height > rows / 4:
        levels = np.pad(levels, ((0, height), (0, 0)))
    layer = Image.new("LA", (columns, height))
    write(ImageDraw.Draw(layer), lines, (size / 3, 0), size, outline="black")
    width = min(columns, (layer.getbbox() or (0, 0, 1, 1))[2] + math.ceil(size / 3))
    ink, cover = np.moveaxis(np.asarray(layer)[:, :width] / 255, 2, 0)
    # The flattest corner is the least likely to hold anatomy, or the device's own side marker.
    bands = (levels[-height:], levels[:height])
    corners = [corner for band in bands for corner in (band[:, :width], band[:, -width:])]
    corner = min(corners, key=lambda one: float(one.std()))
    corner[:] = to_levels(ink * cover + corner / ((1 << bits) - 1) * (1 - cover), bits)
    return levels
