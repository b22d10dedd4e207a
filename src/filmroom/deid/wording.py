"""Tells the words that Filmroom itself wrote from those that may name someone."""

import re
from functools import cache

from pydicom.datadict import keyword_dict

from filmroom.deid.profile import tags
from filmroom.dental.display.state import UNCHANGED
from filmroom.dental.layouts import all_layouts
from filmroom.dicom.charsets import TextReader
from filmroom.dicom.tree import Item, standard_vr
from filmroom.dicom.values import fold
from filmroom.imaging.calibration import Basis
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
_SHORTEST_WORD, _SHORTEST_RUN = 3, 8
# From Thai on, scripts have short names, or no spaces between words.
_FIRST_UNSPACED = "\u0e00"
_METHOD_CODE = re.compile("M[0-9A-F]{8}")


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


def is_our_code(item: Item) -> bool:
    """A measurement's method is coded from any words that a program gives."""
    is_method = _METHOD_CODE.fullmatch(item.text("CodeValue"))
    is_worded_here = not is_method or item.text("CodeMeaning") in set(Basis)
    return item.text("CodingSchemeDesignator") == "99FILMROOM" and is_worded_here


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
    """The names, IDs and dates that an object states, to be looked for in text that would stay."""

    def __init__(self, root: Item, charset: str) -> None:
        self._charset = charset
        # Some count only as whole words. The others are too rare to be part of a word by chance.
        self._whole: set[str] = set()
        self._anywhere: set[str] = set()
        self._collect(root, "")

    def add(self, text: str) -> None:
        joined = _key(text)
        if len(joined) >= _SHORTEST_RUN or max(joined, default="") >= _FIRST_UNSPACED:
            self._anywhere.add(joined)
        elif len(phrase := " ".join(_words(text))) >= _SHORTEST_WORD:
            self._whole.add(f" {phrase} ")

    def _collect(self, item: Item, declared: str) -> None:
        declared = item.text("SpecificCharacterSet") or declared
        reader = TextReader(declared, self._charset)
        for element in item.elements:
            for child in element.items or ():
                self._collect(child, declared)
            vr = standard_vr(element.tag)
            if (vr in (b"PN", b"DA") or element.tag in _IDENTIFIERS) and element.items is None:
                text = reader.read(item.read(element.start, min(element.length, 1024)))
                for part in _words(text) if vr == b"PN" else text.split("\\"):
                    self.add(part)

    def is_in(self, text: str) -> bool:
        spaced, joined = f" {' '.join(_words(text))} ", _key(text)
        return any(one in spaced for one in self._whole) or any(
            one in joined for one in self._anywhere
        )
