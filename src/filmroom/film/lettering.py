"""Breaks labels into lines, and draws them into pixels."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from importlib.resources import files

from PIL import ImageDraw, ImageFont
from reportlab.pdfbase.pdfmetrics import stringWidth

from filmroom.sr.output.pdf.typesetting import REGULAR, Typesetter

LEADING = 1.25


def wrapped(texts: Iterable[str], width: float, size: float) -> list[str]:
    """Nothing is left out: a word that is too long is broken. The two lengths share any unit."""
    typesetter, lines = Typesetter(), []
    for text in texts:
        line = ""
        for character in typesetter.plain(text):
            if line and stringWidth(line + character, REGULAR, size) > width:
                head, _, tail = line.rpartition(" ")
                lines.append(head or line)
                line = tail if head else ""
            line = (line + character).lstrip()
        lines.append(line)
    return [line.strip(" ·") for line in lines if line.strip(" ·")]


def write(
    pen: ImageDraw.ImageDraw,
    lines: Sequence[str],
    corner: tuple[float, float],
    size: float,
    ink: str = "white",
) -> None:
    for number, line in enumerate(lines):
        start = (corner[0], corner[1] + (number * LEADING + 1) * size)
        pen.text(start, line, ink, _font(size), "ls")


@lru_cache(maxsize=16)
def _font(size: float) -> ImageFont.FreeTypeFont:
    path = files("fontpkg_fira_sans") / "files" / f"{REGULAR}.ttf"
    return ImageFont.truetype(str(path), max(size, 1), layout_engine=ImageFont.Layout.BASIC)
