"""Finds the measurements that any report draws on its images."""

from collections.abc import Iterable, Iterator

from filmroom.dicom import uids
from filmroom.dicom.codes import Code
from filmroom.sr import concepts
from filmroom.sr.attributes import text_of, values_of
from filmroom.sr.items import Item, placed
from filmroom.sr.measurement import (
    ANGLES,
    FINDING_SITE,
    HELPER_LINE,
    LATERALITY,
    NORMAL_RANGE,
    Figure,
    Measurement,
)
from filmroom.sr.report import Report
from filmroom.sr.terms import ValueType
from filmroom.sr.values import Link, Quantity, Reference, Region

# OHIF sends a label as the meaning of this code.
FREE_TEXT_CODE = "CORNERSTONEFREETEXT"

_Shape = tuple[Reference, tuple[Region, ...]]


def read_measurements(report: Report) -> list[Measurement]:
    """Everything that a report of any template draws on an image, with the figures of each.

    A group with several shapes gives one measurement for each, all with its UID. A number goes
    only with the shape that it was taken from, so that of a volume goes with none of its slices.
    """
    return [measurement for _, measurement in placed_measurements(report)]


def placed_measurements(report: Report) -> Iterator[tuple[str, Measurement]]:
    """Each with the position of its group, or else of its number or its region."""
    measured = {
        child.value.target
        for _, item in report.root.walk()
        for child in item.children
        if isinstance(item.value, Quantity) and isinstance(child.value, Link)
    }
    pending = [("1", report.root)]
    while pending:
        position, item = pending.pop()
        found = [] if position in measured else list(_measurements_of(report, position, item))
        yield from ((position, measurement) for measurement in found)
        below = placed(position, item)
        if found:  # its numbers and regions are taken; a group may hold more below other items
            below = [
                inner
                for at, child in below
                for inner in (placed(at, child) if _is_number(child) else [(at, child)])
                if inner[1].value_type is not ValueType.SCOORD
            ]
        pending.extend(reversed(below))


def _is_number(item: Item) -> bool:
    return item.value_type is ValueType.NUM


def _measurements_of(report: Report, position: str, item: Item) -> Iterator[Measurement]:
    if item.name == concepts.MEASUREMENT_GROUP:
        shapes = _figures_by_shape(
            report, tuple(one for one in item.children if one.name != HELPER_LINE)
        )
    elif item.value_type in (ValueType.NUM, ValueType.SCOORD):
        shapes = _figures_by_shape(report, (item,))
    else:
        return
    name = item.name.meaning if item.name else "Region"
    helpers = _shapes(report, item.named(HELPER_LINE))
    site, laterality = _site(item)
    for (image, regions), figures in shapes.items():
        points = [point for region in regions for point in region.points]
        is_angle = any(figure.concept in ANGLES for figure in figures)
        if is_angle and len(points) == 4 and len(regions) == 1 and points[1] == points[2]:
            del points[2]  # OHIF's angle repeats its vertex
        yield Measurement(
            _text(item, concepts.TRACKING_IDENTIFIER) or name,
            image,
            regions[0].graphic_type,
            points,
            figures,
            uid=_text(item, concepts.TRACKING_UID)
            or uids.derived_uid(report.sop_instance, position),
            text=_text(item, concepts.COMMENT) or _label(item),
            method=_text(item, concepts.METHOD),
            lines=[line.points for on, (line,) in helpers if on == image and len(line.points) > 1],
            site=site,
            laterality=laterality,
        )


def _site(group: Item) -> tuple[Code | None, Code | None]:
    for item in group.named(FINDING_SITE):
        if isinstance(item.value, Code) and item.value.value != FREE_TEXT_CODE:
            sides = (side.value for side in item.named(LATERALITY))
            return item.value, next((side for side in sides if isinstance(side, Code)), None)
    return None, None


def _figures_by_shape(report: Report, items: tuple[Item, ...]) -> dict[_Shape, list[Figure]]:
    shapes: dict[_Shape, list[Figure]] = {shape: [] for shape in _shapes(report, items)}
    unplaced = []
    for number in filter(_is_number, items):
        figure, own = _figure(number), _shapes(report, number.children)
        if figure and figure.concept in ANGLES and _are_two_lines(own):
            own = [(own[0][0], own[0][1] + own[1][1])]
        for shape in own:
            shapes.setdefault(shape, [])
        if figure and len(own) == 1:
            shapes[own[0]].append(figure)
        elif figure and not any(_is_spatial(report.resolve(one)) for one in number.children):
            unplaced.append(figure)
    if len(shapes) == 1 and sum(_is_spatial(report.resolve(item)) for item in items) <= 1:
        next(iter(shapes.values())).extend(unplaced)
    return shapes


def _is_spatial(item: Item) -> bool:
    """Whether it may be where a number was taken, readable or not."""
    return item.value_type in (ValueType.SCOORD, ValueType.SCOORD3D, None)


def _are_two_lines(shapes: list[_Shape]) -> bool:
    forms = [(region.graphic_type, len(region.points)) for _, (region,) in shapes]
    return forms == [("POLYLINE", 2)] * 2 and shapes[0][0] == shapes[1][0]


def _shapes(report: Report, items: Iterable[Item]) -> list[_Shape]:
    shapes: list[_Shape] = []
    for item in map(report.resolve, items):
        if item.value_type is ValueType.SCOORD:
            region, image = _region(item), report.image_of(item)
            if region and image:
                shapes.append((image, (region,)))
    return shapes


def _region(item: Item) -> Region | None:
    if isinstance(item.value, Region):
        return item.value
    # OHIF's arrow is a POINT with two points, of which the first is the tip.
    if item.attributes and text_of(item.attributes, "GraphicType") == "POINT":
        data = values_of(item.attributes, "GraphicData")
        if len(data) == 4 and all(isinstance(n, float) and abs(n) < 1e9 for n in data):
            return Region("POINT", [data[:2]])
    return None


def _figure(number: Item) -> Figure | None:
    if not number.name or not isinstance(number.value, Quantity):
        return None
    derivations = [one.value for one in number.named(concepts.DERIVATION)]
    derivation = next((value for value in derivations if isinstance(value, Code)), None)
    normal_range = _text(number, NORMAL_RANGE)
    return Figure(number.name, number.value, derivation=derivation, normal_range=normal_range)


def _text(item: Item, name: Code) -> str:
    for value in (child.value for child in item.named(name)):
        if isinstance(value, str | Code):
            return value.meaning if isinstance(value, Code) else value
    return ""


def _label(group: Item) -> str:
    values = [child.value for child in group.named(concepts.FINDING, FINDING_SITE)]
    free = [one.meaning for one in values if isinstance(one, Code) and one.value == FREE_TEXT_CODE]
    return free[0] if free else _text(group, concepts.FINDING)
