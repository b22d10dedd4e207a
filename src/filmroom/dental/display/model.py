"""What a Structured Display shows, whoever wrote it (PS3.3 sections C.11.16 to C.11.18)."""

from dataclasses import dataclass, field
from typing import NamedTuple

from filmroom.dental.films import Patient
from filmroom.imaging import Window

DISPLAY_CLASS = "1.2.840.10008.5.1.4.1.1.131"
GREY_STATE_CLASS = "1.2.840.10008.5.1.4.1.1.11.1"
COLOUR_STATE_CLASS = "1.2.840.10008.5.1.4.1.1.11.2"

Colour = tuple[int, int, int]
BACKGROUND, EMPTY, INK = (0, 0, 0), (38, 38, 38), (208, 208, 208)


class Rect(NamedTuple):
    """In shares of the screen's width and height, from its top left corner."""

    left: float
    top: float
    width: float
    height: float


@dataclass(frozen=True, kw_only=True)
class Shown:
    """One frame in a box."""

    # Empty if only a presentation state that is missing could tell.
    uid: str
    sop_class: str = ""
    # As far as the display lists them.
    series: str = ""
    study: str = ""
    # Counted from 0.
    frame: int = 0
    missing: bool = False
    # A report, a waveform or the like, which is not drawn.
    is_document: bool = False
    # The SOP Instance UID of its presentation state, which gives the three values below.
    state: str = ""
    state_missing: bool = False
    # Clockwise, in degrees. A flip, left for right, comes after it.
    rotation: int = 0
    flipped: bool = False
    # None leaves it to the image or to the state's table.
    window: Window | None = None


@dataclass(frozen=True, kw_only=True)
class Box:
    number: int
    rect: Rect
    # Image Box Layout Type, such as SINGLE, STACK, TILED or CINE.
    kind: str = "SINGLE"
    # In the order of stepping through them; none in an empty box.
    frames: tuple[Shown, ...] = ()
    # Which of them is on top.
    first: int = 0
    # Columns and rows.
    tiles: tuple[int, int] = (1, 1)
    # Where a picture lies in the room that it leaves: 0 is left or top, 1 right or bottom.
    anchor: tuple[float, float] = (0.5, 0.5)


@dataclass(frozen=True)
class Text:
    text: str
    rect: Rect
    justification: str = "CENTER"
    colour: Colour = INK


@dataclass(frozen=True, kw_only=True)
class Display:
    uid: str = ""
    # Hanging Protocol Name and Creator.
    name: str = ""
    creator: str = ""
    description: str = ""
    patient: Patient = field(default_factory=Patient)
    # Of its study, or of a mount's films, as YYYYMMDD.
    dates: tuple[str, ...] = ()
    # The nominal screen's width and height, in pixels.
    screen: tuple[int, int]
    # From the bottom to the top, where they overlap.
    boxes: tuple[Box, ...]
    texts: tuple[Text, ...] = ()
    background: Colour = BACKGROUND
    empty: Colour = EMPTY

    @property
    def references(self) -> tuple[str, ...]:
        """The SOP Instance UIDs of its images and presentation states, each once."""
        uids = (uid for box in self.boxes for one in box.frames for uid in (one.uid, one.state))
        return tuple(dict.fromkeys(filter(None, uids)))
