"""Types and defaults in words of our own, as `repr` changes with Python and with libraries."""

import enum
import os
import types
import typing
from contextlib import AbstractContextManager
from typing import Annotated, Literal, get_args, get_origin

from numpy.typing import ArrayLike
from promises.facts import OPTIONAL, REQUIRED

from filmroom.dicom.encoded import EncodedDataSet

_ARRAY_LIKE = set(get_args(ArrayLike)) or {ArrayLike}
# The archive passes these to the library. A user passes a data set or a path.
_ARCHIVES_OWN = (EncodedDataSet, AbstractContextManager[EncodedDataSet])


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] == "filmroom"


def alternatives(hint):
    origin = get_origin(hint)
    if origin is Annotated:
        return alternatives(get_args(hint)[0])
    if origin in (typing.Union, types.UnionType):
        members = set(get_args(hint))
        if members >= _ARRAY_LIKE:
            members = members - _ARRAY_LIKE | {"ArrayLike"}
        return [one for member in members for one in alternatives(member)]
    return [] if hint in _ARCHIVES_OWN else [hint]


def spell(hint, meet=lambda kind: kind.__name__):
    """`meet` words each of Filmroom's own classes."""
    words = {word for one in alternatives(hint) for word in _words(one, meet)}
    return " | ".join(sorted(words, key=lambda word: (word == "None", word)))


def _words(hint, meet):
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Literal:
        return [value(one) for one in arguments]
    if hint in (None, types.NoneType, ...):
        return ["..." if hint is ... else "None"]
    if isinstance(hint, str):
        return [hint]
    if isinstance(hint, list):
        return [f"[{', '.join(spell(one, meet) for one in hint)}]"]
    kind = origin or hint
    if is_ours(kind):
        return meet(kind).split(" | ")
    if kind.__module__.startswith("numpy"):
        return ["ArrayLike" if kind.__name__ == "ArrayLike" else "ndarray"]
    if not arguments or kind is os.PathLike:
        return [kind.__name__]
    return [f"{kind.__name__}[{', '.join(spell(one, meet) for one in arguments)}]"]


def value(given):
    if isinstance(given, enum.Enum):
        return value(given.value)
    if isinstance(given, tuple | list):
        return f"({', '.join(map(value, given))})"
    if isinstance(given, str):
        return ascii(str(given)).replace("; ", ";\\x20")
    return repr(given)


def need(is_required, default=None):
    if is_required:
        return REQUIRED
    is_plain = isinstance(default, enum.Enum | tuple | list | str | int | float)
    return f"default {value(default)}" if is_plain else OPTIONAL


def need_of_field(field):
    """Of a pydantic model."""
    return need(field.is_required(), None if field.default_factory else field.default)


def as_choices(kind):
    """Outside Python, an enum is its values and a model is an object."""
    return " | ".join(map(value, kind)) if issubclass(kind, enum.Enum) else "object"
