"""From a display back to the mount that it keeps."""

import math
from collections.abc import Iterable, Sequence

from filmroom.dental.display.hanging import PIXELS_PER_MM
from filmroom.dental.display.model import Box, Display, Shown
from filmroom.dental.display.objects import Lookup, Objects, header_of, lookup_of
from filmroom.dental.films import Film, film_of
from filmroom.dental.layouts import Layout, Orientation, Position, Rect, all_layouts, name_key
from filmroom.dental.mount import Mount, Mounted, Unplaced
from filmroom.errors import FilmroomError, skipping_unreadable
from filmroom.limits import DEFAULT_LIMITS, Limits

_Corners = tuple[float, float, float, float]


class NotAMountError(FilmroomError):
    """A mount would show something other than the display does. The display can still be drawn."""


def mount_of(
    display: Display,
    objects: Objects,
    *,
    layouts: Iterable[Layout] | None = None,
    films: Iterable[Film] = (),
    limits: Limits = DEFAULT_LIMITS,
) -> Mount:
    """In the layout that the display names if its boxes lie that way, else in one made of them.

    Those of `films` that it does not show are the unplaced ones. A missing image keeps its place.
    """
    lookup, known = lookup_of(objects), {film.sop_instance_uid: film for film in films}
    layout, boxes = _named_layout(display, layouts) or _layout_of_boxes(display)
    positions = {}
    for position, box in zip(layout.positions, boxes, strict=True):
        if reason := _beyond_a_mount(box):
            raise NotAMountError(
                f"this display cannot be changed as a mount: box {box.number} {reason}"
            )
        if stack := box.frames[box.first : box.first + 1] + tuple(
            one for index, one in enumerate(box.frames) if index != box.first
        ):
            positions[position.code] = tuple(
                Mounted(
                    known.get(one.uid) or _film(one, display, lookup, limits),
                    one.rotation // 90,
                    (one.window.center, one.window.width) if one.window else None,
                )
                for one in stack
            )
    shown = set(display.references)
    left_out = (film for uid, film in known.items() if uid not in shown)
    unplaced = tuple(Unplaced(film, "It is not in the saved mount.") for film in left_out)
    return Mount(layout, positions, unplaced)


def _beyond_a_mount(box: Box) -> str:
    faults = {
        "has tiles": box.tiles != (1, 1),
        "holds something other than an image": any(one.is_document for one in box.frames),
        "lacks its presentation state": any(one.state_missing for one in box.frames),
        "shows a film mirrored": any(one.flipped for one in box.frames),
        "shows the frames of a multi-frame image": any(one.frame for one in box.frames),
    }
    return next((fault for fault, found in faults.items() if found), "")


def _film(shown: Shown, display: Display, lookup: Lookup, limits: Limits) -> Film:
    if (source := lookup(shown.uid)) is not None:
        with skipping_unreadable():  # drawing it tells that it is damaged
            return film_of(header_of(source, limits))
    return Film(shown.uid, shown.sop_class, shown.series, shown.study, display.patient)


def _named_layout(
    display: Display, layouts: Iterable[Layout] | None
) -> tuple[Layout, list[Box]] | None:
    """With its box for each position. Makers differ in their sizes, gaps and box numbers."""
    for layout in all_layouts() if layouts is None else layouts:
        is_named = name_key(layout.name) == name_key(display.name).removeprefix("jsomr")
        if not is_named or name_key(display.creator) not in ("", name_key(layout.creator)):
            continue
        theirs = _middles([box.rect for box in display.boxes])
        ours = _middles([position.rect for position in layout.positions])
        nearest = [_nearest(middle, theirs) for middle in ours]
        # Each must be the other's nearest, or a film could get another position's teeth.
        if len(ours) == len(theirs) and all(
            _nearest(theirs[box], ours) == position for position, box in enumerate(nearest)
        ):
            return layout, [display.boxes[index] for index in nearest]
    return None


def _nearest(point: tuple[float, float], others: Sequence[tuple[float, float]]) -> int:
    return min(range(len(others)), key=lambda index: math.dist(point, others[index]))


def _middles(rects: Sequence[_Corners]) -> list[tuple[float, float]]:
    """As shares of the area that the rectangles cover."""
    left, top = (min(rect[axis] for rect in rects) for axis in (0, 1))
    right, bottom = (max(rect[axis] + rect[axis + 2] for rect in rects) for axis in (0, 1))
    return [
        ((x + width / 2 - left) / (right - left), (y + height / 2 - top) / (bottom - top))
        for x, y, width, height in rects
    ]


def _layout_of_boxes(display: Display) -> tuple[Layout, list[Box]]:
    """Its positions have no teeth, since a display does not state any."""
    boxes = sorted(display.boxes, key=lambda box: box.number)
    is_numbered = len({box.number for box in boxes}) == len(boxes)
    canvas = (display.screen[0] / PIXELS_PER_MM, display.screen[1] / PIXELS_PER_MM)
    positions = []
    for place, box in enumerate(boxes, 1):
        rect = Rect(*(round(share * mm, 3) for share, mm in zip(box.rect, canvas * 2, strict=True)))
        way = Orientation.LANDSCAPE if rect.width >= rect.height else Orientation.PORTRAIT
        positions.append(
            Position(f"{box.number if is_numbered else place:02}", rect, orientation=way)
        )
    title = display.description or display.name or "As saved"
    return Layout(display.name, title, display.creator, canvas, tuple(positions)), boxes
