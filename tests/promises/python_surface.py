"""The public Python names. docs/python.md says the same to users."""

import ast
import dataclasses
import enum
import importlib
import inspect
import textwrap
from functools import cached_property
from typing import ClassVar, get_origin, get_type_hints

from promises.spelling import is_ours, need, need_of_field, spell, value
from pydantic import BaseModel

_AREAS = "capture conformance deid dental imaging pet pet.statement sr vet vet.measures"
PACKAGES = ("filmroom", *(f"filmroom.{area}" for area in _AREAS.split()))

# Users get these and never build them, so they can gain fields. So it is with errors.
RESULTS = {
    "filmroom.capture": "Radiograph",
    "filmroom.conformance": "Finding",
    "filmroom.dental": """Box CloseCall Display Film Layout Patient Position Rect ScreenRect
        Shown Text Unplaced Written""",
    "filmroom.pet": """Calibration Derivation Description FrameTiming Input Nuclide PetSeries Region
        Slice Statistics Tracer Volume Voxels""",
    "filmroom.pet.statement": "*",
    "filmroom.sr": "Pdf Problem",
    "filmroom.vet": "*",
    "filmroom.vet.measures": "HeartScore NorbergAngles Rotation",
}
# Methods by which Filmroom's own modules work together.
INTERNAL = {
    "filmroom.capture": "attributes completed_by from_attributes",
    "filmroom.deid": "open",
    "filmroom.imaging": "brightness from_histogram",
    "filmroom.pet": "exposure select",
    "filmroom.sr": "items keywords to_item",
}
_BUILT_IN = (str, int, tuple, Exception, ValueError, LookupError)


def public_names():
    """Package, name and thing."""
    for package in PACKAGES:
        module = importlib.import_module(package)
        yield from ((package, name, getattr(module, name)) for name in module.__all__)


class PythonSurface:
    def __init__(self):
        self.facts = {}
        self._names = {one: name for _, name, one in public_names() if isinstance(one, type)}
        # Classes of ours that a signature names, and no package lists.
        self.unimportable = set()
        for package, name, thing in public_names():
            key = f"{package}.{name}"
            if isinstance(thing, type):
                self._class(key, thing)
            elif inspect.isfunction(thing):
                self._function(key, thing, "function")
            elif isinstance(thing, str):
                self.facts[key] = ["text"]
            else:
                self.facts[key] = ["alias", self._type(thing)]

    def _type(self, hint):
        return f"type {spell(hint, self._name)}"

    def _name(self, kind):
        if kind not in self._names:
            self.unimportable.add(f"{kind.__module__}.{kind.__name__}")
        return self._names.get(kind, kind.__name__)

    def _function(self, key, function, kind, *, skip=0):
        hints = _hints(function)
        self.facts[key] = [kind, self._type(hints["return"])]
        self._parameters(key, list(inspect.signature(function).parameters.values())[skip:], hints)

    def _parameters(self, key, parameters, hints):
        for place, one in enumerate(parameters, 1):
            if one.name.startswith("_"):
                continue
            is_many = one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
            # Dataclasses mark a default that is made anew with an object of their own.
            is_made = type(one.default).__module__ == "dataclasses"
            default = None if is_made or is_many else one.default
            self.facts[f"{key}({'*' * is_many}{one.name})"] = [
                *[f"argument {place}"] * (one.kind < one.KEYWORD_ONLY),
                *["by name"] * (one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)),
                need(default is one.empty, default),
                self._type(hints[one.name]),
            ]

    def _class(self, key, kind):
        package, _, name = key.rpartition(".")
        bases = [base for base in kind.__mro__[1:] if base in (*self._names, *_BUILT_IN)]
        sort = "enum" if issubclass(kind, enum.Enum) else "class"
        self.facts[key] = [sort, *sorted(f"is a {base.__name__}" for base in bases)]
        if sort == "enum":
            for member, one in kind.__members__.items():
                self.facts[f"{key}.{member}"] = [f"member {value(one)}"]
        else:
            self._fields(key, kind)
            is_result = {name, "*"} & set(RESULTS.get(package, "").split())
            if not is_result and not issubclass(kind, Exception):
                self._constructor(key, kind)
        for owner in filter(is_ours, reversed(kind.__mro__)):
            for member, thing in vars(owner).items():
                if not member.startswith("_") and member not in INTERNAL.get(package, "").split():
                    self._member(f"{key}.{member}", thing)

    def _fields(self, key, kind):
        if issubclass(kind, BaseModel):
            hints = {name: field.annotation for name, field in kind.model_fields.items()}
        else:
            hints = _hints(kind) or dict.fromkeys(_set_in_init(kind))
        for place, (name, hint) in enumerate(hints.items(), 1):
            if not name.startswith("_") and get_origin(hint) is not ClassVar:
                self.facts[f"{key}.{name}"] = [
                    "attribute",
                    *[f"item {place}"] * issubclass(kind, tuple),
                    *([self._type(hint)] if hint else []),
                ]

    def _constructor(self, key, kind):
        if issubclass(kind, BaseModel):
            for name, field in kind.model_fields.items():
                traits = ["by name", need_of_field(field), self._type(field.annotation)]
                self.facts[f"{key}({name})"] = traits
            return
        is_written = not issubclass(kind, tuple) and not (
            dataclasses.is_dataclass(kind) and kind.__init__.__code__.co_filename.startswith("<")
        )
        hints = _hints(kind.__init__ if is_written else kind)
        self._parameters(key, inspect.signature(kind).parameters.values(), hints)

    def _member(self, key, thing):
        if isinstance(thing, property | cached_property):
            getter = thing.fget if isinstance(thing, property) else thing.func
            self.facts[key] = ["attribute", self._type(_hints(getter)["return"])]
        elif isinstance(thing, classmethod | staticmethod):
            self._function(key, thing.__func__, "class method", skip=type(thing) is classmethod)
        elif inspect.isfunction(thing) and is_ours(thing):
            self._function(key, thing, "method", skip=1)


def _hints(thing):
    try:
        return get_type_hints(thing)
    except NameError:  # imported for the type checker alone, from a public package
        return get_type_hints(thing, localns={name: one for _, name, one in public_names()})


def _set_in_init(kind):
    if not is_ours(kind.__init__):
        return []
    tree = ast.parse(textwrap.dedent(inspect.getsource(kind.__init__)))
    nodes = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
    return [node.attr for node in nodes if isinstance(node.ctx, ast.Store)]
