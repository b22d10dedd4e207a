"""What the fusion page is told. `viewer/src/fusion/server.ts` has the shapes."""

import base64
import struct
from collections.abc import Iterable, Mapping

import numpy as np

from filmroom.archive.animals import Known
from filmroom.archive.identity import stable_key
from filmroom.archive.queries import StoredInstance
from filmroom.imaging.geometry import edges_along
from filmroom.imaging.samples import PET_UNITS
from filmroom.imaging.volume import PLANE_NAMES
from filmroom.pet import (
    Origin,
    PetSeries,
    SeriesKind,
    Statistics,
    SuvType,
    plot_curves,
    regions_csv,
)
from filmroom.pet.analysis import codes
from filmroom.pet.analysis.report import total_concept
from filmroom.pet.analysis.table import TOTAL_UNITS
from filmroom.web.wording import moment, sentence
from filmroom.workflows.edge_labels import from_axes
from filmroom.workflows.pet.measuring import Uptake
from filmroom.workflows.pet.pairing import Pairing, series_key
from filmroom.workflows.pet.scans import Scan, StoredSlice
from filmroom.workflows.studies import image_key

Json = dict[str, object]

_BATCH_PIXELS, _BATCH_SLICES = 4_000_000, 64
_SUPPLIED = {
    "(0010,1030)": "weight",
    "(0010,1020)": "height",
    "(0018,1074)": "dose",
    "(0018,1078)": "injection time",
}
_MARKS = {Origin.HEADER: "", Origin.USER: "supplied by you", Origin.REPAIR: "repaired"}
_TYPES = {
    SuvType.BW: "Body weight",
    SuvType.LBM: "Lean body mass (James)",
    SuvType.LBMJAMES128: "Lean body mass (James, 128)",
    SuvType.LBMJANMA: "Lean body mass (Janmahasatian)",
    SuvType.IBW: "Ideal body weight",
    SuvType.BSA: "Body surface area",
}


def manifest(pairing: Pairing, reports: Iterable[StoredInstance]) -> Json:
    key = series_key(pairing.pet.series)
    return {
        "pets": [{"key": series_key(one.series), "title": one.title} for one in pairing.pets],
        "pet": key,
        "space": stable_key(pairing.pet.frame_of_reference or key),
        "cts": [
            {
                "key": series_key(one.series),
                "title": "Linked: " * (one is pairing.attenuation_ct) + one.title,
            }
            for one in pairing.cts
        ],
        "note": pairing.note,
        "reports": list(map(saved, reports)),
    }


def saved(report: StoredInstance) -> Json:
    return {"key": image_key(report), "title": f"Regions saved {moment(report.received_at)}"}


