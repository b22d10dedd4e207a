"""Teeth: their numbers in each notation, and their codes (PS3.16 CID 4016 to 4019)."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from importlib.resources import files
from typing import Self

from pydicom.dataset import Dataset

from filmroom.dicom.codes import OLD_SNOMED_SCHEMES, Code
from filmroom.errors import FilmroomError

TRIADAN_SCHEME = "99TRIADAN"
MAXILLA = Code("70925003", "SCT", "Maxilla")
MANDIBLE = Code("91609006", "SCT", "Mandible")
JAW_REGION = Code("661005", "SCT", "Jaw region")


class UnknownToothError(FilmroomError, ValueError):
    """There is no tooth of that number."""


class Jaw(StrEnum):
    UPPER = "upper"
    LOWER = "lower"


class Side(StrEnum):
    """The patient's own."""

    RIGHT = "right"
    LEFT = "left"


class Notation(StrEnum):
    ISO = "iso"
    UNIVERSAL = "universal"
    PALMER = "palmer"
    TRIADAN = "triadan"

    @classmethod
    def named(cls, name: str) -> Self:
        key = name.strip().lower()
        try:
            return cls("iso" if key in ("fdi", "iso3950", "iso 3950") else key)
        except ValueError:
            raise UnknownToothError(f"{name!r} is not a notation. Use {', '.join(cls)}.") from None


# The places that hold a tooth: permanent upper and lower, deciduous upper and lower.
_PLACES: dict[str, tuple[Iterable[int], ...]] = {
    "human": (range(1, 9), range(1, 9), range(1, 6), range(1, 6)),
    "dog": (range(1, 11), range(1, 12), (1, 2, 3, 4, 6, 7, 8), (1, 2, 3, 4, 6, 7, 8)),
    "cat": (
        (1, 2, 3, 4, 6, 7, 8, 9),
        (1, 2, 3, 4, 7, 8, 9),
        (1, 2, 3, 4, 6, 7, 8),
        (1, 2, 3, 4, 7, 8),
    ),
}
SPECIES = tuple(_PLACES)
_TRIADAN_NAMES = (
    *("first incisor", "second incisor", "third incisor", "canine"),
    *("first premolar", "second premolar", "third premolar", "fourth premolar"),
    *("first molar", "second molar", "third molar"),
)
_PALMER_QUADRANTS = ("UR", "UL", "LL", "LR")
_PALMER_BRACKETS = {
    "┘": "UR",
    "⏌": "UR",
    "└": "UL",
    "⎿": "UL",
    "┌": "LL",
    "⎾": "LL",
    "┐": "LR",
    "⏋": "LR",
}
_EXPECTED = {
    Notation.ISO: "ISO 3950 has 11 to 18, and so on to 48, and 51 to 55, and so on to 85",
    Notation.UNIVERSAL: "Universal has 1 to 32 and A to T",
    Notation.PALMER: "Palmer has UR, UL, LL or LR, then 1 to 8 or A to E",
    Notation.TRIADAN: "Triadan has numbers such as 104 and 309",
}


