"""A mount as a display, and its pictures."""

from dataclasses import replace

from PIL import Image

from filmroom.dental.display.drawing import draw_display
from filmroom.dental.display.frames import draw_frame
from filmroom.dental.display.model import Box, Display, Rect, Shown, Text
from filmroom.dental.display.objects import Objects
from filmroom.dental.films import Patient
from filmroom.dental.layouts import Layout, Position
from filmroom.dental.mount import Mount, Mounted
from filmroom.dental.teeth import Jaw, Notation
from filmroom.dicom.values import display_name
from filmroom.imaging import Window
from filmroom.limits import DEFAULT_LIMITS, Limits
from filmroom.words import day_text

PIXELS_PER_MM = 10

_LARGEST_SCREEN = 0xFFFF
_LABEL_MM, _MARGIN_MM, _HEADING_MM = 4, 3, 7
# Moves rows apart far enough for a label between the smallest films.
_SPREAD = 1.11


def draw_mount(
    mount: Mount,
    objects: Objects,
    *,
    width: int = 1600,
    notation: Notation | str = Notation.ISO,
    heading: str = "",
    limits: Limits = DEFAULT_LIMITS,
) -> Image.Image:
    """An RGB picture, with each position's teeth below its newest film."""
    display = roomy_display_of(mount, notation, heading)
    return draw_display(display, objects, width=width, limits=limits)


def draw_film(
    mounted: Mounted,
    objects: Objects,
    *,
    fit: tuple[int, int] | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Image.Image:
    """One film, turned and windowed. `fit` is a width and a height to shrink it into."""
    return draw_frame(_shown(mounted), objects, fit=fit, limits=limits)


def display_of(mount: Mount, notation: Notation | str) -> Display:
    """With the layout's own geometry. That leaves a label no room but the corner by the crowns."""
    layout, films = mount.layout, mount.films
    for code in mount.positions:
        layout.position(code)  # or its films would be dropped without a word
    boxes, texts = [], []
    for number, position in enumerate(layout.positions, 1):
        x, y, width, height = position.rect
        frames = tuple(map(_shown, mount.positions.get(position.code, ())))
        rect, kind = (
            _shares(layout.canvas, x, y, width, height),
            "STACK" if frames[1:] else "SINGLE",
        )
        boxes.append(Box(number=number, rect=rect, kind=kind, frames=frames))
        if label := position.label_in(notation):
            tall = min(0.8 * _LABEL_MM, height)
            top = y + height - tall if position.jaws == {Jaw.UPPER} else y
            strip = _shares(layout.canvas, x + 0.02 * width, top, 0.96 * width, tall)
            texts.append(Text(label, strip, "LEFT"))
    return Display(
        name=layout.name,
        creator=layout.creator,
        description=layout.title,
        patient=films[0].patient if films else Patient(),
        dates=tuple(sorted({film.taken[:8] for film in films if film.taken})),
        screen=_screen(layout.canvas),
        boxes=tuple(boxes),
        texts=tuple(texts),
    )


def roomy_display_of(mount: Mount, notation: Notation | str, heading: str = "") -> Display:
    """With a margin, and the rows moved apart so that no label covers a film."""
    display, layout = display_of(mount, notation), mount.layout
    top = _MARGIN_MM + _HEADING_MM * bool(heading) - min(map(_spread_top, layout.positions))
    bottom = top + max(_spread_top(one) + one.rect.height for one in layout.positions)
    canvas = (layout.canvas[0] + 2 * _MARGIN_MM, bottom + _LABEL_MM + _MARGIN_MM / 2)
    boxes, texts = [], []
    for box, position in zip(display.boxes, layout.positions, strict=True):
        x, y, (width, height) = (
            position.rect.x + _MARGIN_MM,
            _spread_top(position),
            position.rect[2:],
        )
        boxes.append(replace(box, rect=_shares(canvas, x, top + y, width, height)))
        strip = _shares(canvas, x, top + y + height, width, _LABEL_MM)
        texts.append(Text(position.label_in(notation), strip))
    if heading:
        texts.append(Text(heading, _heading_rect(layout, canvas), "LEFT"))
    return replace(display, screen=_screen(canvas), boxes=tuple(boxes), texts=tuple(texts))


def patient_line(display: Display) -> str:
    patient, dates = display.patient, display.dates
    parts = (
        display_name(patient.name[:200]) or "No name",
        patient.id and f"ID {patient.id[:200]}",
        patient.birth_date and f"born {day_text(patient.birth_date)}",
        "taken " + " to ".join(map(day_text, dict.fromkeys((dates[0], dates[-1]))))
        if dates
        else "no date",
    )
    return " · ".join(filter(None, parts))


def _heading_rect(layout: Layout, canvas: tuple[float, float]) -> Rect:
    return _shares(canvas, _MARGIN_MM, _MARGIN_MM, layout.canvas[0], _HEADING_MM - 2)


def _spread_top(position: Position) -> float:
    _, y, _, height = position.rect
    return (y + height / 2) * _SPREAD - height / 2


def _shares(canvas: tuple[float, float], x: float, y: float, width: float, height: float) -> Rect:
    return Rect(x / canvas[0], y / canvas[1], width / canvas[0], height / canvas[1])


def _screen(canvas: tuple[float, float]) -> tuple[int, int]:
    scale = min(PIXELS_PER_MM, _LARGEST_SCREEN / max(canvas))
    return max(1, round(canvas[0] * scale)), max(1, round(canvas[1] * scale))


def _shown(mounted: Mounted) -> Shown:
    film = mounted.film
    return Shown(
        uid=film.sop_instance_uid,
        sop_class=film.sop_class_uid,
        series=film.series_uid,
        study=film.study_uid,
        rotation=90 * (mounted.rotation % 4),
        window=Window(*mounted.window) if mounted.window else None,
    )
