"""Mounts as Basic Structured Displays: writing, reading and drawing.

`objects` gives the images and presentation states: as data sets, as a mapping from SOP Instance
UID to data set or path, or as a function of the UID that returns a data set, a path, a context
manager of an encoded data set (as the archive opens one), or None.
"""

from filmroom.dental.display.drawing import draw_display
from filmroom.dental.display.frames import draw_frame
from filmroom.dental.display.hanging import draw_film, draw_mount
from filmroom.dental.display.model import Box, Display, Shown, Text
from filmroom.dental.display.reading import read_display
from filmroom.dental.display.remounting import NotAMountError, mount_of
from filmroom.dental.display.writing import Written, write_display

__all__ = [
    "Box",
    "Display",
    "NotAMountError",
    "Shown",
    "Text",
    "Written",
    "draw_display",
    "draw_film",
    "draw_frame",
    "draw_mount",
    "mount_of",
    "read_display",
    "write_display",
]
