"""What a presentation state asks of one frame (PS3.4 section N.2)."""

from collections.abc import Iterator

from filmroom.dental.display.model import Shown
from filmroom.dicom.tree import Item
from filmroom.errors import InvalidDataError
from filmroom.imaging import Window
from filmroom.imaging.grey import stated_vois

# A state replaces the image's own window, so one that only turns a film has to repeat it.
UNCHANGED = "AS THE IMAGE IS SHOWN"
ROTATIONS = (0, 90, 180, 270)


def frames_named(reference: Item) -> list[int]:
    """Counted from 0. A reference that names none means them all."""
    return [int(number) - 1 for number in reference.numbers("ReferencedFrameNumber")]


def images_of(state: Item) -> Iterator[Item]:
    """The references to its images; of a blending, to those that lie under the others."""
    layers = state.items("BlendingSequence")
    for holder in [one for one in layers if one.text("BlendingPosition") == "UNDERLYING"] + [state]:
        for series in holder.items("ReferencedSeriesSequence"):
            yield from series.items("ReferencedImageSequence")


def item_for(state: Item, keyword: str, shown: Shown) -> Item | None:
    """The item of a sequence that applies to a frame."""
    for item in state.items(keyword):
        references = item.items("ReferencedImageSequence")
        if not references or any(
            one.text("ReferencedSOPInstanceUID") == shown.uid
            and shown.frame in (frames_named(one) or [shown.frame])
            for one in references
        ):
            return item
    return None


def rotation_of(state: Item) -> int:
    if (rotation := state.number("ImageRotation", 0) % 360) not in ROTATIONS:
        raise InvalidDataError(f"a presentation state turns by {rotation:g}, not by quarter turns")
    return int(rotation)


def window_of(state: Item, shown: Shown) -> Window | None:
    item = item_for(state, "SoftcopyVOILUTSequence", shown)
    if item is None or item.text("WindowCenterWidthExplanation") == UNCHANGED:
        return None
    return next((voi for voi in stated_vois(item, False) if isinstance(voi, Window)), None)
