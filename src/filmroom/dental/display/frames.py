"""The picture of one frame, turned and windowed."""

from contextlib import ExitStack

import numpy as np
from PIL import Image

from filmroom.dental.display.model import Shown
from filmroom.dental.display.objects import Objects, lookup_of, opened
from filmroom.dental.display.state import ROTATIONS, item_for
from filmroom.dicom.pixel_format import Frame, Pixels
from filmroom.dicom.pixels import Frames
from filmroom.dicom.tree import Item
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.imaging import grey
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.lut import read_lut
from filmroom.imaging.picture import fit_picture
from filmroom.imaging.pipeline import frame_picture
from filmroom.limits import DEFAULT_LIMITS, Limits

_LARGEST = (16384, 16384)


def draw_frame(
    shown: Shown,
    objects: Objects,
    *,
    fit: tuple[int, int] | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Image.Image:
    """An 8-bit picture with square pixels. `fit` is a width and height to shrink it into."""
    if shown.rotation not in ROTATIONS:
        raise FilmroomError(f"a film turns by 0, 90, 180 or 270 degrees, not {shown.rotation}")
    lookup, (width, height) = lookup_of(objects), fit or _LARGEST
    if (source := lookup(shown.uid)) is None:
        raise NotFoundError("the image is missing")
    with ExitStack() as stack, np.errstate(over="ignore", invalid="ignore"):
        root = stack.enter_context(opened(source, limits, pixels=True))
        frame = Frames(root, limits).decode(shown.frame)
        attributes = FrameAttributes(root, shown.frame)
        aspect = attributes.pixel_aspect()
        if shown.state and not shown.state_missing and (kept := lookup(shown.state)) is not None:
            state = stack.enter_context(opened(kept, limits))
            picture = _as_stated(frame, attributes, state, shown)
            if area := item_for(state, "DisplayedAreaSelectionSequence", shown):
                picture, aspect = _cropped(picture, area), _aspect(area) or aspect
        else:
            picture = frame_picture(frame, attributes, shown.window)
    picture = fit_picture(
        picture, (height, width) if shown.rotation % 180 else (width, height), aspect
    )
    picture = picture.rotate(-shown.rotation, expand=True)
    return picture.transpose(Image.Transpose.FLIP_LEFT_RIGHT) if shown.flipped else picture


def is_grey(frame: Frame) -> bool:
    return frame.format.samples == 1 and frame.format.photometric.startswith("MONOCHROME")


def _as_stated(frame: Frame, attributes: FrameAttributes, state: Item, shown: Shown) -> Image.Image:
    """The state's grey transformations replace the image's (PS3.4 section N.2.1)."""
    if not is_grey(frame):
        return frame_picture(frame, attributes, None)
    modality = grey.modality_transform(state, frame.format)
    item = item_for(state, "SoftcopyVOILUTSequence", shown)
    signed = grey.can_be_negative(frame.format, modality)
    if (
        voi := shown.window or (next(grey.stated_vois(item, signed), None) if item else None)
    ) is None:
        # The whole range of values, which the standard asks for, leaves most images black.
        own = attributes.group("PixelValueTransformationSequence")
        modality = grey.modality_transform(own, frame.format)
        voi = grey.choose_voi(frame, attributes, modality)
    tables, shape = state.items("PresentationLUTSequence"), state.text("PresentationLUTShape")
    table = read_lut(tables[0], "Presentation LUT", signed=False) if tables else None
    inverse = shape == "INVERSE" if shape else grey.is_inverse(frame, attributes.root)

    def levels(values: Pixels) -> Pixels:
        brightness = voi.brightness(modality(values))
        if table:
            return grey.to_bytes(table.brightness(brightness * (table.entries.size - 1)))
        return grey.to_bytes(1 - brightness if inverse else brightness)

    return Image.fromarray(grey.map_values(frame, levels))


def _cropped(picture: Image.Image, area: Item) -> Image.Image:
    """The corners count from 1 in the stored image, whichever way it is turned (PS3.3 C.10.4)."""
    corners = [area.numbers(f"DisplayedArea{end}HandCorner") for end in ("TopLeft", "BottomRight")]
    if any(len(corner) != 2 for corner in corners):
        return picture
    (left, right), (top, bottom) = (sorted(map(int, axis)) for axis in zip(*corners, strict=True))
    left, top = max(0, left - 1), max(0, top - 1)
    right, bottom = min(picture.width, right), min(picture.height, bottom)
    return picture.crop((left, top, right, bottom)) if left < right and top < bottom else picture


def _aspect(area: Item) -> float | None:
    for keyword in ("PresentationPixelSpacing", "PresentationPixelAspectRatio"):
        match area.numbers(keyword):
            case [height, width] if 0 < width / 100 <= height <= width * 100:
                return height / width
    return None
