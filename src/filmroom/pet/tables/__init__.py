"""The nuclides (CID 4020) and tracers (CID 4021) of the Biograph mCT statement.

Half-lives are those of ICRP Publication 107.
"""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import TypeVar

from filmroom.dicom.codes import OLD_SNOMED_SCHEMES, Code

_ABBREVIATIONS = {
    "fdg": "Fluorodeoxyglucose",
    "fet": "Fluorethyltyrosin",
    "flt": "Thymidine",
    "fmiso": "Fluoromisonidazole",
    "fdopa": "Fluoro-L-dopa",
    "naf": "Sodium fluoride",
}


@dataclass(frozen=True, slots=True)
class Nuclide:
    name: str
    half_life_s: float
    code: Code
    former_codes: tuple[str, ...] = field(default=(), repr=False)


@dataclass(frozen=True, slots=True)
class Tracer:
    name: str
    nuclide: Nuclide
    code: Code
    former_codes: tuple[str, ...] = field(default=(), repr=False)


_Coded = TypeVar("_Coded", Nuclide, Tracer)


@cache
def nuclides() -> tuple[Nuclide, ...]:
    return tuple(
        Nuclide(row["name"], float(row["half_life_s"]), *_codes(row)) for row in _rows("nuclides")
    )


@cache
def tracers() -> tuple[Tracer, ...]:
    by_name = {nuclide.name: nuclide for nuclide in nuclides()}
    return tuple(
        Tracer(row["meaning"].rpartition(" ")[0], by_name[row["nuclide"]], *_codes(row))
        for row in _rows("tracers")
    )


def find_nuclide(key: Code | str) -> Nuclide | None:
    """By SCT or SRT code, or by a name such as `F-18`, `18F` or `^18^Fluorine`."""
    if isinstance(key, Code):
        return _by_code(nuclides(), key)
    for nuclide in nuclides():
        symbol, mass = nuclide.name.split("-")
        element = nuclide.code.meaning.rpartition("^")[2]
        names = (symbol + mass, mass + symbol, element + mass, mass + element)
        if _plain(key) in map(_plain, names):
            return nuclide
    return None


def find_tracer(key: Code | str) -> Tracer | None:
    """By SCT or SRT code, or by a name that only one tracer has, such as `FDG`."""
    if isinstance(key, Code):
        return _by_code(tracers(), key)
    name = _plain(_ABBREVIATIONS.get(_plain(key), key))
    found = [one for one in tracers() if name in (_plain(one.name), _plain(one.code.meaning))]
    return found[0] if len(found) == 1 else None


def _by_code(entries: Iterable[_Coded], code: Code) -> _Coded | None:
    for entry in entries:
        if code.scheme in OLD_SNOMED_SCHEMES and code.value in entry.former_codes:
            return entry
        if (code.value, code.scheme) == (entry.code.value, entry.code.scheme):
            return entry
    return None


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _codes(row: dict[str, str]) -> tuple[Code, tuple[str, ...]]:
    return Code(row["code"], row["scheme"], row["meaning"]), tuple(row["srt"].split())


def _rows(table: str) -> list[dict[str, str]]:
    text = (files(__name__) / f"{table}.tsv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines(), delimiter="\t"))
