"""Line charts, as SVG or PNG."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from io import BytesIO
from typing import Literal, NamedTuple

from filmroom.sr.output.wording import lines_of, visible

Pair = tuple[float, float]

_WIDTH, _HEIGHT = 800, 440
_LEFT, _RIGHT, _TOP, _BOTTOM = 84, 772, 48, 384
_INK, _GRID = "#222222", "#e2e2e2"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_LEGEND_ROW = 22
_MOST_CHARACTERS = 90


class Trace(NamedTuple):
    name: str
    points: Sequence[Pair]


@dataclass(frozen=True)
class Chart:
    title: str
    across: str
    up: str
    traces: Sequence[Trace]
    # Whether the horizontal axis counts things, and so has no zero and no fractions.
    counts: bool = False

    @property
    def height(self) -> int:
        return _HEIGHT + _LEGEND_ROW * len(self.traces) + 8


class _Line(NamedTuple):
    points: Sequence[Pair]
    colour: str
    width: int = 1


class _Dot(NamedTuple):
    at: Pair
    colour: str


class _Text(NamedTuple):
    at: Pair
    text: str
    anchor: Literal["start", "middle", "end"]
    size: int = 13
    upright: bool = False


def as_svg(chart: Chart) -> bytes:
    size = f'width="{_WIDTH}" height="{chart.height}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {_WIDTH} {chart.height}" '
        f'role="img" font-family="Fira Sans, sans-serif" fill="{_INK}">',
        f'<title>{escape(_short(chart.title))}</title><rect {size} fill="white"/>',
    ]
    for mark in _marks(chart):
        match mark:
            case _Line(points, colour, width):
                path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
                stroke = f'stroke="{colour}" stroke-width="{width}" stroke-linejoin="round"'
                parts.append(f'<polyline points="{path}" fill="none" {stroke}/>')
            case _Dot((x, y), colour):
                parts.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3" fill="{colour}"/>')
            case _Text((x, y), text, anchor, points_high, upright):
                place = f"translate({x:.1f} {y:.1f})" + (" rotate(-90)" if upright else "")
                style = f'text-anchor="{anchor}" font-size="{points_high}"'
                parts.append(f'<text transform="{place}" {style}>{escape(text)}</text>')
    return "\n".join([*parts, "</svg>\n"]).encode()


def as_png(chart: Chart) -> bytes:
    from PIL import Image, ImageDraw, ImageFont

    # Pillow's lines are jagged, so they are drawn at twice the picture's size.
    scale = 4
    typeface = str(files("fontpkg_fira_sans") / "files" / "FiraSans-Regular.ttf")
    picture = Image.new("RGB", (_WIDTH * scale, chart.height * scale), "white")
    pen = ImageDraw.Draw(picture)
    for mark in _marks(chart):
        match mark:
            case _Line(points, colour, width):
                pen.line([(x * scale, y * scale) for x, y in points], colour, width * scale)
            case _Dot((x, y), colour):
                pen.circle((x * scale, y * scale), 3 * scale, colour)
            case _Text((x, y), text, anchor, size, upright):
                font = ImageFont.truetype(typeface, size * scale)
                if upright:
                    label = Image.new("L", (round(font.getlength(text)), 2 * size * scale))
                    ImageDraw.Draw(label).text((0, size * scale), text, 255, font, "ls")
                    corner = round((x - size) * scale), round(y * scale - label.width / 2)
                    picture.paste(_INK, corner, label.rotate(90, expand=True))
                else:
                    side = {"start": "ls", "middle": "ms", "end": "rs"}[anchor]
                    pen.text((x * scale, y * scale), text, _INK, font, side)
    file = BytesIO()
    picture.reduce(2).save(file, "PNG", compress_level=3)
    return file.getvalue()


def _marks(chart: Chart) -> Iterator[_Line | _Dot | _Text]:
    xs, ys = zip(*(point for trace in chart.traces for point in trace.points), strict=True)
    across = _ticks(min(xs), max(xs), 8, least_step=int(chart.counts))
    up = _ticks(min(0, *ys), max(0, *ys), 6)

    def place(x: float, y: float) -> Pair:
        return (
            _LEFT + (x - across[0]) / (across[-1] - across[0]) * (_RIGHT - _LEFT),
            _BOTTOM - (y - up[0]) / (up[-1] - up[0]) * (_BOTTOM - _TOP),
        )

    for tick in across:
        x, _ = place(tick, 0)
        yield _Line([(x, _TOP), (x, _BOTTOM)], _GRID)
        yield _Text((x, _BOTTOM + 19), _number(tick), "middle")
    for tick in up:
        _, y = place(0, tick)
        yield _Line([(_LEFT, y), (_RIGHT, y)], _GRID)
        yield _Text((_LEFT - 8, y + 4), _number(tick), "end")
    yield _Line([(_LEFT, _TOP), (_LEFT, _BOTTOM), (_RIGHT, _BOTTOM)], _INK)
    yield _Text((_LEFT, 30), _short(chart.title), "start", 16)
    yield _Text(((_LEFT + _RIGHT) / 2, _BOTTOM + 42), chart.across, "middle", 14)
    yield _Text((20, (_TOP + _BOTTOM) / 2), chart.up, "middle", 14, upright=True)
    for number, trace in enumerate(chart.traces):
        colour = _COLOURS[number % len(_COLOURS)]
        points = [place(*point) for point in trace.points]
        y = _HEIGHT + _LEGEND_ROW * (number + 0.5)
        yield _Line(points, colour, 2)
        yield _Line([(_LEFT, y), (_LEFT + 24, y)], colour, 2)
        yield from (_Dot(point, colour) for point in (*points, (_LEFT + 12, y)))
        yield _Text((_LEFT + 32, y + 4), _short(trace.name), "start")


def _ticks(low: float, high: float, most: int, least_step: float = 0) -> list[float]:
    """Round numbers from `low` or below to `high` or above."""
    if high == low:
        high = low + 1
    rough = max((high - low) / most, least_step)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _number(tick: float) -> str:
    return f"{tick:,.0f}" if 1000 <= abs(tick) < 1e6 else f"{tick:g}"


def _short(text: str) -> str:
    line = visible(" ".join(lines_of(text)))
    return line if len(line) <= _MOST_CHARACTERS else line[: _MOST_CHARACTERS - 1] + "…"
