"""One exposure, from a detector's file to a DICOM file, the archive or the outbox."""

import io
from dataclasses import dataclass
from pathlib import Path

from pydicom.dataset import Dataset

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.outbox import Outbox
from filmroom.archive.queries import Query
from filmroom.capture import (
    Detector,
    Encoding,
    Exposure,
    Layout,
    Positioning,
    Study,
    make_radiograph,
    read_pixels,
)
from filmroom.capture.attributes import item
from filmroom.capture.encoding import choose_charset
from filmroom.capture.image import picture_of
from filmroom.dicom import part10
from filmroom.errors import StorageError
from filmroom.imaging import encode_picture
from filmroom.limits import DEFAULT_LIMITS, Limits
from filmroom.workflows.importing import import_file
from filmroom.workflows.station import joining
from filmroom.workflows.station.entries import Entries, read, read_station

_PREVIEW_BOX = (1200, 1200)


@dataclass(frozen=True)
class Captured:
    study: Study
    dataset: Dataset
    content: bytes
    notes: list[str]

    @property
    def description(self) -> str:
        return str(self.dataset.get("SeriesDescription", ""))

    def file(self) -> part10.DicomFile:
        return part10.read_file(io.BytesIO(self.content))


def capture(
    archive: Archive | None, source: Path | bytes, entries: Entries, known: joining.Known
) -> Captured:
    """Stores and sends nothing. Without an archive, the study is not remembered either."""
    limits = archive.limits if archive else DEFAULT_LIMITS
    pixels = read_pixels(source, read(Layout, entries), limits=limits)
    exposure, encoding = read(Exposure, entries), read(Encoding, entries)
    study = joining.study_for(known, entries, exposure)
    radiograph = make_radiograph(
        pixels,
        study,
        read(Positioning, entries),
        read_station(entries),
        exposure,
        encoding=encoding,
    )
    dataset, notes = radiograph.dataset, list(radiograph.notes)
    if known.request:
        dataset.RequestAttributesSequence = [item(**known.request)]
        dataset.SpecificCharacterSet = choose_charset(dataset, encoding.charset)
    # Only now, so that a refused exposure claims no study.
    number = joining.next_series(archive, study, known) if archive else known.last_series + 1
    dataset.SeriesNumber = number
    if known.uid:
        notes.append("No study with this UID is known here, so its patient could not be checked.")
    return Captured(study, dataset, radiograph.to_bytes(), notes)


def keep(archive: Archive, captured: Captured, *, store: bool, to: str) -> tuple[str, str]:
    """Stores, queues or both. Returns the study's key and the outbox's; either may be empty.

    The caller has checked the destination.
    """
    study_key = outbox_key = ""
    if store:
        receipt = import_file(archive, captured.file(), "capture")
        captured.notes.extend(flag.detail for flag in receipt.flags)
        query = Query(Level.IMAGE, exact={"SOPInstanceUID": [receipt.sop_instance]})
        study_key = archive.index.instances(query)[0].study_key
    try:
        if to:
            label = str(captured.study.patient), captured.description
            outbox_key = Outbox(archive).add(captured.file(), to.strip(), *label)
    except StorageError as error:
        if not store:
            raise
        raise StorageError(
            f"the image is stored in this archive, but it will not be sent, as {error}; "
            "send it from its study"
        ) from error
    return study_key, outbox_key


@dataclass(frozen=True)
class Preview:
    png: bytes
    size: tuple[int, int]
    lowest: int
    highest: int
    notes: tuple[str, ...]


def preview(content: bytes, entries: Entries, limits: Limits) -> Preview:
    """The pixels as they will be shown. It needs no patient yet."""
    pixels = read_pixels(content, read(Layout, entries), limits=limits)
    window = Exposure.model_validate({"window": entries.get("window")})
    picture = picture_of(pixels, read(Detector, entries), window, _PREVIEW_BOX)
    rows, columns = pixels.values.shape
    extremes = int(pixels.values.min()), int(pixels.values.max())
    return Preview(encode_picture(picture, "png"), (columns, rows), *extremes, pixels.notes)
