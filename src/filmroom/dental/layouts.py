"""Layouts: where the films of a mount lie, and which teeth each one shows."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from filmroom.dental.teeth import Jaw, Notation, Side, Tooth
from filmroom.errors import FilmroomError, NotFoundError

LAYOUTS_FILE = "dental-layouts.toml"  # a practice's own, in the data folder


class LayoutError(FilmroomError, ValueError):
    """A file of layouts cannot be used."""


class FilmSize(StrEnum):
    PEDODONTIC = "pedodontic"
    STANDARD = "standard"
    OCCLUSAL = "occlusal"

    @property
    def mm(self) -> tuple[float, float]:
        """The nominal short and long sides."""
        return {"pedodontic": (22, 35), "standard": (31, 41), "occlusal": (57, 76)}[self]


class Kind(StrEnum):
    PERIAPICAL = "periapical"
    BITEWING = "bitewing"
    OCCLUSAL = "occlusal"


class Orientation(StrEnum):
    LANDSCAPE = "landscape"
    PORTRAIT = "portrait"


class Rect(NamedTuple):
    """In mm, from the top left of the mount."""

    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True, slots=True)
class Position:
    code: str
    rect: Rect
    size: FilmSize = FilmSize.STANDARD
    kind: Kind = Kind.PERIAPICAL
    orientation: Orientation = Orientation.LANDSCAPE
    teeth: tuple[Tooth, ...] = ()
    published: tuple[int, ...] = ()  # the standard's own list, where `teeth` repairs it

    @property
    def jaws(self) -> frozenset[Jaw]:
        return frozenset(tooth.jaw for tooth in self.teeth)

    @property
    def sides(self) -> frozenset[Side]:
        return frozenset(tooth.side for tooth in self.teeth)

    @property
    def label(self) -> str:
        return self.label_in(Notation.ISO)

    def label_in(self, notation: Notation | str) -> str:
        """The first and last tooth in each jaw, such as `18-15 / 48-45`."""
        rows = (
            [tooth.written(notation) for tooth in self.teeth if tooth.jaw is jaw] for jaw in Jaw
        )
        return " / ".join("-".join(dict.fromkeys((row[0], row[-1]))) for row in rows if row)


@dataclass(frozen=True, slots=True)
class Layout:
    """As seen facing the patient, whose right is on the left."""

    name: str
    title: str
    creator: str
    canvas: tuple[float, float]  # width and height in mm
    positions: tuple[Position, ...]
    species: str = "human"  # or dog, or cat

    def position(self, code: str) -> Position:
        for position in self.positions:
            if position.code == code:
                return position
        raise NotFoundError(f"The layout {self.name} has no position {code!r}.")


def all_layouts(own: Path | None = None) -> tuple[Layout, ...]:
    """The standard's, Filmroom's, and those in the practice's file `own` if there is one."""
    return _shipped() + (load_layouts(own) if own and own.exists() else ())


def load_layouts(path: Path) -> tuple[Layout, ...]:
    """A practice's own layouts."""
    from filmroom.dental.layout_file import read_layouts

    return read_layouts(path, taken=[layout.name for layout in _shipped()])


def find_layout(name: str, layouts: Iterable[Layout] | None = None) -> Layout:
    """By name, whatever its case and hyphens."""
    from difflib import get_close_matches

    known = {name_key(each.name): each for each in (_shipped() if layouts is None else layouts)}
    key = name_key(name)
    if layout := known.get(key) or known.get(key.removeprefix("jsomr")):
        return layout
    near = " or ".join(known[each].name for each in get_close_matches(key, known, 2))
    hint = f" Did you mean {near}?" if near else ""
    raise NotFoundError(
        f"There is no layout {name[:40]!r}.{hint} `filmroom dental layouts` lists them."
    )


def name_key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


@cache
def _shipped() -> tuple[Layout, ...]:
    from filmroom.dental.layout_file import parse_layouts

    tables = files(__package__) / "tables"
    texts = ((tables / name).read_text("utf-8") for name in ("jsomr.toml", "common.toml"))
    return tuple(layout for text in texts for layout in parse_layouts(text))
