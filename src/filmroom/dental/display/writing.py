"""Saves a mount as a Basic Structured Display (PS3.3 section A.33.5)."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import NamedTuple

from pydicom.dataset import Dataset

from filmroom.dental.display.colours import to_lab
from filmroom.dental.display.hanging import display_of
from filmroom.dental.display.instances import fitted, new_instance
from filmroom.dental.display.model import DISPLAY_CLASS, Box, Display, Rect, Shown
from filmroom.dental.display.objects import Lookup, Objects, header_of, lookup_of, opened
from filmroom.dental.display.state_writing import state_attributes
from filmroom.dental.mount import Mount
from filmroom.dental.patients import check_one_patient
from filmroom.dental.teeth import Notation
from filmroom.dicom import uids
from filmroom.dicom.pixels import Frames
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.imaging.attributes import FrameAttributes
from filmroom.limits import DEFAULT_LIMITS, Limits
from filmroom.sr.attributes import make, text_of
from filmroom.sr.evidence import Listed, listing_of
from filmroom.sr.header import summary_of

# After any series of images.
_DISPLAY_SERIES, _STATE_SERIES = 9100, 9101
# It is not paired, so the series needs no Laterality (PS3.3 section C.7.3.1).
_BODY_PART = "JAW"


class Written(NamedTuple):
    """Each is ready for `save_as`. The display needs the states wherever it goes."""

    display: Dataset
    states: tuple[Dataset, ...]


def write_display(
    mount: Mount,
    objects: Objects,
    *,
    notation: Notation | str = Notation.ISO,
    author: str = "",
    created: datetime | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Written:
    """`objects` holds the images. Pixels are needed only of films that are turned or windowed."""
    display, lookup = display_of(mount, notation), lookup_of(objects)
    frames = list(dict.fromkeys(one for box in display.boxes for one in box.frames))
    summaries = _summaries(frames, lookup, limits)
    check_one_patient([film for film in mount.films if film.sop_instance_uid in summaries])
    created = created or datetime.now().astimezone()
    named = fitted(author, 64).replace("=", " ")

    states: dict[Shown, Dataset] = {}
    series: dict[str, str] = defaultdict(uids.new_uid)
    for number, shown in enumerate((one for one in frames if one.rotation or one.window), 1):
        attributes = _state_attributes(shown, lookup, limits)
        states[shown] = new_instance(
            summaries[shown.uid],
            created,
            SeriesInstanceUID=series[shown.study],
            SeriesNumber=_STATE_SERIES,
            SeriesDescription="Rotation and window of mounted films",
            BodyPartExamined=_BODY_PART,
            InstanceNumber=number,
            ContentLabel="MOUNTED_FILM",
            ContentDescription="As in the mount",
            ContentCreatorName=named,
            ReferencedSeriesSequence={
                "SeriesInstanceUID": shown.series,
                "ReferencedImageSequence": _reference(shown, summaries),
            },
            **attributes,
        )

    studies = Counter(one.study for one in frames if one.uid in summaries)
    study = studies.most_common(1)[0][0]
    listed = [Listed(one.study, one.series, one.sop_class, one.uid) for one in frames]
    dataset = new_instance(
        next(summaries[one.uid] for one in frames if one.study == study and one.uid in summaries),
        created,
        SOPClassUID=DISPLAY_CLASS,
        SeriesInstanceUID=uids.new_uid(),
        SeriesNumber=_DISPLAY_SERIES,
        SeriesDescription=fitted(f"Dental mount {display.name}", 64),
        BodyPartExamined=_BODY_PART,
        InstanceNumber=1,
        ContentLabel="DENTAL_MOUNT",
        ContentCreatorName=named,
        StructuredDisplayImageBoxSequence=[_box(box, summaries, states) for box in display.boxes],
        **_screen_and_texts(display),
        **_common_references([*listed, *map(listing_of, states.values())], study),
    )
    return Written(dataset, tuple(states.values()))


def _summaries(frames: list[Shown], lookup: Lookup, limits: Limits) -> dict[str, Dataset]:
    """Of the images that are at hand."""
    if not frames:
        raise FilmroomError("a mount without a film cannot be saved")
    summaries = {}
    for one in frames:
        names = {"SOP Instance": one.uid, "SOP Class": one.sop_class}
        names |= {"Series Instance": one.series, "Study Instance": one.study}
        if lacking := [name for name, uid in names.items() if not uid]:
            raise FilmroomError(f"a film has no {lacking[0]} UID, so a mount cannot refer to it")
        if (source := lookup(one.uid)) is not None:
            summaries[one.uid] = summary_of(header_of(source, limits))
    if not summaries:
        raise NotFoundError("none of the mount's images is at hand to give its patient and study")
    return summaries


def _state_attributes(shown: Shown, lookup: Lookup, limits: Limits) -> dict[str, object]:
    try:
        if (source := lookup(shown.uid)) is None:
            raise NotFoundError("the image is missing")
        with opened(source, limits, pixels=True) as root:
            return state_attributes(shown, Frames(root, limits).decode(0), FrameAttributes(root, 0))
    except FilmroomError as error:
        raise type(error)(
            f"the rotation and window of the film {shown.uid} cannot be saved: {error}"
        ) from error


def _reference(shown: Shown, summaries: Mapping[str, Dataset]) -> Dataset:
    count = text_of(summaries.get(shown.uid, Dataset()), "NumberOfFrames")
    return make(
        ReferencedSOPClassUID=shown.sop_class,
        ReferencedSOPInstanceUID=shown.uid,
        ReferencedFrameNumber=None if count in ("", "1") else 1,
    )


def _box(box: Box, summaries: Mapping[str, Dataset], states: Mapping[Shown, Dataset]) -> Dataset:
    references = [_reference(one, summaries) for one in box.frames]
    for shown, reference in zip(box.frames, references, strict=True):
        if state := states.get(shown):
            reference.ReferencedPresentationStateSequence = [_instance(listing_of(state))]
    is_stack = box.kind == "STACK"
    return make(
        DisplayEnvironmentSpatialPosition=_position(box.rect),
        ImageBoxNumber=box.number,
        ImageBoxLayoutType=box.kind,
        ReferencedImageSequence=references,
        ReferencedFirstFrameSequence=_reference(box.frames[0], summaries) if is_stack else None,
    )


def _position(rect: Rect) -> list[float]:
    """The upper left corner and the lower right, with the origin at the bottom left."""
    corners = (rect.left, 1 - rect.top, rect.left + rect.width, 1 - rect.top - rect.height)
    return [min(1.0, max(0.0, corner)) for corner in corners]


def _screen_and_texts(display: Display) -> dict[str, object]:
    texts = [
        make(
            UnformattedTextValue=text.text,
            DisplayEnvironmentSpatialPosition=_position(text.rect),
            BoundingBoxTextHorizontalJustification=text.justification,
            GraphicLayerRecommendedDisplayCIELabValue=to_lab(text.colour),
        )
        for text in display.texts
    ]
    return {
        "ContentDescription": fitted(display.description, 64),
        "HangingProtocolName": fitted(display.name, 16) or None,
        "HangingProtocolCreator": fitted(display.creator, 64) or None,
        "NumberOfScreens": 1,
        "NominalScreenDefinitionSequence": {
            "NumberOfHorizontalPixels": display.screen[0],
            "NumberOfVerticalPixels": display.screen[1],
            "DisplayEnvironmentSpatialPosition": _position(Rect(0, 0, 1, 1)),
            "ScreenMinimumGrayscaleBitDepth": 8,
        },
        "StructuredDisplayBackgroundCIELabValue": to_lab(display.background),
        "EmptyImageBoxCIELabValue": to_lab(display.empty),
        "StructuredDisplayTextBoxSequence": texts or None,
    }


def _instance(entry: Listed) -> Dataset:
    return make(ReferencedSOPClassUID=entry.sop_class, ReferencedSOPInstanceUID=entry.instance)


def _common_references(entries: Iterable[Listed], own_study: str) -> dict[str, object]:
    """PS3.3 section C.12.2."""
    studies: dict[str, dict[str, list[Dataset]]] = defaultdict(lambda: defaultdict(list))
    for entry in dict.fromkeys(entries):
        studies[entry.study][entry.series].append(_instance(entry))
    series = {
        study: [
            make(SeriesInstanceUID=uid, ReferencedInstanceSequence=instances)
            for uid, instances in its_series.items()
        ]
        for study, its_series in studies.items()
    }
    own = series.pop(own_study)
    others = [
        make(StudyInstanceUID=uid, ReferencedSeriesSequence=its) for uid, its in series.items()
    ]
    return {
        "ReferencedSeriesSequence": own,
        "StudiesContainingOtherReferencedInstancesSequence": others or None,
    }
