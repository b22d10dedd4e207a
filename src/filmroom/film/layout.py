"""How large a film is, and where its image boxes lie (PS3.3 sections C.13.3 and C.13.5.1)."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from filmroom.errors import FilmroomError

MM_PER_INCH = 25.4
MAX_BOXES = 400
# The defined terms of Film Size ID: width and height in mm, upright.
FILM_SIZES = {
    "8INX10IN": (203.2, 254.0),
    "8_5INX11IN": (215.9, 279.4),
    "10INX12IN": (254.0, 304.8),
    # The standard's own figure, which is not ten by fourteen inches.
    "10INX14IN": (257.0, 364.0),
    "11INX14IN": (279.4, 355.6),
    "11INX17IN": (279.4, 431.8),
    "14INX14IN": (355.6, 355.6),
    "14INX17IN": (355.6, 431.8),
    "24CMX24CM": (240.0, 240.0),
    "24CMX30CM": (240.0, 300.0),
    "A4": (210.0, 297.0),
    "A3": (297.0, 420.0),
}

_FORMAT = re.compile(r"(STANDARD|ROW|COL)\\+([0-9]{1,4}(?:,[0-9]{1,4})*)")


class Box(NamedTuple):
    """A rectangle, measured from the top left in any one unit."""

    left: float
    top: float
    width: float
    height: float

    def inset(self, margin: float) -> "Box":
        left, top, width, height = self
        return Box(left + margin, top + margin, width - 2 * margin, height - 2 * margin)


@dataclass(frozen=True)
class Layout:
    # The Image Display Format, as the standard spells it.
    name: str
    # How many boxes each row holds, or each column if `by_column`.
    lines: tuple[int, ...]
    by_column: bool = False

    @property
    def count(self) -> int:
        return sum(self.lines)

    def boxes(self, area: Box) -> list[Box]:
        """The boxes that fill `area`, in the order of Image Box Position."""
        shares = [
            (place / count, line / len(self.lines), 1 / count, 1 / len(self.lines))
            for line, count in enumerate(self.lines)
            for place in range(count)
        ]
        if self.by_column:
            shares = [(y, x, height, width) for x, y, width, height in shares]
        return [
            Box(
                area.left + x * area.width,
                area.top + y * area.height,
                w * area.width,
                h * area.height,
            )
            for x, y, w, h in shares
        ]


def parse_layout(text: str) -> Layout:
    """Reads an Image Display Format, whatever its spaces and letter case."""
    match = _FORMAT.fullmatch(_squeezed(text))
    numbers = [int(number) for number in match[2].split(",")] if match else []
    if not match or 0 in numbers or (match[1] == "STANDARD" and len(numbers) != 2):
        raise FilmroomError(
            f"'{text[:64]}' is not a film layout; write STANDARD\\COLUMNS,ROWS such as "
            "'STANDARD\\1,2', or the images in each row or column, such as 'ROW\\1,2' or "
            "'COL\\1,2' (a shell needs the quotes)"
        )
    kind = match[1]
    lines = (numbers[0],) * numbers[1] if kind == "STANDARD" else tuple(numbers)
    if sum(lines) > MAX_BOXES:
        raise FilmroomError(f"a film holds at most {MAX_BOXES} images, not {sum(lines)}")
    return Layout(f"{kind}\\{','.join(map(str, numbers))}", lines, by_column=kind == "COL")


def film_size_id(text: str) -> str:
    """The defined term for a spelling such as `14IN X 17IN`, `14x17` or `letter`."""
    spelt = _squeezed(text).replace(".", "_").replace("LETTER", "8_5INX11IN")
    for term in FILM_SIZES:
        if spelt in (term, re.sub("IN|CM", "", term)):
            return term
    raise FilmroomError(f"'{text[:64]}' is not a film size; choose from {', '.join(FILM_SIZES)}")


def film_area(size: str, *, landscape: bool = False) -> Box:
    """The whole sheet, in mm."""
    width, height = FILM_SIZES[film_size_id(size)]
    return Box(0, 0, height, width) if landscape else Box(0, 0, width, height)


def _squeezed(text: str) -> str:
    return "".join(text.replace("\0", "").split()).upper()
