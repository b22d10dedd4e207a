"""What the viewer reads from stored objects: frames, their order, tags and documents."""

import os
import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice

from filmroom.archive.animals import Animal
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query, StoredInstance
from filmroom.dicom.listing import Row, list_elements
from filmroom.dicom.pixels import Frames
from filmroom.dicom.tree import Item
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import (
    FilmroomError,
    InvalidDataError,
    LimitError,
    NotFoundError,
    raise_if_outage,
)
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.calibration import Calibration, pixel_aspect, read_calibration
from filmroom.imaging.geometry import Edges, is_quadruped, read_directions, read_edges
from filmroom.imaging.samples import Samples, read_samples
from filmroom.imaging.volume import (
    NotAVolumeError,
    Slice,
    Volume,
    read_slice,
    regular_volume,
    slice_order,
)
from filmroom.workflows.edge_labels import from_axes, from_statement
from filmroom.workflows.hanging import Facts
from filmroom.workflows.stacks import Stack, stacks_of
from filmroom.workflows.studies import get_series, image_key

PDF_CLASS = "1.2.840.10008.5.1.4.1.1.104.1"
MOST_TAG_ROWS = 50_000

_WORKERS = min(4, os.cpu_count() or 1)
_REMEMBERED_STUDIES, _REMEMBERED_SECONDS = 32, 10
# Opening an object checks and parses all of it, so a clip's frames are read several at a time.
_BATCH_FRAMES, _BATCH_PIXELS = 16, 4_000_000
_MOST_FRAMES = 50_000
_UNREADABLE = Slice(None, 0, 0, None, "", grey=False, unit="", quadruped=False)


@dataclass(frozen=True)
class ViewedFrame:
    samples: Samples
    calibration: Calibration
    aspect: float
    edges: Edges
    lossy: bool


@dataclass(frozen=True)
class Arrangement:
    # Each with its frame, counted from 0.
    frames: list[tuple[StoredInstance, int]]
    volume: Volume | NotAVolumeError
    # How many frames of one object `Viewing.frames` reads together.
    batch: int
    frames_per_second: float | None


