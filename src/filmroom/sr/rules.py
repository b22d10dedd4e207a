"""The relationships that each SOP class allows (PS3.3 A.35)."""

from collections.abc import Iterator
from typing import NamedTuple

from filmroom.sr.attributes import tag_of
from filmroom.sr.item_codec import RELATIONSHIP, TARGET
from filmroom.sr.items import placed
from filmroom.sr.problem import Problem, path_of
from filmroom.sr.report import Report
from filmroom.sr.terms import Relationship, ValueType

BASIC_TEXT = "1.2.840.10008.5.1.4.1.1.88.11"
ENHANCED = "1.2.840.10008.5.1.4.1.1.88.22"
COMPREHENSIVE = "1.2.840.10008.5.1.4.1.1.88.33"
COMPREHENSIVE_3D = "1.2.840.10008.5.1.4.1.1.88.34"
EXTENSIBLE = "1.2.840.10008.5.1.4.1.1.88.35"
KEY_OBJECTS = "1.2.840.10008.5.1.4.1.1.88.59"

_ANY = " ".join(ValueType)
_WORDS = "TEXT CODE DATETIME DATE TIME UIDREF PNAME"
_INSTANCES = "IMAGE WAVEFORM COMPOSITE"
_OBSERVATIONS = f"{_WORDS} NUM {_INSTANCES} SCOORD TCOORD"

# Each class allows what the one before it does, and these rows of sources, relationship, targets.
_BASIC_TEXT = [
    ("CONTAINER", "CONTAINS", f"{_WORDS} {_INSTANCES} CONTAINER"),
    ("CONTAINER", "HAS OBS CONTEXT", f"{_WORDS} COMPOSITE CONTAINER"),
    (f"CONTAINER {_INSTANCES}", "HAS ACQ CONTEXT", _WORDS),
    (_ANY, "HAS CONCEPT MOD", "TEXT CODE"),
    ("TEXT", "HAS PROPERTIES", f"{_WORDS} {_INSTANCES}"),
    ("PNAME", "HAS PROPERTIES", _WORDS),
    ("TEXT", "INFERRED FROM", f"{_WORDS} {_INSTANCES}"),
]
_ENHANCED = [
    *_BASIC_TEXT,
    ("CONTAINER", "CONTAINS", _OBSERVATIONS),
    ("CONTAINER", "HAS OBS CONTEXT", "NUM"),
    (f"CONTAINER {_INSTANCES} NUM", "HAS ACQ CONTEXT", f"{_WORDS} NUM"),
    ("TEXT CODE NUM", "HAS PROPERTIES", _OBSERVATIONS),
    ("TEXT CODE NUM", "INFERRED FROM", _OBSERVATIONS),
    ("SCOORD", "SELECTED FROM", "IMAGE"),
    ("TCOORD", "SELECTED FROM", "SCOORD IMAGE WAVEFORM"),
]
_COMPREHENSIVE = [
    *_ENHANCED,
    ("TEXT CODE NUM", "HAS OBS CONTEXT", f"{_WORDS} NUM COMPOSITE"),
    (f"CONTAINER {_INSTANCES} NUM", "HAS ACQ CONTEXT", "CONTAINER"),
    ("TEXT CODE NUM", "HAS PROPERTIES", "CONTAINER"),
    ("TEXT CODE NUM", "INFERRED FROM", "CONTAINER"),
]
_COMPREHENSIVE_3D = [
    *_COMPREHENSIVE,
    ("CONTAINER", "CONTAINS", "SCOORD3D"),
    ("TEXT CODE NUM", "HAS PROPERTIES", "SCOORD3D"),
    ("TEXT CODE NUM", "INFERRED FROM", "SCOORD3D"),
    ("TCOORD", "SELECTED FROM", "SCOORD3D"),
]
_KEY_OBJECTS = [
    ("CONTAINER", "CONTAINS", f"TEXT {_INSTANCES}"),
    ("CONTAINER", "HAS OBS CONTEXT", "TEXT CODE UIDREF PNAME CONTAINER"),
    ("CONTAINER", "HAS CONCEPT MOD", "CODE"),
]


class _Rules(NamedTuple):
    name: str
    section: str
    allowed: frozenset[tuple[str, str, str]]
    by_reference: bool


def _expanded(rows: list[tuple[str, str, str]]) -> frozenset[tuple[str, str, str]]:
    return frozenset(
        (source, relationship, target)
        for sources, relationship, targets in rows
        for source in sources.split()
        for target in targets.split()
    )


RULES = {
    BASIC_TEXT: _Rules("Basic Text SR", "A.35.1", _expanded(_BASIC_TEXT), False),
    ENHANCED: _Rules("Enhanced SR", "A.35.2", _expanded(_ENHANCED), False),
    COMPREHENSIVE: _Rules("Comprehensive SR", "A.35.3", _expanded(_COMPREHENSIVE), True),
    COMPREHENSIVE_3D: _Rules("Comprehensive 3D SR", "A.35.13", _expanded(_COMPREHENSIVE_3D), True),
    KEY_OBJECTS: _Rules("Key Object Selection", "A.35.4", _expanded(_KEY_OBJECTS), False),
}
WRITABLE = frozenset({*RULES, EXTENSIBLE})
_NEVER_BY_REFERENCE = (Relationship.CONTAINS, Relationship.HAS_CONCEPT_MOD)


def simplest_class(report: Report) -> str:
    """The first class that allows the content; failing that, the one to explain why not."""
    for sop_class in (BASIC_TEXT, ENHANCED, COMPREHENSIVE):
        if not any(relationship_problems(report, sop_class)):
            return sop_class
    has_3d = any(item.value_type is ValueType.SCOORD3D for _, item in report.root.walk())
    return COMPREHENSIVE_3D if has_3d else COMPREHENSIVE


def relationship_problems(report: Report, sop_class: str) -> Iterator[Problem]:
    if (rules := RULES.get(sop_class)) is None:
        return
    value_types = {target for _, _, target in rules.allowed}
    for parent_position, parent in report.root.walk():
        source = parent.value_type
        for position, child in placed(parent_position, parent):
            relationship, target = child.relationship, report.resolve(child).value_type
            is_link = report.resolve(child) is not child
            row, tag, fault = (source, relationship, target), TARGET, ""
            if is_link and not rules.by_reference:
                fault = "relationships by reference"
            elif is_link and relationship in _NEVER_BY_REFERENCE:
                fault = f"{relationship} by reference"
            elif target and target not in value_types:
                hint = "; only Extensible SR does" if target is ValueType.TABLE else ""
                tag, fault = tag_of("ValueType"), f"{target} items{hint}"
            elif source in value_types and all(row) and row not in rules.allowed:
                tag, fault = RELATIONSHIP, f"{source} {relationship} {target}"
            if fault:
                message, section = f"{rules.name} does not allow {fault}", f"PS3.3 {rules.section}"
                yield Problem("error", int(tag), path_of(position), position, message, section)
