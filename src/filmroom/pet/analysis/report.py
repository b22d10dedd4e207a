"""Regions' figures as a Measurement Report (PS3.16 TID 1500, with groups of TID 1411)."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

import numpy as np

from filmroom import __version__, sr
from filmroom.dicom import uids
from filmroom.errors import FilmroomError
from filmroom.pet.analysis import codes
from filmroom.pet.analysis.curves import Curve
from filmroom.pet.analysis.grid import Selection, written
from filmroom.pet.analysis.outlines import outlines
from filmroom.pet.analysis.regions import Sphere
from filmroom.pet.analysis.statistics import Statistics
from filmroom.pet.analysis.table import TOTAL_UNITS, is_fdg, remarks, row_of
from filmroom.pet.series.model import SeriesKind, Slice
from filmroom.pet.statement.description import describe
from filmroom.pet.uptake.model import Origin, Volume
from filmroom.sr import Code, Item, concepts, rules
from filmroom.sr.attributes import make, text_of
from filmroom.sr.measurement import templated
from filmroom.sr.measurement_report import measurement_root
from filmroom.sr.output.wording import visible

_MODIFIER, _CONTEXT = sr.Relationship.HAS_CONCEPT_MOD, sr.Relationship.HAS_OBS_CONTEXT
_ORIGINS = {Origin.USER: "supplied by the user", Origin.REPAIR: "repaired"}
_STATISTICS = {
    "min": codes.MINIMUM,
    "median": codes.MEDIAN,
    "mean": concepts.MEAN,
    "max": codes.MAXIMUM,
    "peak": codes.PEAK,
}
_MOST_OUTLINES = 2000
_MOST_POINTS = 8191  # Graphic Data holds less than 64 KiB


def build_region_report(
    volume: Volume,
    results: Mapping[str, Statistics | Curve],
    *,
    observer: sr.Observer | None = None,
    created: datetime | None = None,
) -> sr.Report:
    """A group for each named region and frame. Without an `observer`, it is Filmroom."""
    if not results or not all(name.strip() for name in results):
        raise FilmroomError("A report needs at least one region, and a name for each.")
    calibration, total = volume.calibration, total_concept(volume)
    coding = codes.SUVS[calibration.type] if calibration.is_suv else codes.ACTIVITY
    groups: list[Item] = []
    images: dict[tuple[str, str], None] = {}
    for name, result in results.items():
        uid = uids.new_uid()
        for found in result if isinstance(result, tuple) else (result,):
            slices = volume.series.slices[found.frame or 0]
            images |= dict.fromkeys((one.sop_class_uid, one.sop_instance_uid) for one in slices)
            drawn = _drawn(found, slices)
            children = [
                Item(concepts.TRACKING_IDENTIFIER, visible(name), relationship=_CONTEXT),
                Item(
                    concepts.TRACKING_UID,
                    uid,
                    relationship=_CONTEXT,
                    value_type=sr.ValueType.UIDREF,
                ),
                *drawn,
                *_numbers(volume, found, coding, total),
                Item(concepts.COMMENT, _comment(volume, found, is_drawn=bool(drawn))),
            ]
            groups.append(
                templated(concepts.MEASUREMENT_GROUP, "1411" if drawn else "1501", children)
            )
    header = volume.series.header
    shared = {
        "StudyInstanceUID": text_of(header, "StudyInstanceUID"),
        "SeriesInstanceUID": volume.series.uid,
    }
    values = [item.value for group in groups for _, item in group.walk()]
    cited = ((one.sop_class, one.sop_instance) for one in values if isinstance(one, sr.Reference))
    in_space = any(isinstance(one, sr.Region) and one.frame_of_reference for one in values)
    return sr.build_report(
        measurement_root([*_algorithm(volume), *groups], dict.fromkeys(cited) or images, codes.PET),
        [header, *(make(**shared, SOPClassUID=kind, SOPInstanceUID=uid) for kind, uid in images)],
        observer=observer or sr.Observer("Filmroom", device_uid=uids.IMPLEMENTATION_CLASS),
        sop_class=rules.COMPREHENSIVE_3D if in_space else rules.COMPREHENSIVE,
        created=created,
        attributes={"SeriesDescription": f"PET regions, {volume.calibration.quantity}"},
    )


def total_concept(volume: Volume) -> Code:
    """What the mean times the volume is. Only FDG shows glycolysis."""
    if not volume.calibration.is_suv:
        return codes.ACTIVITY.concept
    drugs = describe(volume.series.header).radiopharmaceuticals[:1]
    is_another = any(drug.name and not is_fdg(drug) for drug in drugs)
    return codes.TOTAL_UPTAKE if is_another else codes.GLYCOLYSIS


def _algorithm(volume: Volume) -> Iterator[Item]:
    """TID 4019, with the whole derivation as its parameters."""
    derivation = volume.calibration.derivation
    inputs = [
        f"{one.name}: {one.value} ({_ORIGINS.get(one.source) or one.tag.strip('()') or 'stated'})"
        for one in derivation.inputs
    ]
    yield Item(codes.ALGORITHM_NAME, "Filmroom", relationship=_MODIFIER)
    yield Item(codes.ALGORITHM_VERSION, __version__, relationship=_MODIFIER)
    if lines := [*inputs, *derivation.steps]:
        text = "\r\n".join(map(visible, lines))
        yield Item(codes.ALGORITHM_PARAMETERS, text, relationship=_MODIFIER)


def _numbers(volume: Volume, found: Statistics, coding: codes.Coding, total: Code) -> list[Item]:
    """TID 1419. The method that comes first holds for each number that names none."""
    row = row_of(volume, found)

    def number(name: Code, key: str, unit: Code | str, modifiers: list[Item]) -> Item:
        return Item(name, sr.Quantity(row[key], unit), modifiers)

    is_metabolic = found.region and found.region.depends_on_values
    size = codes.METABOLIC_VOLUME if is_metabolic else codes.VOLUME
    summed = _modifier(concepts.DERIVATION, codes.TOTAL if total == coding.concept else None)
    return [
        *_modifier(concepts.METHOD, coding.method),
        *(
            number(coding.concept, key, coding.unit, _modifier(concepts.DERIVATION, which))
            for key, which in _STATISTICS.items()
        ),
        number(size, "volume_ml", "ml", _modifier(concepts.METHOD, codes.SUM_OF_VOXELS)),
        number(total, "total", TOTAL_UNITS[volume.unit], summed),
    ]


def _modifier(name: Code, value: Code | None) -> list[Item]:
    return [Item(name, value, relationship=_MODIFIER)] if value else []


def _comment(volume: Volume, found: Statistics, *, is_drawn: bool) -> str:
    lines = [f"Region: {found.definition}."]
    if found.region and not is_drawn:
        lines.append("Its outline is too intricate to be kept in this report.")
    if found.frame is not None:
        noun = "Gate" if volume.series.kind is SeriesKind.GATED else "Frame"
        lines.append(f"{noun} {found.frame + 1} of {len(volume.frames)}.")
    lines.append(
        f"The maximum is at {written(found.maximum_at)}, and the peak at {written(found.peak_at)}."
    )
    return "\r\n".join(map(visible, [*lines, *found.notes, *remarks(volume)]))


def _drawn(found: Statistics, slices: Sequence[Slice]) -> list[Item]:
    region, selection = found.region, found._selection
    if region is None:
        return []
    space = slices[0].attributes.get("FrameOfReferenceUID", "")
    if not (isinstance(region, Sphere) and uids.is_well_formed(space)):
        return _outlined(selection, slices)
    ends = np.array(region.centre) + np.kron(np.eye(3), [[-1], [1]]) * region.radius
    cut = zip(slices[selection.box[0]], selection.inside, strict=True)
    return [
        Item(codes.VOLUME_SURFACE, sr.Region("ELLIPSOID", ends, space)),
        *(Item(codes.SOURCE_IMAGE, _reference(one)) for one, inside in cut if inside.any()),
    ]


def _outlined(selection: Selection, slices: Sequence[Slice]) -> list[Item]:
    _, top, left = selection.start.tolist()
    items: list[Item] = []
    for one, inside in zip(slices[selection.box[0]], selection.inside, strict=True):
        for line in outlines(inside) if inside.any() else ():
            if len(items) == _MOST_OUTLINES or len(line) > _MOST_POINTS:
                return []
            shape = sr.Region("POLYLINE", [(left + x, top + y) for x, y in line])
            items.append(
                Item(concepts.IMAGE_REGION, shape, [Item(concepts.SOURCE, _reference(one))])
            )
    return items


def _reference(one: Slice) -> sr.Reference:
    frames = (one.frame_number,) if one.frame_number else ()
    return sr.Reference(one.sop_class_uid, one.sop_instance_uid, frames)
