"""Teeth, mounts, and the Structured Displays that keep them."""

from filmroom.dental.display import (
    Box,
    Display,
    NotAMountError,
    Shown,
    Text,
    Written,
    draw_display,
    draw_mount,
    mount_of,
    read_display,
    write_display,
)
from filmroom.dental.display.model import Rect as ScreenRect
from filmroom.dental.films import Film, Patient, film_of
from filmroom.dental.layouts import (
    FilmSize,
    Kind,
    Layout,
    LayoutError,
    Orientation,
    Position,
    Rect,
    all_layouts,
    find_layout,
    load_layouts,
)
from filmroom.dental.mount import CloseCall, Mount, Mounted, Unplaced, mount, rank_layouts
from filmroom.dental.patients import MixedPatientsError
from filmroom.dental.teeth import Jaw, Notation, Side, Tooth, UnknownToothError, all_teeth

__all__ = [
    "Box",
    "CloseCall",
    "Display",
    "Film",
    "FilmSize",
    "Jaw",
    "Kind",
    "Layout",
    "LayoutError",
    "MixedPatientsError",
    "Mount",
    "Mounted",
    "NotAMountError",
    "Notation",
    "Orientation",
    "Patient",
    "Position",
    "Rect",
    "ScreenRect",
    "Shown",
    "Side",
    "Text",
    "Tooth",
    "UnknownToothError",
    "Unplaced",
    "Written",
    "all_layouts",
    "all_teeth",
    "draw_display",
    "draw_mount",
    "film_of",
    "find_layout",
    "load_layouts",
    "mount",
    "mount_of",
    "rank_layouts",
    "read_display",
    "write_display",
]