class Viewing:
    """Its methods block. Run them on `workers`, which bounds how many decode at once."""

    def __init__(self, archive: Archive) -> None:
        self.workers = ThreadPoolExecutor(_WORKERS, "viewing")
        self._archive = archive
        self._studies: OrderedDict[str, tuple[float, dict[str, StoredInstance], Animal]] = (
            OrderedDict()
        )
        self._lock = threading.Lock()
        self._version: object = None

    def instance(self, study_key: str, key: str) -> StoredInstance:
        return self.described(study_key, key)[0]

    def described(self, study_key: str, key: str) -> tuple[StoredInstance, Facts]:
        """Remembers the study for a moment, as its other images are asked for next."""
        version = self._archive.corrections.version()
        with self._lock:
            if version != self._version:
                self._studies.clear()
                self._version = version
            expiry, by_key, animal = self._studies.get(study_key, (0, {}, Animal()))
        if key not in by_key or time.monotonic() > expiry:
            query = Query(Level.IMAGE, exact={"study_key": [study_key]}, replaced=True)
            by_key = {image_key(one): one for one in self._archive.index.instances(query)}
            animal = self._archive.animals.of_study(study_key)
            with self._lock:
                self._studies[study_key] = (time.monotonic() + _REMEMBERED_SECONDS, by_key, animal)
                self._studies.move_to_end(study_key)
                if len(self._studies) > _REMEMBERED_STUDIES:
                    self._studies.popitem(last=False)
        if key not in by_key:
            raise NotFoundError("this study has no such image")
        return by_key[key], animal.images.get(key, {})

    def arrange(self, study_key: str, key: str) -> Arrangement:
        """The stack that holds an image, in the order to scroll through it."""
        stack = self._stack(study_key, key)
        if stack.frame_count > _MOST_FRAMES:
            raise LimitError(f"the viewer takes at most {_MOST_FRAMES:,} frames in one stack")
        slices: list[Slice] = []
        batch, rate, damage = 1, None, None
        for image in stack.images:
            try:
                with self.open(image, stop_before_pixels=True) as root:
                    slices += [read_slice(FrameAttributes(root, n)) for n in range(image.frames)]
                    batch, rate = _batch_size(root), _frame_rate(root)
            except FilmroomError as error:
                raise_if_outage(error)
                # The other slices can still be read, and this one says what is wrong with it.
                slices += [_UNREADABLE] * image.frames
                damage = NotAVolumeError(f"a slice cannot be read: {error}")
        frames = [(image, frame) for image in stack.images for frame in range(image.frames)]
        order = slice_order(slices)
        volume: Volume | NotAVolumeError
        try:
            volume = damage or regular_volume([slices[index] for index in order])
        except NotAVolumeError as error:
            volume = error
        if isinstance(volume, Volume) and slices[0].quadruped:
            facts = self.described(study_key, key)[1]
            cuts = (replace(cut, edges=from_axes(cut.edges, facts)) for cut in volume.cuts)
            volume = replace(volume, cuts=tuple(cuts))
        return Arrangement([frames[index] for index in order], volume, batch, rate)

    def frames(self, study_key: str, key: str, first: int) -> list[ViewedFrame | FilmroomError]:
        """A batch, from a frame counted from 0. One bad frame does not hide the others."""
        instance, facts = self.described(study_key, key)
        with self.open(instance) as root:
            frames = Frames(root, self._archive.limits)
            if not 0 <= first < frames.count:
                raise NotFoundError(f"this image has no frame {first + 1}")
            end = min(first + _batch_size(root), frames.count)
            return [_viewed(frames, index, facts) for index in range(first, end)]

    def tags(self, study_key: str, key: str) -> list[Row]:
        """One row more than `MOST_TAG_ROWS` tells that there are others."""
        instance = self.instance(study_key, key)
        with self.open(instance) as root:
            rows = list_elements(root, fallback_charset=instance.guessed_charset)
            return list(islice(rows, MOST_TAG_ROWS + 1))

    def pdf(self, study_key: str, key: str) -> bytes:
        instance = self.instance(study_key, key)
        if instance.sop_class != PDF_CLASS:
            raise NotFoundError("this object holds no PDF")
        with self.open(instance) as root:
            document = root.value("EncapsulatedDocument")
            length = int(root.number("EncapsulatedDocumentLength", 0))
        if b"%PDF-" not in document[:1024]:
            raise InvalidDataError("the document in this object is not a PDF")
        # A value of odd length is padded with one byte.
        return document[:length] if length == len(document) - 1 else document

    def _stack(self, study_key: str, key: str) -> Stack:
        for series in get_series(self._archive, study_key):
            for stack in stacks_of(series):
                if any(image_key(image) == key for image in stack.images):
                    return stack
        raise NotFoundError("this study has no such image")

    @contextmanager
    def open(self, instance: StoredInstance, *, stop_before_pixels: bool = False) -> Iterator[Item]:
        with (
            self._archive.images.open(instance, for_header=stop_before_pixels) as data,
            open_tree(data, self._archive.limits, stop_before_pixels=stop_before_pixels) as root,
        ):
            yield root


def _viewed(frames: Frames, index: int, facts: Facts) -> ViewedFrame | FilmroomError:
    attributes = FrameAttributes(frames.item, index)
    try:
        samples = read_samples(frames.decode(index), attributes)
    except FilmroomError as error:
        raise_if_outage(error)
        return error
    calibration = read_calibration(attributes)
    by_axes = is_quadruped(attributes) and read_directions(attributes)
    relabel = from_axes if by_axes else from_statement
    return ViewedFrame(
        samples,
        calibration,
        pixel_aspect(calibration, attributes),
        relabel(read_edges(attributes), facts),
        frames.item.text("LossyImageCompression") == "01",
    )


def _batch_size(root: Item) -> int:
    pixels = max(1, root.number("Rows", 0) * root.number("Columns", 0))
    return max(1, min(_BATCH_FRAMES, int(_BATCH_PIXELS // pixels)))


def _frame_rate(root: Item) -> float | None:
    """PS3.3 section C.7.6.5."""
    milliseconds = root.number("FrameTime", 0)
    rates = (
        root.number("RecommendedDisplayFrameRate", 0),
        1000 / milliseconds if milliseconds else 0,
        root.number("CineRate", 0),
    )
    return next((rate for rate in rates if 0 < rate <= 1000), None)
