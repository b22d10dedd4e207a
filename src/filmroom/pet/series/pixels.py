"""Reads the slices' pixels straight into one volume, so that memory holds little else."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydicom.dataset import Dataset
from pydicom.pixels.utils import pixel_array

from filmroom.dicom import uids
from filmroom.dicom.dataset import element_in, encode_dataset
from filmroom.dicom.elements import tag_text
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.part10 import read_file
from filmroom.dicom.pixel_format import Pixels
from filmroom.dicom.pixels import open_frames
from filmroom.errors import FilmroomError, LimitError, raise_if_outage
from filmroom.pet.series.model import PetSeries, SeriesError, Slice


def read_values(series: PetSeries, factors: NDArray[np.float64]) -> NDArray[np.float32]:
    try:
        volume = np.empty(series.shape, np.float32)
    except (MemoryError, ValueError) as error:
        size = " x ".join(map(str, series.shape))
        raise LimitError(f"A volume of {size} voxels does not fit in memory.") from error
    slices, planes = list(series.all_slices()), volume.reshape(-1, *series.shape[2:])
    by_object: dict[int, list[int]] = {}
    for place, one in enumerate(slices):
        if one._is_gap:
            planes[place] = 0
        else:
            by_object.setdefault(id(one.source), []).append(place)
    for places in by_object.values():
        try:
            for place, stored in zip(places, _stored([slices[at] for at in places]), strict=True):
                one, factor = slices[place], float(factors.flat[place])
                if one.intercept:
                    planes[place] = (stored.astype(np.float64) * one.slope + one.intercept) * factor
                else:
                    np.multiply(stored, np.float32(one.slope * factor), out=planes[place])
        except (FilmroomError, OSError, ValueError, OverflowError) as error:
            raise_if_outage(error)
            name = slices[places[0]].name
            raise SeriesError(f"The pixels of {name} cannot be read: {error}.") from error
    return volume


def _stored(slices: list[Slice]) -> Iterator[Pixels]:
    """The stored values of slices that are in one object."""
    source, indexes = slices[0].source, [(one.frame_number or 1) - 1 for one in slices]
    if (
        isinstance(source, Dataset)
        and _syntax(source) == uids.EXPLICIT_BIG
        and "PixelData" in source
    ):
        yield from (pixel_array(source, index=index) for index in indexes)
        return
    with _encoded(source) as data:
        if not slices[0].frame_number and (plain := _plain_image(data, slices[0])) is not None:
            yield plain
            return
        with open_frames(data) as frames:
            yield from (frames.decode(index).values() for index in indexes)


def _syntax(dataset: Dataset) -> str:
    meta = getattr(dataset, "file_meta", Dataset())
    return str(meta.get("TransferSyntaxUID", uids.EXPLICIT_LITTLE))


@contextmanager
def _encoded(source: Path | Dataset) -> Iterator[EncodedDataSet]:
    if isinstance(source, Path):
        with source.open("rb") as file:
            yield read_file(file).data
        return
    image = Dataset()
    for tag in source.keys():  # noqa: SIM118 - iterating a data set converts every element
        if tag.group == 0x7FE0 or 0x00280002 <= tag <= 0x00280103:
            if (element := element_in(source, tag)) is None or element.VR == "SQ":
                raise SeriesError(f"{tag_text(tag)} is damaged")
            image[tag] = element
    syntax = _syntax(source)
    if syntax in uids.NATIVE_SYNTAXES:
        syntax = uids.IMPLICIT_LITTLE
    yield EncodedDataSet.from_bytes(encode_dataset(image, syntax), syntax)


def _plain_image(data: EncodedDataSet, one: Slice) -> Pixels | None:
    """Most PET files end in plain 16-bit pixels, which need no second walk of the header."""
    get = one.attributes.get
    little = data.transfer_syntax in (uids.IMPLICIT_LITTLE, uids.EXPLICIT_LITTLE)
    if not little or (get("BitsAllocated"), get("BitsStored")) != ("16", "16"):
        return None
    shape = int(one.attributes["Rows"]), int(one.attributes["Columns"])
    size = 2 * shape[0] * shape[1]
    if data.length < size + 12:
        return None
    tail, length = data.read(data.length - size - 12, size + 12), struct.pack("<I", size)
    if not tail[:12].endswith((b"\xe0\x7f\x10\0OW\0\0" + length, b"\xe0\x7f\x10\0" + length)):
        return None
    kind = "<i2" if get("PixelRepresentation") == "1" else "<u2"
    return np.frombuffer(tail, kind, offset=12).reshape(shape)
