"""The pixels of an image box, and the preview of a sheet."""

import math
from collections.abc import Iterator, Sequence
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
_COARSEST_MM, _SMALLEST_TEXT_PIXELS = 0.2, 10
_CARD_TEXT_MM, _NARROWEST_LINE = 4, 8
_MAX_SIDE, _MAX_PIXELS = 0xFFFF, 200_000_000
_PREVIEW_PIXELS = 1400


class BoxPixels(NamedTuple):
    levels: Pixels
    # Where a printer will put them, in mm.
    room: Box
    # Requested Image Size, in mm.
    width: float | None = None


def numbered_captions(sheet: Sheet, options: Options) -> list[str]:
    """For a place on the film that is apart from the images."""
    return [
        f"Image {position}: {placed.picture.caption.replace(' · ', ', ')}"
        for position, placed in enumerate(sheet.placements, 1)
        if placed.picture.caption and options.labels
    ]


def film_boxes(
    sheet: Sheet, options: Options, bits: int, *, heading: bool = True, captions: bool = True
) -> Iterator[BoxPixels]:
    """The pixels of each image box in turn, with the labels that are still to be printed.

    Those go into a spare box, or else a blank corner, or else a strip below an image.
    """
    if options.true_size:
        yield from (_at_true_size(placed, bits) for placed in sheet.placements)
        return
    patients = {placed.picture.patient for placed in sheet.placements if options.labels}
    # On a film of several patients or days, nobody should have to count boxes.
    is_mixed = len(patients) > 1
    head = list(filter(None, (*(() if is_mixed else patients), options.annotation))) * heading
    card = None
    if sheet.spare and not is_mixed:
        card = _card([*head, *numbered_captions(sheet, options) * captions], sheet.spare, bits)
    if card:
        head, captions = [], False
    for placed in sheet.placements:
        levels, pitch = _squared(placed, bits)
        size = max(_SMALLEST_TEXT_PIXELS, round(TEXT_MM / pitch))
        caption = placed.picture.caption * (options.labels and captions)
        own = list(filter(None, (caption, placed.picture.patient * is_mixed)))
        if head and (named := _in_blank_corner(levels, own + head, size, bits)) is not None:
            levels, head = named, []
        elif texts := own + head * (placed is sheet.placements[-1]):
            named = _in_blank_corner(levels, texts, size, bits)
            levels = _above_text(levels, texts, size, bits) if named is None else named
        yield BoxPixels(levels, placed.image)
    if card:
        yield card


def preview(sheet: Sheet, options: Options, *, paper: bool) -> Image.Image:
    """A film is shown as a printer without annotation boxes prints it."""
    scale = _PREVIEW_PIXELS / max(sheet.area)
    ground, ink = ("white", "black") if paper else ("black", "white")
    page = Image.new("RGB", _pixels(sheet.area, scale)[2:], ground)
    pen = ImageDraw.Draw(page)
    on_paper = (BoxPixels(placed.levels(8), placed.image) for placed in sheet.placements)
    for box in on_paper if paper else film_boxes(sheet, options, 8):
        left, top, width, height = _pixels(box.room, scale)
        image = Image.fromarray(box.levels)
        # Paper takes pixels of any shape; a film's are square, and may have gained a strip.
        if not paper:
            zoom = min(width / image.width, height / image.height)
            wide, tall = (max(1, round(side * zoom)) for side in image.size)
            left, top = left + (width - wide) // 2, top + (height - tall) // 2
            width, height = wide, tall
        image = image.resize((width, height))
        page.paste(ImageOps.invert(image) if options.polarity == "REVERSE" else image, (left, top))
    for placed in sheet.placements * paper:
        _draw_label(pen, placed, (0, 0), scale, ink)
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


def _squared(placed: Placement, bits: int) -> tuple[Pixels, float]:
    """Grey levels in square pixels, and a pixel's size in mm."""
    levels, image = as_grey(placed.levels(bits), bits), placed.image
    pitch = min(image.width / levels.shape[1], image.height / levels.shape[0])
    if placed.bar_length:
        pitch /= max(1, math.ceil(pitch / _COARSEST_MM - 1e-6))
    levels = _resized(levels, round(image.width / pitch), round(image.height / pitch), bits)
    return levels, image.width / levels.shape[1]


def _at_true_size(placed: Placement, bits: int) -> BoxPixels:
    """The bar shares the image's box, so that a printer cannot scale one without the other."""
    levels, pitch = _squared(placed, bits)
    width, height = _pixels(placed.label, 1 / pitch)[2:]
    width = max(width, levels.shape[1])
    _require_room(width, levels.shape[0] + height)
    strip = Image.new("L", (width, height))
    _draw_label(ImageDraw.Draw(strip), placed, placed.label[:2], 1 / pitch, "white")
    image, label = placed.image, placed.label
    room = label._replace(top=image.top, height=image.height + label.height)
    return BoxPixels(_stacked(levels, strip, bits), room, width * pitch)


def _stacked(levels: Pixels, strip: Image.Image, bits: int) -> Pixels:
    spare = strip.width - levels.shape[1]
    widened = np.pad(levels, ((0, 0), (spare // 2, spare - spare // 2)))
    return np.vstack([widened, to_levels(np.asarray(strip) / 255, bits)])


def _strip(texts: Sequence[str], columns: int, size: float) -> Image.Image:
    """White on black."""
    lines = wrapped(texts, columns - size, size)
    strip = Image.new("L", (columns, math.ceil((len(lines) * LEADING + 0.2) * size)))
    write(ImageDraw.Draw(strip), lines, (size / 3, 0), size)
    return strip


def _card(texts: Sequence[str], box: Box, bits: int) -> BoxPixels | None:
    """None if there is nothing to say, or too little room to say it."""
    for size in (_CARD_TEXT_MM, TEXT_MM):
        if texts and box.width >= _NARROWEST_LINE * size:
            strip = _strip(texts, round(box.width / _COARSEST_MM), size / _COARSEST_MM)
            if strip.height * _COARSEST_MM <= box.height:
                return BoxPixels(to_levels(np.asarray(strip) / 255, bits), box)
    return None


def _above_text(levels: Pixels, texts: Sequence[str], size: int, bits: int) -> Pixels:
    strip = _strip(texts, max(levels.shape[1], _NARROWEST_LINE * size), size)
    # The gap keeps one image's side from being read as that of the image below it.
    strip = ImageOps.expand(strip, (0, 0, 0, 2 * size))
    _require_room(strip.width, levels.shape[0] + strip.height)
    return _stacked(levels, strip, bits)


def _in_blank_corner(levels: Pixels, texts: Sequence[str], size: int, bits: int) -> Pixels | None:
    """Only where every pixel is alike, so that neither anatomy nor a side marker is covered."""
    rows, columns = levels.shape
    if columns < _NARROWEST_LINE * size:
        return None
    strip = _strip(texts, columns, size)
    if (height := strip.height) > rows / 4:
        return None
    width = min(columns, (strip.getbbox() or (0, 0, 1, 1))[2] + math.ceil(size / 3))
    cover = np.asarray(strip)[:, :width] / 255
    for top in (rows - height, 0):
        for left in (0, columns - width):
            corner = np.s_[top : top + height, left : left + width]
            if not np.ptp(levels[corner]):
                ground, named = levels[top, left] / ((1 << bits) - 1), levels.copy()
                named[corner] = to_levels((ground < 0.5) * cover + ground * (1 - cover), bits)
                return named
    return None
