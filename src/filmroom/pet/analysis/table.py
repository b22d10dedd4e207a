"""Regions' figures as rows, for JSON and for a spreadsheet."""

import csv
import re
from collections.abc import Mapping
from io import StringIO
from typing import Any

from filmroom.pet.analysis.curves import Curve, start_times
from filmroom.pet.analysis.statistics import Statistics
from filmroom.pet.statement.acquisition import Radiopharmaceutical
from filmroom.pet.tables import find_tracer
from filmroom.pet.uptake.model import Unit, Volume
from filmroom.sr.output.csv import inert

TOTAL_UNITS = {Unit.GML: "g", Unit.CM2ML: "cm2", Unit.BQML: "Bq"}
_IS_DECAY_CORRECTED = {"START": True, "ADMIN": True, "YES": True, "NONE": False, "NO": False}
_COLUMNS = """
    region frame start_s duration_s start_after_injection_s trigger_ms quantity unit min median
    mean max peak volume_ml total total_unit voxels max_x max_y max_z peak_x peak_y peak_z
    definition notes
"""


def row_of(volume: Volume, found: Statistics) -> dict[str, Any]:
    """Here frames count from 1."""
    number, injected = found.frame or 0, volume.calibration.injected_at
    timing = volume.frames[number]
    waited = (timing.start - injected).total_seconds() if timing.start and injected else None
    return {
        "frame": number + 1,
        "start_s": start_times(volume)[number],
        "duration_s": timing.duration_s,
        "start_after_injection_s": waited,
        "trigger_ms": timing.trigger_ms,
        "min": _rounded(found.minimum),
        "median": _rounded(found.median),
        "mean": _rounded(found.mean),
        "max": _rounded(found.maximum),
        "peak": _rounded(found.peak),
        "volume_ml": _rounded(found.volume_ml),
        "total": _rounded(found.total),
        "voxels": found.voxels,
        "max_at": found.maximum_at,
        "peak_at": found.peak_at,
        "notes": found.notes,
    }


def regions_csv(volume: Volume, results: Mapping[str, Statistics | Curve]) -> str:
    """A row for each named region and frame."""
    out = StringIO()
    writer = csv.DictWriter(out, _COLUMNS.split())
    writer.writeheader()
    for name, result in results.items():
        for found in result if isinstance(result, tuple) else (result,):
            row = row_of(volume, found)
            for figure in ("max", "peak"):
                row |= zip(
                    (f"{figure}_{axis}" for axis in "xyz"), row.pop(f"{figure}_at"), strict=True
                )
            row |= {
                "region": name,
                "quantity": volume.calibration.quantity,
                "unit": volume.unit,
                "total_unit": TOTAL_UNITS[volume.unit],
                "definition": found.definition,
                "notes": " ".join((*remarks(volume), *found.notes)),
            }
            writer.writerow({key: inert(v) if isinstance(v, str) else v for key, v in row.items()})
    return out.getvalue()


def remarks(volume: Volume) -> list[str]:
    """What a reader of any figure of the volume must know."""
    calibration = volume.calibration
    found = [calibration.reason and f"There is no SUV. {calibration.reason}", *calibration.notes]
    if is_decay_corrected(volume) is False:
        found.append("The activity is not corrected for decay.")
    return list(dict.fromkeys(filter(None, found)))


def is_decay_corrected(volume: Volume) -> bool | None:
    get = volume.series.slices[0][0].attributes.get
    stated = get("DecayCorrection") or get("DecayCorrected") or ""
    return volume.calibration.is_suv or _IS_DECAY_CORRECTED.get(stated.upper())


def is_fdg(drug: Radiopharmaceutical) -> bool:
    if drug.tracer:
        return drug.tracer == find_tracer("FDG")
    return re.search(r"(?<![a-z])fdg(?![a-z])|fluoro?des?oxygl", drug.name.lower()) is not None


def _rounded(number: float) -> float:
    """To the digits that the volume's 32-bit values have."""
    return float(f"{number:.7g}")
