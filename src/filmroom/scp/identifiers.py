"""The data sets of queries and of their answers (PS3.4 C.4.1.1.3)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from pydicom.datadict import keyword_for_tag

from filmroom.archive.attributes import BY_TAG, UNIQUE_KEYS, Level
from filmroom.archive.matching import is_universal
from filmroom.archive.queries import Match, Query
from filmroom.dicom import uids
from filmroom.dicom.charsets import TextReader, charset_holding
from filmroom.dicom.elements import encode_element, tag_text
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.tree import Element, Item, standard_vr
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import InvalidDataError
from filmroom.limits import Limits

_CHARSET, _LEVEL, _RETRIEVE_AE, _AVAILABILITY = 0x00080005, 0x00080052, 0x00080054, 0x00080056
_NOT_KEYS = {_CHARSET, _LEVEL, _RETRIEVE_AE, _AVAILABILITY, 0x00080053, 0x00080201}
_PATIENT_ROOT = {uids.PATIENT_ROOT_FIND, uids.PATIENT_ROOT_MOVE, uids.PATIENT_ROOT_GET}
# One ID may be shared by all of an owner's animals, so these narrow a retrieval if they are given.
_PATIENT_FACTS = ("PatientName", "PatientBirthDate", "IssuerOfPatientID")


@dataclass(frozen=True)
class Identifier:
    level: Level
    # The attributes that the index has at this level, with their matching values.
    keys: dict[str, str]
    # Tag and VR of all that was asked for.
    asked: dict[int, bytes]
    # Keys that had a value, and that are not matched on.
    ignored: list[str]
    charset: str

    def retrieval(self) -> Query:
        """PS3.4 C.4.2.2.1. No wildcards: a slip must not send the whole archive."""
        exact = {}
        for level, keyword in UNIQUE_KEYS.items():
            if not is_universal(value := self.keys.get(keyword, "")):
                exact[keyword] = [value] if level is Level.PATIENT else value.split("\\")
        if UNIQUE_KEYS[self.level] not in exact:
            raise InvalidDataError(f"the {self.level.name} level needs a {UNIQUE_KEYS[self.level]}")
        facts = _PATIENT_FACTS if self.level is Level.PATIENT else ()
        return Query(Level.IMAGE, {k: self.keys[k] for k in facts if k in self.keys}, exact)

    def answers(
        self, matches: Iterable[Match], ae_title: str, *, implicit: bool
    ) -> Iterator[bytes]:
        fixed = {_LEVEL: self.level.name, _RETRIEVE_AE: ae_title, _AVAILABILITY: "ONLINE"}
        keywords = {tag: BY_TAG[tag].keyword if tag in BY_TAG else "" for tag in self.asked}

        @lru_cache(1024)  # most values recur from match to match
        def element(tag: int, text: str, codec: str) -> bytes:
            vr = self.asked[tag]
            value = int(text).to_bytes(2, "little") if text and vr == b"US" else text.encode(codec)
            return encode_element(tag, vr, value, implicit=implicit)

        for match in matches:
            fixed[_CHARSET], codec = charset_holding(match.values(), self.charset)
            yield b"".join(
                [
                    element(tag, match.get(keyword) or fixed.get(tag, ""), codec)
                    for tag, keyword in keywords.items()
                ]
            )


def read_identifier(
    data: EncodedDataSet, sop_class: str, fallback: str, limits: Limits
) -> Identifier:
    keys, ignored = {}, []
    asked = {_CHARSET: b"CS", _LEVEL: b"CS", _RETRIEVE_AE: b"AE"}
    with open_tree(data, limits) as request:
        level = _level(request.text("QueryRetrieveLevel"), sop_class)
        charset = request.text("SpecificCharacterSet")
        reader = TextReader(charset, fallback)
        for tag, element in {element.tag: element for element in request.elements}.items():
            if tag < _CHARSET or tag >> 16 & 1 or not tag & 0xFFFF:  # private, or a group's length
                continue
            asked[tag], attribute = standard_vr(tag)[:2], BY_TAG.get(tag)
            if tag in _NOT_KEYS:
                continue
            if asked[tag] == b"SQ" or element.items is not None:
                text, is_asked = "", _has_values(element)
            else:
                text = _text(request, element, asked[tag], reader)
                is_asked = not is_universal(text)
            if attribute and attribute.level <= level:
                if element.items:
                    raise InvalidDataError(f"{attribute.keyword} must not be a sequence")
                keys[attribute.keyword] = text
            elif is_asked:
                ignored.append(keyword_for_tag(tag) or tag_text(tag))
    return Identifier(level, keys, dict(sorted(asked.items())), ignored, charset)


def _text(request: Item, element: Element, vr: bytes, reader: TextReader) -> str:
    value = request.read(element.start, element.length)
    if vr == b"US":
        return str(int.from_bytes(value[:2], "little")) if value else ""
    return reader.read(value.replace(b"\0", b" ")).strip()


def _level(stated: str, sop_class: str) -> Level:
    name = stated.upper().replace("INSTANCE", "IMAGE")
    allowed = [level.name for level in Level][sop_class not in _PATIENT_ROOT :]
    if name not in allowed:
        raise InvalidDataError(f"QueryRetrieveLevel must be {'/'.join(allowed)}, not {name!r}")
    return Level[name]


def _has_values(sequence: Element) -> bool:
    if sequence.items is None:  # it could not be read as one
        return sequence.length > 0
    return any(
        item.read(e.start, e.length).strip(b" \0") if e.items is None else _has_values(e)
        for item in sequence.items
        for e in item.elements
        if e.tag & 0xFFFF
    )
