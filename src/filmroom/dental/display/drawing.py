"""A whole display as one picture."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from importlib.resources import files
from typing import NamedTuple

from PIL import Image, ImageDraw, ImageFilter, ImageFont, ImageOps

from filmroom.dental.display.frames import draw_frame
from filmroom.dental.display.model import INK, Box, Colour, Display, Rect, Shown, Text
from filmroom.dental.display.objects import Lookup, Objects, lookup_of
from filmroom.errors import FilmroomError, LimitError, NotFoundError, raise_if_outage
from filmroom.limits import DEFAULT_LIMITS, Limits

_WIDTHS, _MOST_PIXELS = range(64, 8193), 64_000_000
_MOST_CELLS, _MOST_LAYERS = 2000, 16
# A large radiograph takes a few hundred MB while it is drawn.
_WORKERS = min(4, os.cpu_count() or 1)
_ALERT, _PLATE = (255, 176, 84), (20, 20, 20)
_LONGEST_TEXT, _SMALLEST_TYPE = 1024, 6
_SHIFTS = {"CENTER": 0.5, "RIGHT": 1}


class _Area(NamedTuple):
    """In pixels."""

    left: int
    top: int
    width: int
    height: int

    @property
    def corners(self) -> tuple[int, int, int, int]:
        return self.left, self.top, self.left + self.width - 1, self.top + self.height - 1


class _Cell(NamedTuple):
    """A box, or one tile of it."""

    box: Box
    area: _Area
    shown: Shown | None


def draw_display(
    display: Display, objects: Objects, *, width: int = 1600, limits: Limits = DEFAULT_LIMITS
) -> Image.Image:
    """An RGB picture. An image that is missing or damaged leaves a box that says so."""
    size = picture_size(display, width)
    if sum(box.tiles[0] * box.tiles[1] for box in display.boxes) > _MOST_CELLS:
        raise LimitError(f"a display of more than {_MOST_CELLS:,} tiles cannot be drawn")
    rects = [box.rect for box in display.boxes] + [text.rect for text in display.texts]
    if sum(rect.width * rect.height for rect in rects) > _MOST_LAYERS:
        raise LimitError(f"the display's boxes cover its screen more than {_MOST_LAYERS} times")
    lookup, page = lookup_of(objects), Image.new("RGB", size, display.background)
    pen, type_size = ImageDraw.Draw(page), max(10, width / 90)
    cells = [cell for box in display.boxes for cell in _cells(box, size)]
    with ThreadPoolExecutor(_WORKERS, "mount") as workers:
        contents = workers.map(lambda cell: _content(cell, lookup, limits), cells)
        for cell, content in zip(cells, contents, strict=True):
            box, area, _ = cell
            if content is None:
                pen.rectangle(area.corners, display.empty)
            elif isinstance(content, str):
                pen.rectangle(area.corners, _PLATE, _ALERT, max(1, width // 800))
                _write(page, content, area, _ALERT, 1.3 * type_size)
            else:
                left = area.left + round((area.width - content.width) * box.anchor[0])
                top = area.top + round((area.height - content.height) * box.anchor[1])
                page.paste(content, (left, top))
            _remark(page, cell, type_size)
    for text in display.texts:
        _write_text(page, text, display.background)
    return page


def picture_size(display: Display, width: int) -> tuple[int, int]:
    if width not in _WIDTHS:
        raise FilmroomError(f"the width must be from {_WIDTHS[0]} to {_WIDTHS[-1]:,} pixels")
    size = (width, max(1, round(width * display.screen[1] / display.screen[0])))
    if size[0] * size[1] > _MOST_PIXELS:
        raise LimitError(f"a picture of {size[0]:,} x {size[1]:,} pixels is too large to draw")
    return size


def _area(rect: Rect, size: tuple[int, int]) -> _Area:
    left, right = (round(x * size[0]) for x in (rect.left, rect.left + rect.width))
    top, bottom = (round(y * size[1]) for y in (rect.top, rect.top + rect.height))
    return _Area(left, top, max(1, right - left), max(1, bottom - top))


def _cells(box: Box, size: tuple[int, int]) -> Iterator[_Cell]:
    (across, down), frames = box.tiles, iter(box.frames[box.first :])
    width, height = box.rect.width / across, box.rect.height / down
    for row in range(down):
        for column in range(across):
            tile = Rect(box.rect.left + column * width, box.rect.top + row * height, width, height)
            yield _Cell(box, _area(tile, size), next(frames, None))


def _content(cell: _Cell, lookup: Lookup, limits: Limits) -> Image.Image | str | None:
    """A picture that fills the cell one way, or why there is none."""
    shown, room = cell.shown, (cell.area.width, cell.area.height)
    if shown is None:
        return None
    if shown.is_document:
        return "Document\nmissing" if shown.missing else "Not an\nimage"
    try:
        picture = draw_frame(shown, lookup, fit=room, limits=limits)
    except NotFoundError:
        return "Image\nmissing"
    except FilmroomError as error:
        raise_if_outage(error)
        return "Image cannot\nbe read"
    is_small = picture.width < room[0] and picture.height < room[1]
    return ImageOps.contain(picture, room) if is_small and min(picture.size) > 1 else picture


def _remark(page: Image.Image, cell: _Cell, type_size: float) -> None:
    """Says that there is more in the box, or that it may not look as its maker meant."""
    box, area, shown = cell
    if shown and shown.state_missing and not shown.missing:
        words, ink = "Rotation and window missing", _ALERT
        ImageDraw.Draw(page).rectangle(area.corners, None, ink)
    elif len(box.frames) > box.tiles[0] * box.tiles[1] and shown is box.frames[box.first]:
        words, ink = f"{box.first + 1} of {len(box.frames)}", INK
    else:
        return
    width = min(area.width, round(_font(round(type_size)).getlength(words) + type_size))
    height = min(area.height, round(1.4 * type_size))
    plate = _Area(
        area.left + (area.width - width) // 2, area.top + area.height - height, width, height
    )
    ImageDraw.Draw(page).rectangle(plate.corners, _PLATE)
    _write(page, words, plate, ink, type_size)


def _write_text(page: Image.Image, text: Text, background: Colour) -> None:
    area = _area(text.rect, page.size)
    shift = _SHIFTS.get(text.justification, 0)
    _write(page, text.text, area, text.colour, page.width / 40, shift, background)


def _write(
    page: Image.Image,
    words: str,
    area: _Area,
    ink: Colour,
    largest: float,
    shift: float = 0.5,
    outline: Colour | None = None,
) -> None:
    """As large as fits, and never outside the area. An outline keeps it legible on an image."""
    lines = words[:_LONGEST_TEXT].replace("\t", " ").splitlines() or [""]
    widest = max(_font(100).getlength(line) for line in lines) / 100
    size = min(largest, area.height / len(lines) / 1.25, 0.97 * area.width / max(widest, 1))
    size = max(_SMALLEST_TYPE, int(size))
    font, mask = _font(size), Image.new("L", (area.width, area.height))
    for number, line in enumerate(lines):
        middle = area.height / 2 + (number - (len(lines) - 1) / 2) * 1.25 * size
        left = max(0, area.width - font.getlength(line)) * shift
        ImageDraw.Draw(mask).text((left, middle), line, 255, font, "lm")
    if outline:
        page.paste(outline, (area.left, area.top), mask.filter(ImageFilter.MaxFilter(3)))
    page.paste(ink, (area.left, area.top), mask)


@lru_cache(maxsize=32)
def _font(size: int) -> ImageFont.FreeTypeFont:
    path = files("fontpkg_fira_sans") / "files" / "FiraSans-Regular.ttf"
    return ImageFont.truetype(str(path), size, layout_engine=ImageFont.Layout.BASIC)