def batch_size(scan: Scan) -> int:
    return max(1, min(_BATCH_SLICES, _BATCH_PIXELS // (scan.rows * scan.columns)))


def grid(scan: Scan, anatomy: Mapping[str, Known]) -> Json:
    axes = []
    for axis, direction in enumerate(np.eye(3)):
        edges = edges_along(direction, direction, quadruped=scan.quadruped)
        edges = from_axes(edges, anatomy) if scan.quadruped else edges
        axes.append({"plane": PLANE_NAMES[axis][scan.quadruped], "letters": edges[:2]})
    is_dynamic = scan.pet and scan.pet.kind is SeriesKind.DYNAMIC
    return {
        "size": (scan.columns, scan.rows, len(scan.places[0])),
        "origin": scan.affine[:3, 3].tolist(),
        "steps": scan.affine[:3, :3].T.tolist(),
        "frames": _captions(scan.pet) if scan.pet else [""],
        # The first frames of a dynamic scan are nearly empty.
        "start": len(scan.places) - 1 if is_dynamic else 0,
        "batch": batch_size(scan),
        "axes": axes,
    }


def _captions(pet: PetSeries) -> list[str]:
    noun, first = "Gate" if pet.kind is SeriesKind.GATED else "Frame", pet.frames[0].start
    captions = []
    for number, frame in enumerate(pet.frames, 1):
        when = ""
        if pet.kind is SeriesKind.GATED:
            when = "" if frame.trigger_ms is None else f" · {frame.trigger_ms:g} ms"
        elif first and frame.start and frame.duration_s:
            start = (frame.start - first).total_seconds()
            when = f" · {start:.0f} to {start + frame.duration_s:.0f} s"
        captions.append(f"{noun} {number} of {len(pet.frames)}{when}")
    return captions


def pack_slices(slices: Iterable[StoredSlice]) -> bytes:
    """Each is a slope and an intercept as doubles, then unsigned 16-bit values; little endian."""
    parts = []
    for one in slices:
        stored, low, step = one.stored, 0.0, 1.0
        if stored.dtype.kind == "f" or stored.itemsize > 2:
            stored = np.nan_to_num(stored.astype(np.float64), posinf=0, neginf=0)
            low, step = float(stored.min()), float(np.ptp(stored)) / 0xFFFF or 1
            stored = np.rint((stored - low) / step)
        elif stored.dtype.kind == "i":
            stored, low = stored.astype("<i2", copy=False).view("<u2") ^ 0x8000, -0x8000
        parts.append(struct.pack("<2d", one.slope * step, one.intercept + one.slope * low))
        parts.append(stored.astype("<u2", copy=False).tobytes())
    return b"".join(parts)


def _unit(uptake: Uptake) -> str:
    if uptake.calibration.is_suv:
        return uptake.calibration.quantity
    stated = uptake.series.slices[0][0].attributes.get("Units", "")
    return uptake.calibration.unit or PET_UNITS.get(stated, stated) or "(no unit)"


def _verdict(uptake: Uptake) -> Json:
    calibration = uptake.calibration
    inputs = (one for one in calibration.derivation.inputs if one.source is Origin.USER)
    supplied = ", ".join(dict.fromkeys(_SUPPLIED.get(one.tag, one.name) for one in inputs))
    return {
        "unit": _unit(uptake),
        "reason": "" if calibration.is_suv else sentence(calibration.reason),
        "caution": supplied and f"User-supplied {supplied}",
    }


def account(uptake: Uptake) -> Json:
    calibration = uptake.calibration
    usual_top = 1.5 if calibration.type is SuvType.BSA else 5
    return _verdict(uptake) | {
        "factors": uptake.factors.tolist(),
        "usualTop": usual_top if calibration.is_suv else None,
        "inputs": [
            {"name": one.name, "value": one.value, "tag": one.tag, "mark": _MARKS[one.source]}
            for one in calibration.derivation.inputs
        ],
        "steps": calibration.derivation.steps,
        "notes": calibration.notes,
        "types": [{"key": key, "title": title} for key, title in _TYPES.items()],
    }


def image_factors(uptake: Uptake) -> Json:
    """For the 2D viewer, which knows a slice by its image and frame."""
    places = (place for frame in uptake.scan.places for place in frame)
    pairs = zip(places, uptake.factors.flat, strict=True)
    images = [(image_key(image), frame + 1, float(factor)) for (image, frame), factor in pairs]
    return _verdict(uptake) | {"images": images if uptake.calibration.is_suv else []}


def measured(uptake: Uptake, found: Statistics) -> Json:
    is_suv = uptake.calibration.is_suv
    values = {
        "Max": found.maximum,
        "Peak": found.peak,
        "Mean": found.mean,
        "Median": found.median,
        "Min": found.minimum,
    }
    figures = [("Unit", _unit(uptake))]
    for name, value in values.items():
        figures.append((name, format(value, ".2f" if is_suv else ".0f" if value > 999 else ".4g")))
    figures.append(("Volume", f"{found.volume_ml:.2f} ml"))
    if is_suv:
        volume = uptake.outline()
        name = "TLG" if total_concept(volume) == codes.GLYCOLYSIS else "Total"
        figures.append((name, f"{found.total:.1f} {TOTAL_UNITS[volume.unit]}"))
    level = found.minimum if found.region and found.region.depends_on_values else None
    return {"figures": figures, "level": level, "notes": found.notes}


def curves(uptake: Uptake, found: Mapping[str, tuple[Statistics, ...]]) -> Json:
    volume = uptake.outline()
    plot = base64.b64encode(plot_curves(volume, found, "svg")).decode()
    return {"csv": regions_csv(volume, found), "plot": f"data:image/svg+xml;base64,{plot}"}
