"""Teeth, mounts, and the Structured Displays that keep them."""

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
    "Film",
    "Jaw",
    "Layout",
    "LayoutError",
    "MixedPatientsError",
    "Mount",
    "Mounted",
    "Notation",
    "Position",
    "Side",
    "Tooth",
    "UnknownToothError",
    "Unplaced",
    "all_layouts",
    "all_teeth",
    "film_of",
    "find_layout",
    "load_layouts",
    "mount",
    "rank_layouts",
]
