"""Reads layouts from TOML: the ones that are shipped, and a practice's own."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from itertools import combinations
from pathlib import Path
from typing import Any, TypeVar

from filmroom.dental.layouts import (
    FilmSize,
    Kind,
    Layout,
    LayoutError,
    Orientation,
    Position,
    Rect,
    name_key,
)
from filmroom.dental.teeth import SPECIES, Jaw, Notation, Side, Tooth, UnknownToothError

_Choice = TypeVar("_Choice", bound=StrEnum)
_Table = dict[str, Any]

_LAYOUT_KEYS = ("name", "title", "creator", "species", "notation", "positions")
_POSITION_KEYS = ("code", "x", "y", "size", "orientation", "kind", "teeth", "published")
_MAX_POSITIONS, _MAX_MM, _MAX_BYTES = 100, 2000, 1 << 20


def read_layouts(path: Path, *, taken: Iterable[str]) -> tuple[Layout, ...]:
    with _inside(str(path)):
        try:
            with path.open("rb") as file:
                content = file.read(_MAX_BYTES + 1)
        except OSError as error:
            raise LayoutError(error.strerror) from None
        if len(content) > _MAX_BYTES:
            raise LayoutError("it is over 1 MB, too large for a file of layouts.")
        layouts = parse_layouts(_decoded(content))
        names = {name_key(name): name for name in taken}
        for layout in layouts:
            if other := names.get(name_key(layout.name)):
                raise LayoutError(f"there is already a layout {other}. Choose another name.")
            names[name_key(layout.name)] = layout.name
        return layouts


def parse_layouts(text: str) -> tuple[Layout, ...]:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise LayoutError(f"it is not valid TOML: {error}") from None
    _check_keys(document, ("layout",))
    layouts = []
    for number, table in enumerate(_tables(document, "layout"), 1):
        with _inside(f"layout {table.get('name') or number}"):
            layouts.append(_layout(table))
    return tuple(layouts)


def _decoded(content: bytes) -> str:
    """Whichever way Notepad saved it."""
    wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise LayoutError("it is not UTF-8 text. Save it again as UTF-8.") from None
    # Text pasted from a web page brings no-break spaces, and sometimes its fence.
    text = re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ")
    return re.sub(r"(?m)^```\w*$", "", text)


@contextmanager
def _inside(where: str) -> Iterator[None]:
    try:
        yield
    except (LayoutError, UnknownToothError) as error:
        raise LayoutError(f"{where}: {error}") from None


def _layout(table: _Table) -> Layout:
    _check_keys(table, _LAYOUT_KEYS)
    # The lengths are those of Hanging Protocol Name and Creator.
    name = _text(table, "name", 16)
    if not name_key(name):
        raise LayoutError("name needs a letter or a digit.")
    species = _text(table, "species", 16, "human").lower()
    if species not in SPECIES:
        raise LayoutError(f"species is one of {', '.join(SPECIES)}, not {species!r}.")
    notation = Notation.named(_text(table, "notation", 16, "iso"))
    entries = _tables(table, "positions")
    if not 1 <= len(entries) <= _MAX_POSITIONS:
        raise LayoutError(f"it needs 1 to {_MAX_POSITIONS} positions.")
    positions = []
    for index, entry in enumerate(entries):
        with _inside(f"position {entry.get('code', f'{index:02d}')}"):
            positions.append(_position(entry, f"{index:02d}", notation, species))
    _check_apart(positions)
    rects = [position.rect for position in positions]
    canvas = max(r.x + r.width for r in rects), max(r.y + r.height for r in rects)
    title, creator = _text(table, "title", 80, name), _text(table, "creator", 64, "Practice")
    return Layout(name, title, creator, canvas, tuple(positions), species)


def _position(table: _Table, code: str, notation: Notation, species: str) -> Position:
    _check_keys(table, _POSITION_KEYS)
    listed = table.get("teeth")
    if isinstance(listed, str | int):
        listed = re.findall(r"[^\s,;]+", str(listed))
    if not listed or not isinstance(listed, list):
        raise LayoutError("it needs its teeth, such as teeth = [16, 15, 14].")
    teeth = sorted(
        {Tooth.parse(str(each), notation, species=species) for each in listed}, key=_as_seen
    )
    size = _choice(table, "size", FilmSize.STANDARD)
    orientation = _choice(table, "orientation", Orientation.LANDSCAPE)
    usual = Kind.OCCLUSAL if size is FilmSize.OCCLUSAL else Kind.PERIAPICAL
    both_jaws = teeth[0].jaw is not teeth[-1].jaw
    kind = _choice(table, "kind", Kind.BITEWING if both_jaws else usual)
    if both_jaws != (kind is Kind.BITEWING):
        raise LayoutError("a bitewing has teeth of both jaws, and any other film those of one.")
    width, height = size.mm if orientation is Orientation.PORTRAIT else size.mm[::-1]
    rect = Rect(_mm(table, "x"), _mm(table, "y"), width, height)
    published = table.get("published", [])
    published = tuple(published) if isinstance(published, list) else ()
    return Position(
        _text(table, "code", 16, code), rect, size, kind, orientation, tuple(teeth), published
    )


def _as_seen(tooth: Tooth) -> tuple[bool, int, int]:
    """The upper jaw first, and from the patient's right to their left."""
    return (
        tooth.jaw is Jaw.LOWER,
        -tooth.place if tooth.side is Side.RIGHT else tooth.place,
        tooth.number,
    )


def _check_apart(positions: list[Position]) -> None:
    for first, second in combinations(positions, 2):
        if first.code == second.code:
            raise LayoutError(f"two positions have the code {first.code}.")
        a, b = first.rect, second.rect
        across = min(a.x + a.width, b.x + b.width) - max(a.x, b.x)
        down = min(a.y + a.height, b.y + b.height) - max(a.y, b.y)
        if min(across, down) > 1e-6:
            raise LayoutError(
                f"positions {first.code} and {second.code} overlap; "
                f"{first.code} is {a.width:g} mm wide and {a.height:g} mm high."
            )


def _check_keys(table: _Table, known: tuple[str, ...]) -> None:
    for key in table:
        if key not in known:
            offered = ", ".join(each for each in known if each != "published")
            raise LayoutError(f"{key!r} is not known here. Use {offered}.")


def _tables(table: _Table, key: str) -> list[_Table]:
    value = table.get(key, [])
    tables = value if isinstance(value, list) else [value]
    if not all(isinstance(each, dict) for each in tables):
        raise LayoutError(f"{key} must be a list of tables.")
    return tables


def _text(table: _Table, key: str, longest: int, default: str = "") -> str:
    value = table.get(key, default)
    text = (str(value).strip() or default) if type(value) in (str, int) else ""
    if not 0 < len(text) <= longest or re.search(r"[\\\x00-\x1f\x7f-\x9f]", text):
        raise LayoutError(
            f"{key} must be 1 to {longest} characters on one line, with no backslash."
        )
    return text


def _choice(table: _Table, key: str, default: _Choice) -> _Choice:
    choices = type(default)
    try:
        return choices(str(table.get(key, default)).strip().lower())
    except ValueError:
        raise LayoutError(f"{key} is one of {', '.join(choices)}, not {table[key]!r}.") from None


def _mm(table: _Table, key: str) -> float:
    value: float = table.get(key, -1)
    if type(value) not in (int, float) or not 0 <= value <= _MAX_MM:
        raise LayoutError(f"{key} must be a number from 0 to {_MAX_MM}, in mm from the top left.")
    return float(value)
