"""Reads any maker's Basic Structured Display."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from filmroom.dental.display import state as states
from filmroom.dental.display.colours import from_lab
from filmroom.dental.display.model import (
    BACKGROUND,
    DISPLAY_CLASS,
    INK,
    Box,
    Colour,
    Display,
    Rect,
    Shown,
    Text,
)
from filmroom.dental.display.objects import Lookup, Objects, lookup_of, opened, words_in
from filmroom.dental.films import Patient
from filmroom.dicom import uids
from filmroom.dicom.sources import Source
from filmroom.dicom.tree import Item
from filmroom.dicom.values import date_key
from filmroom.errors import FilmroomError, InvalidDataError, LimitError, raise_if_outage
from filmroom.limits import DEFAULT_LIMITS, Limits

_MOST_BOXES, _MOST_FRAMES, _MOST_TILES = 1000, 50_000, 1000
_USUAL_SCREEN = (1600, 1200)
_ANCHORS = {"LEFT": 0, "TOP": 0, "RIGHT": 1, "BOTTOM": 1}
# What rounding may put a box off the screen by.
_SLACK = 0.01
_LOWEST_PRIORITY = 100


def read_display(
    display: Source, objects: Objects = (), *, limits: Limits = DEFAULT_LIMITS
) -> Display:
    """What is not among `objects` is marked as missing. No pixels are read."""
    with opened(display, limits) as root:
        if (sop_class := root.text("SOPClassUID")) != DISPLAY_CLASS:
            kind = uids.name_of(sop_class) or "of no stated class"
            raise InvalidDataError(f"the object is not a Structured Display, but {kind}")
        boxes = root.items("StructuredDisplayImageBoxSequence")
        texts = root.items("StructuredDisplayTextBoxSequence")
        if not boxes:
            raise InvalidDataError("the Structured Display has no image box")
        if max(len(boxes), len(texts)) > _MOST_BOXES:
            raise LimitError(f"a Structured Display may have {_MOST_BOXES:,} boxes at most")
        contents = _Contents(root, lookup_of(objects), limits)
        background = from_lab(root.numbers("StructuredDisplayBackgroundCIELabValue"), BACKGROUND)
        is_light = sum(background) > 3 * 128
        # Priority 1 is on top.
        stacked = sorted(
            enumerate(boxes, 1),
            key=lambda pair: -pair[1].number("ImageBoxOverlapPriority", _LOWEST_PRIORITY),
        )
        display_read = Display(
            uid=root.text("SOPInstanceUID"),
            name=words_in(root, "HangingProtocolName"),
            creator=words_in(root, "HangingProtocolCreator"),
            description=words_in(root, "ContentDescription"),
            patient=Patient(
                words_in(root, "PatientID"),
                words_in(root, "PatientName"),
                date_key(root.text("PatientBirthDate")),
                words_in(root, "IssuerOfPatientID"),
            ),
            dates=tuple(filter(None, [date_key(root.text("StudyDate"))])),
            screen=_screen(root),
            boxes=tuple(_box(item, place, contents) for place, item in stacked),
            texts=tuple(
                _text(root, item, place, BACKGROUND if is_light else INK)
                for place, item in enumerate(texts, 1)
            ),
            background=background,
        )
        empty = from_lab(root.numbers("EmptyImageBoxCIELabValue"), display_read.empty)
        return replace(display_read, empty=empty)


def _screen(root: Item) -> tuple[int, int]:
    """The whole display environment, should there be several screens."""
    for screen in root.items("NominalScreenDefinitionSequence"):
        width, height = (screen.number(f"NumberOf{n}Pixels", 0) for n in ("Horizontal", "Vertical"))
        if min(width, height) >= 1:
            with suppress(InvalidDataError):
                part = _rect(screen, "the screen")
                width, height = width / part.width, height / part.height
            return round(width), round(height)
    return _USUAL_SCREEN


def _rect(item: Item, name: str) -> Rect:
    corners = item.numbers("DisplayEnvironmentSpatialPosition")
    if len(corners) != 4:
        raise InvalidDataError(f"{name} has no position of four numbers")
    if not all(-_SLACK <= corner <= 1 + _SLACK for corner in corners):
        raise InvalidDataError(f"{name} lies off the screen: a position runs from 0 to 1")
    left, upper, right, lower = (min(1.0, max(0.0, corner)) for corner in corners)
    # Its maker may have swapped two corners or counted from the top, and the jaws hang on which.
    if left > right or upper < lower:
        raise InvalidDataError(
            f"the position of {name} does not run from its upper left corner to its lower right, "
            "with the origin at the bottom left, so its place cannot be told"
        )
    if min(right - left, upper - lower) < 1e-6:
        raise InvalidDataError(f"{name} has no width or no height")
    return Rect(left, 1 - upper, right - left, upper - lower)


def _text(root: Item, item: Item, place: int, ink: Colour) -> Text:
    return Text(
        words_in(root, "UnformattedTextValue", item),
        _rect(item, f"text box {place}"),
        item.text("BoundingBoxTextHorizontalJustification") or "LEFT",
        from_lab(item.numbers("GraphicLayerRecommendedDisplayCIELabValue"), ink),
    )


def _box(item: Item, place: int, contents: "_Contents") -> Box:
    number = int(item.number("ImageBoxNumber", place))
    kind = item.text("ImageBoxLayoutType") or "SINGLE"
    rect, frames = _rect(item, f"image box {number}"), tuple(contents.of_box(item))
    across, down = (
        int(item.number(f"ImageBoxTile{axis}Dimension", 0)) if kind == "TILED" else 1
        for axis in ("Horizontal", "Vertical")
    )
    if min(across, down) < 1 or across * down > _MOST_TILES:
        raise InvalidDataError(f"image box {number} must have from 1 to {_MOST_TILES:,} tiles")
    sideways, upright = (
        _ANCHORS.get(item.text(f"DisplaySet{axis}Justification"), 0.5)
        for axis in ("Horizontal", "Vertical")
    )
    return Box(
        number=number,
        rect=rect,
        kind=kind,
        frames=frames,
        first=_first(item, frames),
        tiles=(across, down),
        anchor=(sideways, upright),
    )


def _first(item: Item, frames: tuple[Shown, ...]) -> int:
    uid, wanted = "", [int(trim) - 1 for trim in item.numbers("StartTrim")]
    for reference in item.items("ReferencedFirstFrameSequence"):
        uid, wanted = reference.text("ReferencedSOPInstanceUID"), states.frames_named(reference)
    for index, one in enumerate(frames):
        if uid in ("", one.uid) and (not wanted or one.frame in wanted):
            return index
    return 0


class _Contents:
    """Follows a display's references."""

    def __init__(self, root: Item, lookup: Lookup, limits: Limits) -> None:
        self._listed = {
            one.text("ReferencedSOPInstanceUID"): (
                series.text("SeriesInstanceUID"),
                study.text("StudyInstanceUID"),
            )
            for study in (root, *root.items("StudiesContainingOtherReferencedInstancesSequence"))
            for series in study.items("ReferencedSeriesSequence")
            for one in series.items("ReferencedInstanceSequence")
        }
        self._lookup, self._limits = lookup, limits
        self._counts: dict[str, int] = {}
        self._room = _MOST_FRAMES

    def of_box(self, box: Item) -> Iterator[Shown]:
        images, outer = box.items("ReferencedImageSequence"), _state_uid(box)
        for reference in images:
            yield from self._frames(reference, _state_uid(reference) or outer)
        if outer and not images:
            yield from self._frames(None, outer)
        for keyword in ("ReferencedInstanceSequence", "ReferencedStereometricInstanceSequence"):
            for uid in (one.text("ReferencedSOPInstanceUID") for one in box.items(keyword)):
                yield Shown(uid=uid, is_document=True, missing=self._lookup(uid) is None)

    def _frames(self, reference: Item | None, state_uid: str) -> list[Shown]:
        """Without a reference, those that the state names."""
        if state_uid and (source := self._lookup(state_uid)) is not None:
            try:
                with opened(source, self._limits) as state:
                    return self._as_stated(reference, state, state_uid)
            except LimitError:
                raise
            except FilmroomError as error:
                raise_if_outage(error)  # one that cannot be read is as good as missing
        plain = self._plain(reference) if reference else [Shown(uid="", missing=True)]
        return [replace(one, state=state_uid, state_missing=bool(state_uid)) for one in plain]

    def _as_stated(self, reference: Item | None, state: Item, state_uid: str) -> list[Shown]:
        references = [reference] if reference else list(states.images_of(state))
        rotation, flipped = states.rotation_of(state), state.text("ImageHorizontalFlip") == "Y"
        return [
            replace(
                one,
                state=state_uid,
                rotation=rotation,
                flipped=flipped,
                window=states.window_of(state, one),
            )
            for each in references
            for one in self._plain(each)
        ] or [Shown(uid=state_uid, is_document=True)]

    def _plain(self, reference: Item) -> list[Shown]:
        uid = reference.text("ReferencedSOPInstanceUID")
        if uid not in self._counts:
            self._counts[uid] = self._count(uid)
        count = self._counts[uid]
        frames = states.frames_named(reference) or range(max(1, count))
        self._room -= len(frames)
        if self._room < 0:
            raise LimitError(f"a Structured Display may show {_MOST_FRAMES:,} frames at most")
        series, study = self._listed.get(uid, ("", ""))
        sop_class = reference.text("ReferencedSOPClassUID")
        image = Shown(uid=uid, sop_class=sop_class, series=series, study=study)
        return [replace(image, frame=frame, missing=not 0 <= frame < count) for frame in frames]

    def _count(self, uid: str) -> int:
        if not uid or (source := self._lookup(uid)) is None:
            return 0
        try:
            with opened(source, self._limits) as image:
                return max(1, min(_MOST_FRAMES + 1, int(image.number("NumberOfFrames", 1))))
        except FilmroomError as error:
            raise_if_outage(error)
            return 1  # it is there, and drawing it will tell that it cannot be read


def _state_uid(item: Item) -> str:
    references = item.items("ReferencedPresentationStateSequence")
    return references[0].text("ReferencedSOPInstanceUID") if references else ""
