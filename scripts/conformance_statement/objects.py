"""The annexes on created objects: attributes, content, private elements and codes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import fields
from importlib import import_module
from types import ModuleType

from pydicom import DataElement, Dataset

from filmroom import sr
from filmroom.dicom.codes import Code
from filmroom.pet import private
from filmroom.vet import trudr
from filmroom.vet.measures import terms
from filmroom.workflows.reporting import composing

from .markdown import Parts, attribute, listed, literal, table
from .specimens import Specimens

_Path = tuple[int, ...]
_CONTENT, _PATIENT_GROUP = 0x0040A730, 0x0010
# An attribute of this many kinds of object is listed once for all.
_SHARED_BY = 5
_TABLES = {
    "radiograph": ("DX", "IO"),
    "film": ("SC",),
    "pet": ("PET",),
    "report": ("SR",),
    "display": ("SD",),
    "state": ("PR",),
}
_DEFINE_CODES = (
    *("sr.concepts", "sr.measurement", "pet.analysis.codes"),
    *("vet.measures.terms", "workflows.reporting.composing"),
)


def parts(made: Specimens) -> Parts:
    found = {kind: [_by_path(one) for one in specimens] for kind, specimens in made.items()}
    kinds_with = defaultdict(set)
    for kind, specimens in found.items():
        for path in (path for specimen in specimens for path in specimen):
            kinds_with[path].add(kind)
    shared = {
        path
        for path in kinds_with
        if len(kinds_with[path[:1]]) >= _SHARED_BY or path[0] >> 16 == _PATIENT_GROUP
    }
    own = {
        f"{name}_attributes": _attributes(
            {kind: found[kind] for kind in kinds},
            (path for path in kinds_with.keys() - shared if kinds_with[path] & set(kinds)),
        )
        for name, kinds in _TABLES.items()
    }
    return own | {
        "shared_attributes": _attributes(found, shared),
        "measurement_tree": _tree(sr.read_report(made["SR"][0])),
        "report_sections": table(
            "Section | Its text items",
            (
                map(_code, pair)
                for pair in vars(composing).values()
                if isinstance(pair, tuple) and len(pair) == 2 and isinstance(pair[0], Code)
            ),
        ),
        "private_elements": _private_elements(made),
        "schemes": listed(sorted(_schemes(made))),
        "private_codes": _private_codes(),
    }


def _by_path(dataset: Dataset, above: _Path = ()) -> dict[_Path, list[DataElement]]:
    """Without private elements, a report's content, and the parts of a code."""
    found = defaultdict(list)
    for element in dataset:
        if not element.is_private:
            found[path := (*above, element.tag)].append(element)
            if element.VR == "SQ" and element.tag != _CONTENT:
                for item in (item for item in element.value if "CodeMeaning" not in item):
                    for inner, elements in _by_path(item, path).items():
                        found[inner] += elements
    return dict(found)


def _attributes(
    found: dict[str, list[dict[_Path, list[DataElement]]]], paths: Iterable[_Path]
) -> str:
    rows = []
    for path in sorted(paths):
        elements = [e for kind in found.values() for one in kind for e in one.get(path, ())]
        values = {_text(one) for one in elements if one.VR == "CS" and not one.is_empty}
        presence = (_presence([one.get(path, []) for one in kind]) for kind in found.values())
        rows.append((*attribute(path[-1], len(path) - 1), *presence, literal(sorted(values))))
    return table(f"Attribute | Tag | {' | '.join(found)} | Code strings in the specimens", rows)


def _text(element: DataElement) -> str:
    return "\\".join(element.value) if element.VM > 1 else element.value


def _presence(by_specimen: list[list[DataElement]]) -> str:
    if not all(by_specimen):
        return "C" if any(by_specimen) else ""
    return "E" if any(one.is_empty for elements in by_specimen for one in elements) else "A"


def _code(code: Code | None) -> str:
    return f"({code.value}, {code.scheme}, “{code.meaning}”)" if code else ""


def _tree(report: sr.Report) -> str:
    return table(
        "Position | Relationship | Value type | Concept name",
        (
            (position, item.relationship or "", item.value_type or "", _code(item.name))
            for position, item in report.root.walk()
        ),
    )


def _constants(module: ModuleType) -> Iterator[object]:
    for value in vars(module).values():
        yield from value if isinstance(value, tuple) else [value]


def _private_elements(made: Specimens) -> str:
    written = made["DX"][-1].private_block(trudr.GROUP_BITS >> 16, trudr.CREATOR)
    rows = [
        (trudr.CREATOR, f"({written.group:04X},xx{offset:02X})", written[offset].VR, field.name)
        for offset, field in enumerate(fields(trudr.Block))
    ]
    rows += [
        (one.creator, f"({one.group:04X},xx{one.offset:02X})", one.vr, name.partition("_")[2])
        for name, one in vars(private).items()
        if isinstance(one, private.PrivateElement)
    ]
    return table(
        "Private creator | Tag | VR | Holds",
        ((f"`{creator}`", *rest, name.lower().replace("_", " ")) for creator, *rest, name in rows),
    )


def _schemes(made: Specimens) -> set[str]:
    elements = (e for kind in made.values() for one in kind for e in one.iterall())
    return {one.value for one in elements if one.keyword == "CodingSchemeDesignator"}


def _private_codes() -> str:
    modules = (import_module(f"filmroom.{name}") for name in _DEFINE_CODES)
    values = (value for module in modules for value in _constants(module))
    codes = (value.concept if isinstance(value, terms.Term) else value for value in values)
    own = {
        (f"`{code.value}`", code.meaning)
        for code in codes
        if isinstance(code, Code) and code.scheme == terms.SCHEME
    }
    return table("Code value | Meaning", sorted(own))
