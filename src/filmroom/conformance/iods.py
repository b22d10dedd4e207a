"""Finds a data set's IOD, and which of the optional modules it uses."""

from collections import Counter
from collections.abc import Iterator
from functools import cache, lru_cache

from filmroom.conformance.attributes import check_attributes
from filmroom.conformance.definitions import Definition, module_source, title
from filmroom.conformance.findings import Finding
from filmroom.conformance.nodes import Node
from filmroom.conformance.rulebook import TAGS, rulebook
from filmroom.dicom import uids
from filmroom.dicom.tree import standard_vr

_SOP_CLASS = TAGS["SOPClassUID"]
_OVERLAYS = 0x60000000
_OVERLAY_OFFSETS = range(0, 0x200000, 0x20000)
_TRAILING_PADDING = 0xFFFCFFFC

# A module, and for an overlay the distance of its group from the first.
Use = tuple[str, int]


def definition_of(root: Node, sop_class: str) -> Definition:
    """Of an unknown class, only SOP Common."""
    name = rulebook().iod_names.get(sop_class)
    return _definition(_modules_in_use(root, name) if name else (("sop-common", 0),))


def check_iod(root: Node, sop_class: str) -> Iterator[Finding]:
    definition = definition_of(root, sop_class)
    yield from check_attributes(root, definition)
    if (name := rulebook().iod_names.get(sop_class)) is None:
        if sop_class:
            fault = f"names {uids.name_of(sop_class)}, whose modules are unknown and not checked"
            yield root.finding(_SOP_CLASS, fault, "PS3.4 B.5", "warning")
        return
    for tag in sorted(root.attributes.keys() - definition.members.keys() - {_TRAILING_PADDING}):
        if not tag & 0x10000 and tag & 0xFFFF and standard_vr(tag) != b"UN":
            fault = f"is not part of the {title(name)} IOD"
            yield root.finding(tag, fault, "PS3.3 annex A", "warning")


@lru_cache(256)
def _definition(uses: tuple[Use, ...]) -> Definition:
    book = rulebook()
    return Definition(book, [module_source(book, *use) for use in uses])


@cache
def _types(module: str) -> dict[int, str]:
    return {TAGS[keyword]: type_ for keyword, type_, *_ in rulebook().rows(f"module {module}")}


def _modules_in_use(root: Node, iod: str) -> tuple[Use, ...]:
    """The mandatory modules, and the others that the data set has an attribute of."""
    book = rulebook()
    usages = {row[0]: row[1] for row in book.rows(f"iod {iod}")}
    present = {tag & ~_overlay_offset(tag) for tag in root.attributes}
    listings = Counter(tag for module in usages for tag in _types(module).keys() & present)

    def is_used(module: str) -> bool:
        condition = book.modules[module].required_if if module in book.modules else None
        required = usages[module] == "M" or bool(condition and condition.holds(root))
        return required or any(listings[tag] == 1 for tag in _types(module).keys() & present)

    def lacking(module: str) -> int:
        return sum(t in ("1", "2") for tag, t in _types(module).items() if tag not in present)

    used = set(filter(is_used, usages))
    # An attribute that several optional modules share stands for the one that fits best.
    for tag in sorted(listings):
        if not any(tag in _types(module) for module in used):
            used.add(min((module for module in usages if tag in _types(module)), key=lacking))
    return tuple(
        (module, offset)
        for module in usages
        if module in used
        for offset in _overlays_of(root, module) or [0]
    )


def _overlay_offset(tag: int) -> int:
    offset = (tag & 0xFFFF0000) - _OVERLAYS
    return offset if offset in _OVERLAY_OFFSETS else 0


def _overlays_of(root: Node, module: str) -> list[int]:
    own = {tag for tag in _types(module) if tag & 0xFFFF0000 == _OVERLAYS}
    return [
        offset for offset in _OVERLAY_OFFSETS if any(t + offset in root.attributes for t in own)
    ]
