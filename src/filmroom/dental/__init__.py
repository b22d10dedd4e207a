"""Teeth, mounts, and the Structured Displays that keep them."""

from filmroom.dental.display import (
    Display,
    NotAMountError,
    draw_display,
    draw_mount,
    mount_of,
    read_display,
    write_display,
)
from filmroom.dental.films import Film, film_of
from filmroom.dental.layouts import (
    Layout,
    LayoutError,
    Position,
    all_layouts,
    find_layout,
    load_layouts,
)
from filmroom.dental.mount import CloseCall, Mount, Mounted, Unplaced, mount, rank_layouts
from filmroom.dental.patients import MixedPatientsError
from filmroom.dental.teeth import Jaw, Notation, Side, Tooth, UnknownToothError, all_teeth

__all__ = [
    "CloseCall",
    "Display",
    "Film",
    "Jaw",
    "Layout",
    "LayoutError",
    "MixedPatientsError",
    "Mount",
    "Mounted",
    "NotAMountError",
    "Notation",
    "Position",
    "Side",
    "Tooth",
    "UnknownToothError",
    "Unplaced",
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
