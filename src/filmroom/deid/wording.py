"""Tells the words that Filmroom itself wrote from those that may name someone."""

import re
from functools import cache

from pydicom.datadict import keyword_dict

from filmroom.deid.identity import run_together
from filmroom.deid.profile import tags
from filmroom.dental.display.state import UNCHANGED
from filmroom.dental.layouts import all_layouts
from filmroom.dicom.tree import Item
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

_METHOD_CODE = re.compile("M[0-9A-F]{8}")


def is_our_own(tag: int, text: str, *, in_mount: bool) -> bool:
    """Mounts and measurements are recognised by these words when they are opened again."""
    if tag == _TEXT_VALUE:
        name, _, number = text.rpartition(" ")
        return name in _measurement_names() and bool(re.fullmatch("[0-9]{1,3}", number))
    if tag == _BOX_TEXT:
        return in_mount and bool(_TEETH.fullmatch(text))
    if tag in _MOUNT_NAMES:
        return (
            run_together(text).removeprefix("jsomr") in _layout_words()
            or run_together(text) == "jsomr"
        )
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
    return frozenset(
        run_together(w) for one in all_layouts() for w in (one.name, one.title, one.creator)
    )
