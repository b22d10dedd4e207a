"""Holds an intra-oral image's teeth, region and side against each other, and checks a mount."""

from collections.abc import Iterator
from contextlib import suppress

from filmroom.conformance.findings import Finding, listed, quoted
from filmroom.conformance.nodes import Node
from filmroom.conformance.rulebook import rulebook
from filmroom.dental.display.model import DISPLAY_CLASS
from filmroom.dental.films import INTRA_ORAL_CLASSES, REGION_PLACES
from filmroom.dental.layouts import all_layouts
from filmroom.dental.teeth import JAW_REGION, MANDIBLE, MAXILLA, TRIADAN_SCHEME, Tooth, region_of
from filmroom.dicom.codes import Code, InvalidCodeError

_MODULE, _LAYOUTS = "PS3.3 C.8.11.9", "PS3.17 OO.1.1"
_STRUCTURES, _REGION = "PrimaryAnatomicStructureSequence", "AnatomicRegionSequence"
_SIDES = {"R": "on the right", "L": "on the left"}


def check_dental(root: Node, sop_class: str) -> Iterator[Finding]:
    if sop_class in INTRA_ORAL_CLASSES:
        yield from _check_film(root)
    elif sop_class == DISPLAY_CLASS:
        yield from _check_mount(root)


def _check_film(root: Node) -> Iterator[Finding]:
    teeth: list[Tooth] = []
    is_animal = bool(rulebook().defined("animal").holds(root))
    for item, code in _codes(root, _STRUCTURES):
        if (tooth := Tooth.from_code(code)) is None:
            # DICOM has no code for an animal's tooth, so each maker has its own.
            if not is_animal:
                yield _of_code(item, "is not a tooth of CID 4018 or 4019", is_error=False)
            continue
        if tooth in teeth:
            yield _of_code(item, f"names tooth {tooth} a second time", is_error=False)
        elif tooth.is_human == is_animal:
            whose = ("a person's", "an animal") if is_animal else ("an animal's", "a person")
            yield _of_code(item, "is {} tooth, but the patient is {}".format(*whose))
        elif code.scheme == "SCT" and code.value != tooth.code.value:
            yield _of_code(item, f"has been replaced by {tooth.code.value}", is_error=False)
        elif code.scheme == TRIADAN_SCHEME and not _is_declared(root, code.scheme):
            fault = "is of a private scheme that Coding Scheme Identification Sequence lacks"
            yield _of_code(item, fault, is_error=False)
        teeth.append(tooth)
    yield from _check_region(root, teeth)
    side = root.get("ImageLaterality")
    said = root.text("ImageLaterality")
    # A film of one side may reach across the midline, but it shows a tooth of that side.
    if side and teeth and said in _SIDES and (shown := region_of(teeth)[1]) not in (said, "B"):
        fault = f"{side.shown} contradicts {_named(teeth)}, {_SIDES[shown]}"
        yield root.finding(side.tag, fault, _MODULE)


def _check_region(root: Node, teeth: list[Tooth]) -> Iterator[Finding]:
    for item, region in _codes(root, _REGION):
        if region not in (JAW_REGION, MAXILLA, MANDIBLE):
            fault = "is not the maxilla, the mandible or the jaw region of CID 4016"
            yield _of_code(item, fault, is_error=False)
        elif region != JAW_REGION and (
            others := [tooth for tooth in teeth if region_of([tooth])[0] != region]
        ):
            fault = f"contradicts {_named(others)}, in the {others[0].jaw} jaw"
            yield _of_code(item, fault, is_error=others == teeth)
        for inner, modifier in _codes(item, "AnatomicRegionModifierSequence"):
            if modifier.current().value not in REGION_PLACES:
                yield _of_code(inner, "is not a tooth region of CID 4017", is_error=False)


def _check_mount(root: Node) -> Iterator[Finding]:
    name = root.get("HangingProtocolName")
    if root.text("HangingProtocolCreator") != "JSOMR" or not name:
        return
    standard = {layout.name: layout for layout in all_layouts() if layout.creator == "JSOMR"}
    boxes = root.get("StructuredDisplayImageBoxSequence")
    if (layout := standard.get(root.text("HangingProtocolName"))) is None:
        fault = f"{name.shown} is not one of JSOMR's layouts; another layout names its own creator"
        yield root.finding(name.tag, fault, _LAYOUTS, "warning")
    elif boxes and (count := len(boxes.items or ())) > len(layout.positions):
        fault = f"has {count} boxes, but {layout.name} has {len(layout.positions)} positions"
        yield root.finding(boxes.tag, fault, _LAYOUTS, "warning")


def _items(node: Node, keyword: str) -> list[Node]:
    sequence = node.get(keyword)
    return (sequence and sequence.items) or []


def _codes(node: Node, keyword: str) -> Iterator[tuple[Node, Code]]:
    """An item that is no code at all breaks other rules."""
    for item in _items(node, keyword):
        with suppress(InvalidCodeError):
            parts = ("CodeValue", "CodingSchemeDesignator", "CodeMeaning")
            yield item, Code(*(item.text(part) for part in parts))


def _is_declared(root: Node, scheme: str) -> bool:
    declared = _items(root, "CodingSchemeIdentificationSequence")
    return any(item.text("CodingSchemeDesignator") == scheme for item in declared)


def _of_code(item: Node, fault: str, *, is_error: bool = True) -> Finding:
    shown = quoted(f"{item.text('CodeValue')}: {item.text('CodeMeaning')}")
    return item.finding(0x00080100, f"{shown} {fault}", _MODULE, "error" if is_error else "warning")


def _named(teeth: list[Tooth]) -> str:
    return f"{'teeth' if len(teeth) > 1 else 'tooth'} {listed(teeth, 'and')}"
