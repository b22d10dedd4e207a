"""Everything about the PET series in a folder, as JSON values."""

from collections import Counter
from dataclasses import fields, is_dataclass, replace
from datetime import datetime, time
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydicom.dataset import Dataset

from filmroom.dicom.codes import Code
from filmroom.dicom.dataset import read_dataset
from filmroom.dicom.part10 import read_file
from filmroom.errors import FilmroomError, NotDicomError
from filmroom.pet.series.finding import Progress, files_at
from filmroom.pet.series.reading import read_series
from filmroom.pet.statement import values
from filmroom.pet.statement.description import Description, NotPetError, describe
from filmroom.pet.statement.kinds import ObjectKind, title_of
from filmroom.pet.tables import Nuclide, Tracer
from filmroom.pet.uptake.calibration import calibrate


class Survey(NamedTuple):
    series: list[dict[str, Any]]
    others: int
    unreadable: list[str]


class _Member(NamedTuple):
    path: Path
    description: Description


def survey(path: Path, progress: Progress) -> Survey:
    """A series that holds several kinds of object, as raw data does, is listed once for each."""
    groups: dict[tuple[str, str], tuple[dict[str, Any], list[_Member]]] = {}
    others, unreadable, files = 0, [], files_at(path)
    for done, file in enumerate(files, 1):
        try:
            header = _header(file)
            description = describe(header)
        except (NotDicomError, NotPetError):
            others += 1
        except (FilmroomError, OSError) as error:
            unreadable.append(f"{file}: {error.strerror if isinstance(error, OSError) else error}")
        else:
            title, names = title_of(description.kind, description.signal), _names(header)
            group = groups.setdefault((names["uid"], title), (names | {"title": title}, []))
            group[1].append(_Member(file, description))
        progress(done, len(files))
    series = [names | _summary(members) for names, members in groups.values()]
    series.sort(key=lambda one: (one["patient_id"], one["study_uid"], one["number"] or 0))
    return Survey(series, others, unreadable)


def _header(path: Path) -> Dataset:
    with path.open("rb") as file:
        return read_dataset(read_file(file).data, stop_before_pixels=True, largest_value=2**20)


def _names(dataset: Dataset) -> dict[str, Any]:
    header = values.readable(
        dataset,
        "SpecificCharacterSet SeriesNumber SeriesDescription SeriesInstanceUID StudyInstanceUID "
        "PatientID",
    )
    return {
        "number": values.whole(header, "SeriesNumber"),
        "description": values.text(header, "SeriesDescription"),
        "uid": values.text(header, "SeriesInstanceUID"),
        "study_uid": values.text(header, "StudyInstanceUID"),
        "patient_id": values.text(header, "PatientID"),
    }


def _summary(members: list[_Member]) -> dict[str, Any]:
    """The first image stands for all, but for what `acquisitions` lists."""
    members.sort(key=lambda one: one.description.image_index or 0)
    first = members[0].description
    summary: dict[str, Any] = {"objects": len(members)}
    if first.kind in (ObjectKind.EMISSION, ObjectKind.MU_MAP):
        summary |= _volume([one.path for one in members])
    else:
        summary["suv"] = _no_suv(f"There is none in {first.kind.label}.")
    if first.kind.is_image:
        summary["acquisitions"] = _acquisitions([one.description for one in members])
    else:
        summary["files"] = list(map(_file, members))
    return summary | _plain(first)  # type: ignore[no-any-return]


def _volume(paths: list[Path]) -> dict[str, Any]:
    try:
        series = read_series(paths)
    except FilmroomError as error:
        return {"suv": _no_suv(str(error)), "geometry": None}
    steps = series.affine[:3, :3]
    spacing = np.linalg.norm(steps, axis=0)
    geometry = dict(zip(("frames", "slices", "rows", "columns"), series.shape, strict=True)) | {
        "spacing_mm": spacing.round(6).tolist(),
        "origin_mm": series.affine[:3, 3].tolist(),
        "orientation": (steps / spacing)[:, :2].T.round(6).ravel().tolist(),
    }
    calibration = calibrate(series)
    notes = list(dict.fromkeys((*series.notes, *calibration.notes)))
    suv = {"available": calibration.is_suv, "reason": calibration.reason, "notes": notes}
    return {"suv": suv, "geometry": geometry}


def _no_suv(reason: str) -> dict[str, Any]:
    return {"available": False, "reason": reason, "notes": []}


def _acquisitions(images: list[Description]) -> list[dict[str, Any]]:
    """One for each bed, frame or gate. A table that never stops gives each slice its own."""
    counts = Counter(
        (
            one.bed_index,
            replace(one.timing, reconstructed=None),
            one.gating and one.gating.trigger_ms,
        )
        for one in images
    )
    return [
        {
            "bed": bed,
            "images": count,
            "start": _plain(timing.acquired),
            "duration_ms": timing.duration_ms,
            "trigger_ms": trigger,
            "frame_reference_ms": timing.frame_reference_ms,
            "decay_factor": timing.decay_factor,
        }
        for (bed, timing, trigger), count in counts.items()
    ]


def _file(member: _Member) -> dict[str, Any]:
    return {
        "path": str(member.path),
        "bytes": member.path.stat().st_size,
        "bed": member.description.bed_index,
        "comments": str(member.description.comments),
    }


def _plain(value: Any) -> Any:
    if isinstance(value, Nuclide | Tracer):
        return value.name
    if isinstance(value, Code):
        return value.meaning
    if isinstance(value, Enum):
        return value.name.lower()
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, tuple):
        return list(map(_plain, value))
    if is_dataclass(value):
        return {one.name: _plain(getattr(value, one.name)) for one in fields(value)}
    return value
