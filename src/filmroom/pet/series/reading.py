"""Reads the headers of one PET series."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from pydicom.dataset import Dataset

from filmroom.errors import NotFoundError
from filmroom.pet.series import finding, order
from filmroom.pet.series.attributes import Attributes, number, numbers
from filmroom.pet.series.clock import acquisition_start
from filmroom.pet.series.days import across_midnight
from filmroom.pet.series.enhanced import frame_attributes
from filmroom.pet.series.finding import Image, Progress, Source
from filmroom.pet.series.gaps import with_placeholders
from filmroom.pet.series.geometry import Grid
from filmroom.pet.series.model import GapError, PetSeries, SeriesError, SeriesKind, Slice

_TRIGGERS = ("TriggerTime", "NominalCardiacTriggerDelayTime", "NominalRespiratoryTriggerDelayTime")
_LONGEST_FRAME_MS = 1e10


def read_series(
    source: Source | Iterable[Source],
    *,
    series: str | None = None,
    progress: Progress | None = None,
) -> PetSeries:
    """From folders, files or data sets, of which all but PET images are passed over.

    Of several PET series, the only one that can give an SUV is taken, or the one whose number or
    UID is `series`. Data sets need no pixels until the series is read.
    """
    return _read(source, series, progress, allow_gaps=False)


def read_with_gaps(source: Source, series: str | None, progress: Progress | None) -> PetSeries:
    """For `measure` alone, which leaves the missing slices of a static series out."""
    return _read(source, series, progress, allow_gaps=True)


def _read(
    source: Source | Iterable[Source],
    series: str | None,
    progress: Progress | None,
    *,
    allow_gaps: bool,
) -> PetSeries:
    single = isinstance(source, str | os.PathLike | Dataset)
    sources = [source] if isinstance(source, str | os.PathLike | Dataset) else source
    if not (images := finding.find_images(sources, progress)):
        where = f" in {source}" if single and not isinstance(source, Dataset) else ""
        raise NotFoundError(f"There is no PET image{where}.")
    notes: list[str] = []
    images = finding.choose_series(images, series, notes)
    headers = {
        id(image.source): finding.header_of(image.source)
        for image in images
        if image.attributes["SOPClassUID"] in finding.MULTI_FRAME
    }
    found = (one for image in images for one in _slices(image, headers.get(id(image.source))))
    slices = across_midnight(order.without_copies(found, notes), notes)
    try:
        return _stacked(slices, headers, list(notes))
    except GapError as gap:
        stacks = Grid(slices).stacks(slices)
        is_one_frame = len(stacks) == len(slices) and order.kind_of(stacks) is SeriesKind.STATIC
        filled = allow_gaps and is_one_frame and with_placeholders([one for (one,) in stacks])
        if not filled:
            raise
        return _stacked(filled, headers, [str(gap), *notes])


def _stacked(slices: list[Slice], headers: dict[int, Dataset], notes: list[str]) -> PetSeries:
    grid = Grid(slices)
    stacks = grid.stacks(slices)
    kind = order.kind_of(stacks)
    frames = order.frames_of(stacks, kind, notes)
    first = frames[0][0]
    return PetSeries(
        uid=first.attributes.get("SeriesInstanceUID", ""),
        kind=kind,
        shape=(len(frames), len(stacks), *grid.shape),
        affine=grid.affine(frames, notes),
        slices=tuple(map(tuple, frames)),
        header=headers.get(id(first.source)) or finding.header_of(first.source),
        notes=tuple(notes),
    )


def _slices(image: Image, multi_frame: Dataset | None) -> Iterator[Slice]:
    source, attributes = image
    name = source.name if isinstance(source, Path) else attributes.get("SOPInstanceUID", "An image")
    if attributes.get("SamplesPerPixel", "1") != "1":
        raise SeriesError(f"{name} is a colour picture, not measured values.")
    if multi_frame is not None:
        for frame, own in enumerate(frame_attributes(multi_frame, attributes, name), 1):
            yield _slice(source, own, frame, f"Frame {frame} of {name}")
    elif (number(attributes, "NumberOfFrames") or 1) > 1:
        raise SeriesError(f"{name} has several frames, but is not an Enhanced PET image.")
    else:
        yield _slice(source, attributes, None, name)


def _slice(source: Path | Dataset, attributes: Attributes, frame: int | None, name: str) -> Slice:
    if not (position := numbers(attributes, "ImagePositionPatient", 3)):
        raise SeriesError(f"{name} has no usable Image Position (Patient).")
    mapped = "MappingScale" in attributes and "RescaleSlope" not in attributes
    slope = 1.0 if mapped else number(attributes, "RescaleSlope")
    intercept = number(attributes, "RescaleIntercept") if "RescaleIntercept" in attributes else 0.0
    if slope is None or slope < 0 or intercept is None:
        raise SeriesError(f"{name} has no usable Rescale Slope or Rescale Intercept.")
    duration = number(attributes, "FrameAcquisitionDuration") or number(
        attributes, "ActualFrameDuration"
    )
    triggers = (number(attributes, keyword) for keyword in _TRIGGERS)
    return Slice(
        sop_class_uid=attributes["SOPClassUID"],
        sop_instance_uid=attributes.get("SOPInstanceUID", ""),
        frame_number=frame,
        image_index=int(number(attributes, "ImageIndex") or 0) or None,
        position=position,
        slope=slope,
        intercept=intercept,
        start=acquisition_start(attributes),
        duration_s=duration / 1000 if duration and 1 <= duration < _LONGEST_FRAME_MS else None,
        trigger_ms=next((one for one in triggers if one is not None), None),
        source=source,
        attributes=attributes,
    )