@cache
def _numbers(species: str) -> tuple[int, ...]:
    base = 10 if species == "human" else 100
    return tuple(
        quadrant * base + place
        for quadrant in range(1, 9)
        for place in _PLACES[species][(quadrant - 1) // 2]
    )


@dataclass(frozen=True, order=True, slots=True)
class Tooth:
    """By its ISO 3950 number, or by its modified Triadan number if it is a dog's or a cat's."""

    number: int

    def __post_init__(self) -> None:
        known = self.number in _numbers("human") or self.number in _numbers("dog")
        if not known or not isinstance(self.number, int):
            raise UnknownToothError(f"{self.number!r} is no ISO 3950 or Triadan tooth number.")

    @classmethod
    def parse(
        cls, text: str, notation: Notation | str = Notation.ISO, *, species: str = ""
    ) -> Self:
        """The notation is never guessed, since 18 is one tooth in ISO and another in Universal.

        With `species` "dog" or "cat", the tooth is one of theirs, by its Triadan number.
        """
        notation, species = Notation.named(notation), species.lower()
        theirs = all_teeth(species) if species else None
        if species not in ("", "human") and notation is Notation.ISO:
            notation = Notation.TRIADAN
        key = re.sub(r"[\s#]", "", text.upper())
        for bracket, quadrant in _PALMER_BRACKETS.items():
            if bracket in key:
                key = quadrant + key.replace(bracket, "", 1)
        number = _spellings(notation).get(key)
        if number is None:
            raise UnknownToothError(f"{text[:40]!r} is not a tooth: {_EXPECTED[notation]}.")
        if theirs and cls(number) not in theirs:
            raise UnknownToothError(f"A {species} has no tooth {text.strip()}.")
        return cls(number)

    @classmethod
    def from_code(cls, code: Code) -> Self | None:
        """From a current or former SCT code, an SRT or SNM3 code, or Filmroom's Triadan code."""
        if code.scheme == TRIADAN_SCHEME:
            number = _spellings(Notation.TRIADAN).get(code.value)
        elif code.scheme == "SCT" or code.scheme in OLD_SNOMED_SCHEMES:
            number = _by_code().get(code.value.upper()) or _by_code().get(code.current().value)
        else:
            number = None
        return cls(number) if number else None

    @property
    def is_human(self) -> bool:
        return self.number < 100

    @property
    def quadrant(self) -> int:
        """1 to 4, clockwise from the patient's upper right, for deciduous teeth too."""
        return (int(str(self.number)[0]) - 1) % 4 + 1

    @property
    def place(self) -> int:
        """Counted from the midline."""
        return self.number % (10 if self.is_human else 100)

    @property
    def is_deciduous(self) -> bool:
        return int(str(self.number)[0]) > 4

    @property
    def jaw(self) -> Jaw:
        return Jaw.UPPER if self.quadrant <= 2 else Jaw.LOWER

    @property
    def side(self) -> Side:
        return Side.RIGHT if self.quadrant in (1, 4) else Side.LEFT

    @property
    def name(self) -> str:
        if not self.is_human:
            kind = _TRIADAN_NAMES[self.place - 1]
        else:
            cheek = (
                _TRIADAN_NAMES[8:]
                if self.is_deciduous
                else _TRIADAN_NAMES[4:6] + _TRIADAN_NAMES[8:]
            )
            kind = ("central incisor", "lateral incisor", "canine", *cheek)[self.place - 1]
        return f"{'deciduous ' * self.is_deciduous}{self.jaw} {self.side} {kind}".capitalize()

    @property
    def iso(self) -> str:
        """An animal's tooth has only its Triadan number, in this and the other notations."""
        return str(self.number)

    @property
    def universal(self) -> str:
        if not self.is_human:
            return self.iso
        count = 5 if self.is_deciduous else 8
        along = self.place - 1 if self.quadrant % 2 == 0 else count - self.place
        index = (self.quadrant - 1) * count + along
        return chr(ord("A") + index) if self.is_deciduous else str(index + 1)

    @property
    def palmer(self) -> str:
        """In letters, such as UR6 or LLD."""
        if not self.is_human:
            return self.iso
        place = "ABCDE"[self.place - 1] if self.is_deciduous else str(self.place)
        return _PALMER_QUADRANTS[self.quadrant - 1] + place

    def written(self, notation: Notation | str) -> str:
        return {"universal": self.universal, "palmer": self.palmer}.get(
            Notation.named(notation), self.iso
        )

    @property
    def code(self) -> Code:
        """For Primary Anatomic Structure Sequence."""
        if not self.is_human:
            return Code(self.iso, TRIADAN_SCHEME, f"{self.name} tooth")
        row = tooth_table()[self.number]
        return Code(row["code"], "SCT", row["meaning"])

    def __str__(self) -> str:
        return self.iso


def all_teeth(species: str = "human") -> tuple[Tooth, ...]:
    """Permanent, then deciduous."""
    if species not in _PLACES:
        raise UnknownToothError(
            f"Teeth are numbered for people, dogs and cats, not for {species!r}."
        )
    return tuple(map(Tooth, _numbers(species)))


def region_of(teeth: Iterable[Tooth]) -> tuple[Code, str]:
    """The Anatomic Region and the Image Laterality (R, L or B) of an image of these teeth."""
    teeth = tuple(teeth)
    if not teeth:
        raise UnknownToothError("Name at least one tooth.")
    jaws, sides = {tooth.jaw for tooth in teeth}, {tooth.side for tooth in teeth}
    region = JAW_REGION if len(jaws) > 1 else MAXILLA if Jaw.UPPER in jaws else MANDIBLE
    return region, "B" if len(sides) > 1 else "R" if Side.RIGHT in sides else "L"


def triadan_scheme() -> Dataset:
    """The item of Coding Scheme Identification Sequence for an object with animals' teeth."""
    item = Dataset()
    item.CodingSchemeDesignator = TRIADAN_SCHEME
    item.CodingSchemeName = "Modified Triadan tooth numbers"
    item.CodingSchemeResponsibleOrganization = "Filmroom"
    return item


@cache
def tooth_table() -> dict[int, dict[str, str]]:
    lines = (files(__package__) / "tables" / "teeth.tsv").read_text("utf-8").splitlines()
    return {int(row["iso"]): row for row in csv.DictReader(lines, delimiter="\t", restval="")}


@cache
def _by_code() -> dict[str, int]:
    return {
        value: number
        for number, row in tooth_table().items()
        for value in (row["code"], *row["old_codes"].split())
    }


@cache
def _spellings(notation: Notation) -> dict[str, int]:
    teeth = all_teeth("dog" if notation is Notation.TRIADAN else "human")
    return {tooth.written(notation): tooth.number for tooth in teeth}
