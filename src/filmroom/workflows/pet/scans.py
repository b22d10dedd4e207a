"""Where each slice of a stored volume is. Headers are remembered for a while; pixels never."""

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset

from filmroom.archive.archive import Archive
from filmroom.archive.queries import StoredInstance
from filmroom.dicom.pixel_format import Pixels
from filmroom.dicom.pixels import Frames
from filmroom.errors import FilmroomError, InvalidDataError, LimitError, NotFoundError
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.grey import modality_transform
from filmroom.imaging.volume import NotAVolumeError, read_slice, regular_volume, slice_order
from filmroom.pet import PetSeries, read_series
from filmroom.pet.series.attributes import WANTED, text_in
from filmroom.workflows.headers import read_header
from filmroom.workflows.pet.pairing import series_key
from filmroom.workflows.studies import Series, get_series, image_key
from filmroom.workflows.viewing import Viewing

_MOST_SLICES = 50_000
_REMEMBERED_SLICES = 10_000

# An image, and one of its frames counted from 0.
Place = tuple[StoredInstance, int]


@dataclass(frozen=True, eq=False)
class Scan:
    # By time frame and slice.
    places: list[list[Place]]
    rows: int
    columns: int
    # Takes (column, row, slice, 1) to LPS millimetres.
    affine: NDArray[np.float64]
    quadruped: bool
    # None for a CT.
    pet: PetSeries | None = None

    @property
    def slice_count(self) -> int:
        return len(self.places) * len(self.places[0])

    @property
    def study_key(self) -> str:
        return self.places[0][0][0].study_key

    def as_pet(self) -> PetSeries:
        if self.pet is None:
            raise FilmroomError("this series is not PET")
        return self.pet


@dataclass(frozen=True)
class StoredSlice:
    """A value is `stored * slope + intercept`."""

    stored: Pixels
    slope: float
    intercept: float


class Scans:
    """Its methods block. Run them on `Viewing.workers`, which bounds how many decode at once."""

    def __init__(self, archive: Archive, viewing: Viewing) -> None:
        self._archive, self._viewing = archive, viewing
        self._known: OrderedDict[tuple[str, str], Scan] = OrderedDict()
        self._lock, self._reading = threading.Lock(), threading.Lock()
        self._version: object = None

    def get(self, study_key: str, key: str) -> Scan:
        # A correction may change the weight or the sex, or put a slice in the bin.
        version = self._archive.corrections.version()
        if version == self._version and (scan := self._remembered(study_key, key)):
            return scan
        # The page asks several things at once, and the headers are to be read once.
        with self._reading:
            if version != self._version:
                with self._lock:
                    self._known.clear()
                    self._version = version
            if scan := self._remembered(study_key, key):
                return scan
            series = self._current(study_key, key)
            if sum(one.frames for one in series.images) > _MOST_SLICES:
                raise LimitError(f"fusion takes at most {_MOST_SLICES:,} slices in one series")
            scan = self._pet(series) if series.facts["Modality"] == "PT" else self._ct(series)
            with self._lock:
                while (
                    self._known
                    and scan.slice_count + sum(one.slice_count for one in self._known.values())
                    > _REMEMBERED_SLICES
                ):
                    self._known.popitem(last=False)
                self._known[study_key, key] = scan
            return scan

    def _current(self, study_key: str, key: str) -> Series:
        for series in get_series(self._archive, study_key):
            if series.images and series_key(series) == key:
                return series
        raise NotFoundError("this series has changed, or is not in this study; reload the page")

    def slices(self, scan: Scan, frame: int, span: range) -> Iterator[StoredSlice]:
        for image, indexes in groupby(span, lambda index: scan.places[frame][index][0]):
            with self._viewing.open(image) as root:
                frames = Frames(root, self._archive.limits)
                for index in indexes:
                    number = scan.places[frame][index][1]
                    stored = frames.decode(number).values()
                    if stored.shape != (scan.rows, scan.columns):
                        raise InvalidDataError(f"image no. {image.number} is not a grey slice")
                    if scan.pet:
                        one = scan.pet.slices[frame][index]
                        yield StoredSlice(stored, one.slope, one.intercept)
                    else:
                        yield _rescaled(stored, frames, number)

    def _remembered(self, study_key: str, key: str) -> Scan | None:
        with self._lock:
            if scan := self._known.get((study_key, key)):
                self._known.move_to_end((study_key, key))
        if scan:
            # The images may have left the study since.
            self._viewing.instance(study_key, image_key(scan.places[0][0][0]))
        return scan

    def _pet(self, series: Series) -> Scan:
        headers = [_slimmed(read_header(self._archive, one)) for one in series.images]
        images = {id(header): one for header, one in zip(headers, series.images, strict=True)}
        pet = read_series(headers)
        places = [
            [(images[id(one.source)], (one.frame_number or 1) - 1) for one in frame]
            for frame in pet.slices
        ]
        header, nothing = read_header(self._archive, places[0][0][0]), Dataset()
        light = tuple(tuple(replace(one, source=nothing) for one in frame) for frame in pet.slices)
        quadruped = text_in(header, "AnatomicalOrientationType") == "QUADRUPED"
        pet = replace(pet, header=header, slices=light)
        return Scan(places, *pet.shape[2:], pet.affine, quadruped, pet)

    def _ct(self, series: Series) -> Scan:
        places, slices = [], []
        for image in series.images:
            with self._viewing.open(image, stop_before_pixels=True) as root:
                if "LOCALIZER" not in root.text("ImageType"):
                    places += [(image, n) for n in range(image.frames)]
                    slices += [read_slice(FrameAttributes(root, n)) for n in range(image.frames)]
        order = slice_order(slices)
        slices = [slices[index] for index in order]
        volume, first = regular_volume(slices), slices[0]
        if first.unit != "HU":
            raise NotAVolumeError("its values are not in Hounsfield units")
        planes = [one.plane for one in slices if one.plane]
        through = np.subtract(planes[-1].position, planes[0].position) / (len(planes) - 1)
        across = np.multiply(planes[0].rightward, volume.spacing[0])
        down = np.multiply(planes[0].downward, volume.spacing[1])
        affine = np.eye(4)
        affine[:3] = np.column_stack([across, down, through, planes[0].position])
        ordered = [[places[index] for index in order]]
        return Scan(ordered, first.rows, first.columns, affine, first.quadruped)


def check_frame(frames: Sequence[object], frame: int) -> None:
    if not 0 <= frame < len(frames):
        raise NotFoundError(f"this series has no frame {frame + 1}")


def _slimmed(header: Dataset) -> Dataset:
    """Thousands of whole headers would take hundreds of megabytes."""
    if "PerFrameFunctionalGroupsSequence" not in header:
        for tag in list(header.keys()):
            if int(tag) not in WANTED and int(tag) != 0x00540016:  # the injections
                del header[tag]
    return header


def _rescaled(stored: Pixels, frames: Frames, number: int) -> StoredSlice:
    item = FrameAttributes(frames.item, number).group("PixelValueTransformationSequence")
    transform = modality_transform(item, frames.format)
    if item.items("ModalityLUTSequence"):
        return StoredSlice(transform(stored), 1, 0)
    at_zero, at_one = transform(np.array([0, 1]))
    return StoredSlice(stored, float(at_one - at_zero), float(at_zero))
