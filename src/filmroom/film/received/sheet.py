"""Draws a film as one picture."""

import math
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from filmroom.film.layout import Box
from filmroom.film.received.film import ANNOTATION_BAND_MM, Film, Placed
from filmroom.film.received.tones import Densities, Lut, curve, named_shade
from filmroom.sr.output.pdf.typesetting import REGULAR, Typesetter

MAX_PIXELS = 64_000_000
# Below this, annotations are hard to read.
_LEAST_PER_MM = 4
_TRIM_MM, _TEXT_MM, _TEXT_LINES = 0.3, 3.4, 3
_FILTERS = {
    "REPLICATE": Image.Resampling.NEAREST,
    "NONE": Image.Resampling.NEAREST,
    "BILINEAR": Image.Resampling.BILINEAR,
}


@dataclass(frozen=True)
class Sheet:
    # Rows, columns, and one sample or three. Zero is black.
    pixels: NDArray[Any]
    bits: int
    area: Box
    per_mm: float
    # Whether an image had more pixels than the sheet could keep.
    reduced: bool

    @property
    def white(self) -> int:
        return (1 << self.bits) - 1

    def picture(self) -> Image.Image:
        """In 8 bits."""
        eight = np.linspace(0, 255, self.white + 1).round().astype(np.uint8)[self.pixels]
        return Image.fromarray(eight[..., 0] if eight.shape[2] == 1 else eight)

    def region(self, box: Box) -> NDArray[Any]:
        left, top, width, height = (round(side * self.per_mm) for side in box)
        return self.pixels[max(top, 0) : top + max(height, 1), max(left, 0) : left + max(width, 1)]


def compose(film: Film) -> Sheet:
    placed, own = film.placed(), Densities().changed_by(film.values)
    ranges = [own.changed_by(one.image.values) for one in placed]
    every = [Densities(), own, *ranges]
    whole = replace(own, least=min(r.least for r in every), most=max(r.most for r in every))
    curves = [_curve(film, *pair, whole) for pair in zip(placed, ranges, strict=True)]
    sheet = _blank(film.area, placed, curves)

    border = named_shade(film.values.get("BorderDensity", ""), own, whole)
    empty = named_shade(film.values.get("EmptyImageDensity", ""), own, whole)
    ink = sheet.white if border < 0.5 else 0
    sheet.pixels[:] = round(border * sheet.white)
    if "EmptyImageDensity" in film.values:
        for position, box in enumerate(film.boxes(), 1):
            if position not in film.images:
                sheet.region(box)[:] = round(empty * sheet.white)
    if film.values.get("Trim") == "YES":
        for one in placed:
            sheet.region(_visible(one).inset(-_TRIM_MM))[:] = ink
    if film.texts:
        _annotate(sheet, film.texts, ink)
    for one, shades in zip(placed, curves, strict=True):
        _draw(sheet, one, shades)
    return sheet


def _curve(film: Film, one: Placed, own: Densities, whole: Densities) -> NDArray[Any]:
    pixels = one.image.format
    reverse = pixels.zero_is_white != (one.image.values.get("Polarity") == "REVERSE")
    if pixels.samples == 3:
        return curve(pixels.bits, reverse, Lut(), whole, whole)
    return curve(pixels.bits, reverse, one.image.lut or film.lut or Lut(), own, whole)


def _blank(area: Box, placed: list[Placed], curves: list[NDArray[Any]]) -> Sheet:
    """As fine as its finest image, whose pixels then need no interpolation."""
    formats = [one.image.format for one in placed]
    finest = max(
        max(pixels.columns / one.area.width, pixels.rows / one.area.height)
        for one, pixels in zip(placed, formats, strict=True)
    )
    most = math.sqrt(MAX_PIXELS / area.width / area.height)
    per_mm = min(finest * math.ceil(_LEAST_PER_MM / finest), most)
    samples = max(pixels.samples for pixels in formats)
    # A bent or narrowed curve would merge neighbouring values at the image's own depth.
    straight = all(np.allclose(np.abs(np.diff(one)), 1 / (len(one) - 1)) for one in curves)
    bits = 8 if samples == 3 else max(8, *(one.bits for one in formats)) if straight else 16
    shape = round(area.height * per_mm), round(area.width * per_mm), samples
    cells = np.empty(shape, np.uint8 if bits == 8 else "<u2")
    return Sheet(cells, bits, area, per_mm, reduced=finest > most)


def _visible(one: Placed) -> Box:
    width, height = min(one.area.width, one.box.width), min(one.area.height, one.box.height)
    return Box(max(one.area.left, one.box.left), max(one.area.top, one.box.top), width, height)


def _draw(sheet: Sheet, one: Placed, shades: NDArray[Any]) -> None:
    pixels, shown = one.image.format, _visible(one)
    target = sheet.region(shown)
    if not target.size:
        return
    cut_x = pixels.columns * (1 - shown.width / one.area.width) / 2
    cut_y = pixels.rows * (1 - shown.height / one.area.height) / 2
    part = cut_x, cut_y, pixels.columns - cut_x, pixels.rows - cut_y
    size = target.shape[1], target.shape[0]
    method = _FILTERS.get(one.magnification, Image.Resampling.BICUBIC)
    if method == Image.Resampling.NEAREST and size[0] < part[2] - part[0] - 1:
        method = Image.Resampling.BOX  # skipping pixels could drop a hairline
    values, levels = pixels.decode(one.image.read()), (shades * sheet.white).astype(np.float32)
    for sample in range(target.shape[2]):
        plane = Image.fromarray(levels[values[..., sample % pixels.samples]])
        fitted = np.array(plane.resize(size, method, part))
        # A cubic overshoots at edges.
        target[..., sample] = fitted.clip(*plane.getextrema(), out=fitted).round(out=fitted)


def _annotate(sheet: Sheet, texts: list[str], ink: int) -> None:
    """In a band of their own below the boxes, left to right and then down."""
    area, band_mm = sheet.area, ANNOTATION_BAND_MM
    band = sheet.region(Box(0, area.height - band_mm, area.width, band_mm).inset(1))
    mask = Image.new("L", (band.shape[1], band.shape[0]))
    across = math.ceil(len(texts) / _TEXT_LINES)
    width, height = mask.width / across, mask.height / _TEXT_LINES
    typeface = str(files("fontpkg_fira_sans") / "files" / f"{REGULAR}.ttf")
    font = ImageFont.truetype(typeface, _TEXT_MM * sheet.per_mm)
    for index, text in enumerate(map(Typesetter().plain, texts)):
        squeeze = min(1, 0.95 * width / max(font.getlength(text), 1))
        middle = (index % across + 0.5) * width, (index // across + 0.5) * height
        sized = font.font_variant(size=max(font.size * squeeze, 1))
        ImageDraw.Draw(mask).text(middle, text, fill=255, font=sized, anchor="mm")
    cover = np.asarray(mask)[..., None] / 255
    band[:] = (band * (1 - cover) + ink * cover).round()
