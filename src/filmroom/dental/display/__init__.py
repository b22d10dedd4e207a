"""Mounts as Basic Structured Displays: writing, reading and drawing.

`objects` gives the images and presentation states: as data sets, as a mapping from SOP Instance
UID to data set or path, or as a function of the UID that returns a data set, a path, a context
manager of an encoded data set (as the archive opens one), or None.
"""

from filmroom.dental.display.drawing import draw_display as draw_display
from filmroom.dental.display.frames import draw_frame as draw_frame
from filmroom.dental.display.hanging import draw_film as draw_film
from filmroom.dental.display.hanging import draw_mount as draw_mount
from filmroom.dental.display.model import Box as Box
from filmroom.dental.display.model import Display as Display
from filmroom.dental.display.model import Shown as Shown
from filmroom.dental.display.model import Text as Text
from filmroom.dental.display.reading import read_display as read_display
from filmroom.dental.display.remounting import NotAMountError as NotAMountError
from filmroom.dental.display.remounting import mount_of as mount_of
from filmroom.dental.display.writing import Written as Written
from filmroom.dental.display.writing import write_display as write_display
