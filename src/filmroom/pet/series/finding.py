"""Finds the PET images among files and data sets, and the one series that was meant."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from pydicom.dataset import Dataset

from filmroom.dicom.dataset import read_dataset
from filmroom.dicom.part10 import SOP_CLASS, read_file
from filmroom.dicom.scan import scan
from filmroom.errors import FilmroomError, NotDicomError, NotFoundError
from filmroom.pet.series.attributes import WANTED, Attributes, from_dataset, from_scan, terms
from filmroom.pet.series.geometry import some
from filmroom.pet.series.model import SeriesError

Source = str | os.PathLike[str] | Dataset
Progress = Callable[[int, int], None]

PET_IMAGE = "1.2.840.10008.5.1.4.1.1.128"
ENHANCED_PET = "1.2.840.10008.5.1.4.1.1.130"
MULTI_FRAME = (ENHANCED_PET, "1.2.840.10008.5.1.4.1.1.128.1")  # the second is Legacy Converted
PET_CLASSES = (PET_IMAGE, *MULTI_FRAME)


class Image(NamedTuple):
    source: Path | Dataset
    attributes: Attributes


def find_images(sources: Iterable[Source], progress: Progress | None) -> list[Image]:
    found: list[Path | Dataset] = []
    for source in sources:
        found += [source] if isinstance(source, Dataset) else files_at(Path(source))
    images = []
    for done, one in enumerate(found, 1):
        attributes = from_dataset(one) if isinstance(one, Dataset) else _scanned(one)
        if attributes.get("SOPClassUID") in PET_CLASSES:
            images.append(Image(one, attributes))
        if progress:
            progress(done, len(found))
    return images


def header_of(source: Path | Dataset) -> Dataset:
    if isinstance(source, Dataset):
        return source
    with source.open("rb") as file:
        return read_dataset(read_file(file).data, stop_before_pixels=True)


def choose_series(images: list[Image], wanted: str | None, notes: list[str]) -> list[Image]:
    by_uid: dict[str, list[Image]] = {}
    for image in images:
        by_uid.setdefault(image.attributes.get("SeriesInstanceUID", ""), []).append(image)
    every = list(by_uid.values())
    if wanted is None:
        choices = [one for one in every if _is_quantitative(one[0].attributes)] or every
    else:
        keys = ("SeriesInstanceUID", "SeriesNumber")
        choices = [one for one in every if wanted in map(one[0].attributes.get, keys)]
    if not choices:
        raise NotFoundError(f"There is no PET series {wanted}. There are: {_listed(every)}.")
    if len(choices) > 1:
        raise SeriesError(
            f"There are {len(choices)} PET series. Choose one by its number or UID (--series):"
            f" {_listed(choices)}."
        )
    if wanted is None and (others := [one for one in every if one is not choices[0]]):
        notes.append(f"Series that cannot give an SUV were left out: {_listed(others)}.")
    return choices[0]


def files_at(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise NotFoundError(f"There is no file or folder {path}.")

    def refuse(error: OSError) -> None:
        raise SeriesError(f"The folder {error.filename} cannot be read: {error.strerror}.")

    walk = os.walk(path, onerror=refuse)
    names = sorted(os.path.join(top, name) for top, _, files in walk for name in files)  # noqa: PTH118
    return list(filter(Path.is_file, map(Path, names)))


def _scanned(path: Path) -> Attributes:
    """Nothing for a file that is plainly something else. One that may be a slice must be whole."""
    try:
        with path.open("rb") as file:
            dicom = read_file(file)
            stated = dicom.meta_text(SOP_CLASS)
            if stated and stated not in PET_CLASSES:
                return {}
            try:
                return from_scan(scan(dicom.data, WANTED).values)
            except FilmroomError:
                if stated or PET_IMAGE.encode() in dicom.data.read(0, 1024):
                    raise
                return {}
    except NotDicomError:
        return {}
    except (FilmroomError, OSError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise SeriesError(f"{path} cannot be read: {cause}.") from error


def _is_quantitative(attributes: Attributes) -> bool:
    if {"LOCALIZER", "AC_MAP", "OTHER"} & set(terms(attributes, "ImageType")):
        return False
    if "REPROJECTION" in terms(attributes, "SeriesType"):
        return False
    if "Units" not in attributes:
        return attributes.get("AttenuationCorrected") != "NO"
    usable = terms(attributes, "Units")[0] in ("BQML", "GML", "CM2ML", "CNTS")
    return usable and "ATTN" in terms(attributes, "CorrectedImage")


def _listed(series: list[list[Image]]) -> str:
    def described(images: list[Image]) -> str:
        get = images[0].attributes.get
        name = " ".join(filter(None, (get("SeriesNumber"), get("SeriesDescription"))))
        facts = filter(None, (get("Units"), get("SeriesInstanceUID")))
        return f"{name} ({', '.join(facts)})".strip()

    return some(list(map(described, series)))
