"""Finds the names, IDs and dates of an object again in its other text."""

import re

from filmroom.deid.profile import tags
from filmroom.dicom.charsets import TextReader
from filmroom.dicom.tree import Item, standard_vr
from filmroom.dicom.values import fold

_IDENTIFIERS = tags("""
    PatientID OtherPatientIDs AccessionNumber BreedRegistrationNumber PatientBirthDate
    InstitutionName ResponsibleOrganization
""")
_SHORTEST_WORD, _SHORTEST_RUN = 3, 8
# From Thai on, scripts have short names, or no spaces between words.
_FIRST_UNSPACED = "\u0e00"


def run_together(text: str) -> str:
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
        joined = run_together(text)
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
        spaced, joined = f" {' '.join(_words(text))} ", run_together(text)
        return any(one in spaced for one in self._whole) or any(
            one in joined for one in self._anywhere
        )
