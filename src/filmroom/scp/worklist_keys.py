"""Reads a worklist query by its tags, whatever VRs the device gave them."""

from dataclasses import dataclass

from pydicom.datadict import dictionary_has_tag, keyword_for_tag

from filmroom.archive.matching import is_universal
from filmroom.dicom import uids
from filmroom.dicom.charsets import TextReader
from filmroom.dicom.elements import encode_element, tag_text
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.fields import Fields, tag_and_vr
from filmroom.dicom.tree import Element, Item
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import LimitError
from filmroom.limits import Limits
from filmroom.workflows.worklist.matching import MATCHED_VRS

_CHARSET = 0x00080005
_NOT_KEYS = ("QueryRetrieveLevel", "TimezoneOffsetFromUTC")
# TruDR's statement prints these tags one row out of place, so their values mean something else.
_MISPLACED = {
    *((0x00080060, b"PN"), (0x00400006, b"LO"), (0x00400007, b"SH")),
    *((0x00400011, b"CS"), (0x00400020, b"LT"), (0x00100030, b"DS")),
}


@dataclass(frozen=True)
class WorklistQuery:
    keys: Fields
    # Keys that had a value, and that are not matched on.
    ignored: list[str]
    charset: str


def read_query(data: EncodedDataSet, fallback: str, limits: Limits) -> WorklistQuery:
    with open_tree(data, limits) as root:
        charset = root.text("SpecificCharacterSet")
        reader = _Reader(TextReader(charset, fallback), limits)
        return WorklistQuery(reader.keys(root), reader.ignored, charset)


class _Reader:
    def __init__(self, text: TextReader, limits: Limits) -> None:
        self._text, self._limits = text, limits
        self.ignored: list[str] = []

    def keys(self, item: Item, depth: int = 0) -> Fields:
        if depth > self._limits.max_nesting_depth:
            raise LimitError("its sequences nest too deep (max_nesting_depth)")
        keys: Fields = {}
        for element in item.elements:
            tag = element.tag
            keyword = keyword_for_tag(tag) if dictionary_has_tag(tag) else ""
            if tag <= _CHARSET or tag >> 16 & 1 or not tag & 0xFFFF or keyword in _NOT_KEYS:
                continue
            if not keyword:
                self.ignored += [tag_text(tag)] * bool(element.length)
            elif (vr := tag_and_vr(keyword)[1]) == "SQ":
                keys[keyword] = self._items(item, element, depth + 1)
            else:
                # A tag may come twice.
                keys[keyword] = self._value(item, element, keyword, vr) or keys.get(keyword, "")
        return keys

    def _items(self, item: Item, element: Element, depth: int) -> list[Fields]:
        if element.items is not None:
            return [self.keys(first, depth) for first in element.items[:1]]
        if not (value := item.read(element.start, element.length)).strip(b"\0 "):
            return []
        # The same statement gives the step's sequence the VR DS.
        mended = encode_element(element.tag, b"SQ", value)
        data = EncodedDataSet.from_bytes(mended, uids.EXPLICIT_LITTLE)
        with open_tree(data, self._limits) as root:
            return self._items(root, root.elements[0], depth)

    def _value(self, item: Item, element: Element, keyword: str, vr: str) -> str:
        value = b"" if element.items is not None else item.read(element.start, element.length)
        text = self._text.read(value.replace(b"\0", b" ")).strip()
        if is_universal(text):
            return ""
        if vr not in MATCHED_VRS or (element.tag, element.vr) in _MISPLACED:
            self.ignored.append(keyword)
            return ""
        return text
