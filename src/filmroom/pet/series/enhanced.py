"""The frames of a multi-frame PET object, each with the attributes that a single image has."""

import math
from collections.abc import Iterator

from pydicom.dataset import Dataset

from filmroom.dicom.dataset import element_in, items_in
from filmroom.dicom.values import number_key
from filmroom.pet.series.attributes import (
    INJECTIONS,
    Attributes,
    from_dataset,
    number,
    text_in,
)
from filmroom.pet.series.model import SeriesError

# PS3.16 CID 84 and 85, as Units and SUV Type. Best first: activity needs no formula undone.
_UNITS = {
    "bq/ml": ("BQML", ""),
    "g/ml{suvbw}": ("GML", "BW"),
    "g/ml{suvlbm}": ("GML", "LBM"),
    "g/ml{suvlbm(james128)}": ("GML", "LBMJAMES128"),
    "g/ml{suvlbm(janma)}": ("GML", "LBMJANMA"),
    "g/ml{suvibw}": ("GML", "IBW"),
    "cm2/ml{suvbsa}": ("CM2ML", "BSA"),
    "g/ml": ("GML", ""),
    "cm2/ml": ("CM2ML", ""),
}
_MULTIPLES = {"kbq/ml": 1e3, "mbq/ml": 1e6}
_MAPPING = "RealWorldValueMappingSequence"


def frame_attributes(header: Dataset, common: Attributes, name: str) -> Iterator[Attributes]:
    frames = items_in(header, "PerFrameFunctionalGroupsSequence")
    if len(frames) != (count := number(common, "NumberOfFrames") or 1):
        raise SeriesError(f"{name} has {count:g} frames, but describes {len(frames)}.")
    shared = next(iter(items_in(header, "SharedFunctionalGroupsSequence")), Dataset())
    common = {**common, **_in_groups(shared)}
    for frame in frames:
        attributes = {**common, **_in_groups(frame)}
        if mappings := items_in(frame, _MAPPING) or items_in(shared, _MAPPING):
            attributes |= _mapped(mappings, attributes)
        yield attributes


def injections_in(header: Dataset) -> list[Dataset]:
    """An object that was converted from single images has them among its shared groups."""
    converted = (
        item
        for shared in items_in(header, "SharedFunctionalGroupsSequence")
        for item in items_in(shared, "UnassignedSharedConvertedAttributesSequence")
    )
    return [item for place in (header, *converted) for item in items_in(place, INJECTIONS)]


def _in_groups(groups: Dataset) -> dict[str, str]:
    found: dict[str, str] = {}
    for tag in groups.keys():  # noqa: SIM118 - iterating a data set gives elements
        for item in [] if tag.is_private else items_in(groups, tag)[:1]:
            found |= from_dataset(item)
    return found


def _unit_code(mapping: Dataset) -> str:
    codes = items_in(mapping, "MeasurementUnitsCodeSequence")[:1]
    return "".join(text_in(code, "CodeValue") or text_in(code, "LongCodeValue") for code in codes)


def _plain(code: str) -> str:
    """Older editions put the annotation first."""
    code = code.lower()
    annotation, brace, unit = code.partition("}")
    return unit + annotation + brace if code.startswith("{") else code


def _mapped(mappings: list[Dataset], attributes: Attributes) -> dict[str, str]:
    """Units, and `MappingScale`, which takes a rescaled value to them."""
    by_unit: dict[str, list[Dataset]] = {}
    for mapping in mappings:
        by_unit.setdefault(_plain(_unit_code(mapping)), []).append(mapping)
    unit = next((one for one in ("bq/ml", *_MULTIPLES, *_UNITS) if one in by_unit), None)
    if unit is None:
        return {"Units": _unit_code(mappings[0]) or "unnamed"}
    units, suv_type = _UNITS.get(unit, _UNITS["bq/ml"])
    named = {"Units": units, "SUVType": suv_type or attributes.get("SUVType", "")}
    lines = {
        (_double(mapping, "RealWorldValueSlope"), _double(mapping, "RealWorldValueIntercept") or 0)
        for mapping in by_unit[unit]
    }
    slope, intercept = lines.pop()
    scale = (slope or 0) / (number(attributes, "RescaleSlope") or 1)
    expected = scale * (number(attributes, "RescaleIntercept") or 0)
    if lines or not (scale > 0 and abs(intercept - expected) <= 1e-5 * abs(expected) + 1e-9):
        return {**named, "MappingScale": "not proportional"}
    return {**named, "MappingScale": repr(scale * _MULTIPLES.get(unit, 1))}


def _double(mapping: Dataset, keyword: str) -> float | None:
    """NaN if it is damaged, since an intercept that is absent counts as 0."""
    if (element := element_in(mapping, keyword)) is None or element.VR == "SQ":
        return math.nan if keyword in mapping else None
    return number_key(str(element.value))
