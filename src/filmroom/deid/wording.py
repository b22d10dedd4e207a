"""Tells the words that Filmroom itself wrote from those that may name someone."""

import re
from collections.abc import Iterator
from functools import cache

from pydicom.datadict import keyword_dict

from filmroom.deid.profile import tags
from filmroom.dental.display.state import UNCHANGED
from filmroom.dental.layouts import all_layouts
from filmroom.dicom.charsets import TextReader
from filmroom.dicom.tree import Item, standard_vr
from filmroom.dicom.values import fold
from filmroom.vet.measures.guides import GUIDES

_TOOTH = r"(?:[UL][LR](?:[1-8]|[A-E])|[1-8]?\d{1,2}|[A-T])"
_TEETH = re.compile(rf"{_TOOTH}(?:(?:-| / |, | ){_TOOTH}){{0,15}}", re.ASCII)
_DRAWINGS = ("Length", "Angle", "Cobb angle", "Ellipse", "Note", "Marker")
_MOUNT_NAMES = tags("HangingProtocolName HangingProtocolCreator ContentDescription")
_FIXED = {
    keyword_dict["ContentLabel"]: ("DENTAL_MOUNT", "MOUNTED_FILM"),
    keyword_dict["WindowCenterWidthExplanation"]: (UNCHANGED,),
}
_TEXT_VALUE, _BOX_TEXT = keyword_dict["TextValue"], keyword_dict["UnformattedTextValue"]
READABLE = frozenset({*_MOUNT_NAMES, *_FIXED, _TEXT_VALUE, _BOX_TEXT})

_IDENTIFIERS = tags("""
    PatientID OtherPatientIDs AccessionNumber BreedRegistrationNumber PatientBirthDate
    InstitutionName ResponsibleOrganization
""")
_SHORTEST_WORD = 3


def is_our_own(tag: int, text: str, *, in_mount: bool) -> bool:
    """Mounts and measurements are recognised by these words when they are opened again."""
    if tag == _TEXT_VALUE:
        name, _, number = text.rpartition(" ")
        return name in _measurement_names() and bool(re.fullmatch("[0-9]{1,3}", number))
    if tag == _BOX_TEXT:
        return in_mount and bool(_TEETH.fullmatch(text))
    if tag in _MOUNT_NAMES:
        return _key(text).removeprefix("jsomr") in _layout_words() or _key(text) == "jsomr"
    return text in _FIXED.get(tag, ())


@cache
def _measurement_names() -> frozenset[str]:
    return frozenset({*_DRAWINGS, *(f"{guide.name} no." for guide in GUIDES.values())})


@cache
def _layout_words() -> frozenset[str]:
    return frozenset(_key(w) for one in all_layouts() for w in (one.name, one.title, one.creator))


def _key(text: str) -> str:
    return "".join(_words(text))


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", fold(text))


class Identity:
    """The names and IDs that an object states, to be looked for in text that would stay."""

    def __init__(self, root: Item, charset: str) -> None:
        self._charset = charset
        found = self._phrases(root, "")
        self._phrases_held = {f" {one} " for one in found if len(one) >= _SHORTEST_WORD}

    def _phrases(self, item: Item, declared: str) -> Iterator[str]:
        declared = item.text("SpecificCharacterSet") or declared
        reader = TextReader(declared, self._charset)
        for element in item.elements:
            for child in element.items or ():
                yield from self._phrases(child, declared)
            is_name = standard_vr(element.tag) == b"PN"
            if (is_name or element.tag in _IDENTIFIERS) and element.items is None:
                words = _words(reader.read(item.read(element.start, min(element.length, 1024))))
                yield from words if is_name else [" ".join(words)]

    def is_in(self, text: str) -> bool:
        spaced = f" {' '.join(_words(text))} "
        return any(phrase in spaced for phrase in self._phrases_held)
