"""A film as a device has described it, and where each of its images goes."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum

from filmroom.errors import FilmroomError
from filmroom.film.layout import MM_PER_INCH, Box, Layout, film_area, parse_layout
from filmroom.film.received.pixels import PixelFormat
from filmroom.film.received.tones import Lut
from filmroom.film.received.values import Values, number

USUAL_SIZE = "14INX17IN"
ANNOTATION_BAND_MM = 14
_GAP_MM = 1
# What one pixel measures under Magnification Type NONE.
_PITCH_MM = MM_PER_INCH / 300
# Devices round a size that is meant to fill the box.
_SLACK = 1.001
_BOXES_OF_UNKNOWN_FORMAT = 36
_OWN_SIZE = re.compile(r"(\d+(?:[._]\d+)?)(?:IN|CM)?X(\d+(?:[._]\d+)?)(IN|CM)")


@dataclass(frozen=True)
class BoxImage:
    format: PixelFormat
    read: Callable[[], bytes]
    values: Values = field(default_factory=dict)
    lut: Lut | None = None


class Misfit(Enum):
    """What became of a Requested Image Size that is larger than its box."""

    SHRUNK = "was printed smaller than the device asked, to fit its box"
    CROPPED = "was cropped to fit its box, as the device asked"


@dataclass(frozen=True)
class Placed:
    position: int
    image: BoxImage
    box: Box
    # The whole image, in mm. It reaches past the box only if it is cropped.
    area: Box
    magnification: str
    misfit: Misfit | None


@dataclass
class Film:
    values: dict[str, str]
    lut: Lut | None = None
    images: dict[int, BoxImage] = field(default_factory=dict)
    annotations: dict[int, str] = field(default_factory=dict)

    @property
    def layout(self) -> Layout | None:
        with suppress(FilmroomError):
            return parse_layout(self.values.get("ImageDisplayFormat", ""))
        return None

    @property
    def box_count(self) -> int:
        return layout.count if (layout := self.layout) else _BOXES_OF_UNKNOWN_FORMAT

    @property
    def area(self) -> Box:
        *_, width, height = _known_area(self._size) or film_area(USUAL_SIZE)
        landscape = self.values.get("FilmOrientation") == "LANDSCAPE"
        return Box(0, 0, height, width) if landscape else Box(0, 0, width, height)

    @property
    def texts(self) -> list[str]:
        return [text for _, text in sorted(self.annotations.items()) if text]

    @property
    def _size(self) -> str:
        return self.values.get("FilmSizeID", USUAL_SIZE)

    def boxes(self) -> list[Box]:
        area = self.area
        if self.texts:
            area = area._replace(height=area.height - ANNOTATION_BAND_MM)
        count = max(self.images, default=1)
        across = math.ceil(math.sqrt(count))
        return (self.layout or Layout("", (across,) * math.ceil(count / across))).boxes(area)

    def placed(self) -> list[Placed]:
        boxes = self.boxes()
        return [self._place(n, image, boxes[n - 1]) for n, image in sorted(self.images.items())]

    def notes(self) -> list[str]:
        """Where the sheet differs from what the device asked for."""
        notes = [f"Image {one.position} {one.misfit.value}." for one in self.placed() if one.misfit]
        if not self.layout:
            asked = self.values.get("ImageDisplayFormat", "")[:64]
            notes.append(f"The layout “{asked}” is unknown, so the images are set in a grid.")
        if not _known_area(self._size):
            notes.append(f"The film size “{self._size[:64]}” is unknown, so {USUAL_SIZE} is used.")
        return notes

    def _place(self, position: int, image: BoxImage, box: Box) -> Placed:
        values, pixels = {**self.values, **image.values}, image.format
        magnification = values.get("MagnificationType", "")
        tallness = pixels.rows * pixels.aspect / pixels.columns
        inner = box.inset(min(_GAP_MM, box.width / 10, box.height / 10))
        width, misfit = min(inner.width, inner.height / tallness), None
        widest = min(box.width, box.height / tallness)
        asked = number(values.get("RequestedImageSize")) or 0
        if asked < 1:
            if magnification == "NONE":
                width = min(widest, pixels.columns * _PITCH_MM)
        elif asked <= widest * _SLACK:
            width = asked
        elif values.get("RequestedDecimateCropBehavior") == "CROP" and asked < 1000 * widest:
            width, misfit = asked, Misfit.CROPPED
        else:
            misfit = Misfit.SHRUNK
        height = width * tallness
        left, top = box.left + (box.width - width) / 2, box.top + (box.height - height) / 2
        return Placed(position, image, box, Box(left, top, width, height), magnification, misfit)


def _known_area(size: str) -> Box | None:
    with suppress(FilmroomError):
        return film_area(size)
    if match := _OWN_SIZE.fullmatch(size.replace(" ", "")):
        unit = MM_PER_INCH if match[3] == "IN" else 10
        width, height = sorted(float(side.replace("_", ".")) * unit for side in match.groups()[:2])
        if width >= 50 and height <= 1500:
            return Box(0, 0, width, height)
    return None
