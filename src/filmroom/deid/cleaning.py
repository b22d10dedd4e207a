"""Applies the profile to every attribute of one object, at every depth."""

import re
from typing import NamedTuple

from pydicom.datadict import keyword_dict, keyword_for_tag

from filmroom.conformance.definitions import Definition
from filmroom.deid import profile, wording
from filmroom.deid.dates import Shift
from filmroom.deid.identity import Identity
from filmroom.deid.profile import DUMMY, EMPTY, KEEP, NEW_UID, REMOVE, SHIFT, Options, tags
from filmroom.deid.pseudonyms import Pseudonyms
from filmroom.deid.writing import Pieces, Writer, in_order
from filmroom.dental.display.model import DISPLAY_CLASS
from filmroom.dicom import uids
from filmroom.dicom.charsets import TextReader
from filmroom.dicom.tree import WORD_BYTES, Element, Item, explicit_vr, standard_vr
from filmroom.sr.measurement_reading import FREE_TEXT_CODE
from filmroom.vet.regions import regions_named
from filmroom.vet.views import views_named

_DUMMIES = {
    b"AS": "000D",
    b"DA": "19000101",
    b"DS": "0",
    b"DT": "19000101000000",
    b"IS": "0",
    b"PN": "Removed^Name",
    b"TM": "000000",
    b"UR": "about:blank",
    **dict.fromkeys((b"LT", b"ST", b"UT"), "[removed]"),
}
# A value of another form is somebody's text in the wrong place.
_FORMS = {
    b"AS": re.compile(r"\d{3}[DWMY]"),
    b"CS": re.compile(r"[ -\[\]-~]{0,16}(\\[ -\[\]-~]{0,16})*|[A-Z0-9_ \\]*"),
    b"DS": re.compile(r"[-+0-9.,eE \\]*"),
    b"IS": re.compile(r"[-+0-9. \\]*"),
}
_STRING_VRS = profile.TEXT_VRS | profile.MOMENT_VRS | _FORMS.keys() | {b"UI"}
_OPEN_TERMS = tags("BodyPartExamined ViewPosition")
_CODE_PARTS = profile.CODE_TEXTS | tags("CodingSchemeDesignator CodingSchemeVersion")
_PUBLIC_SCHEMES = frozenset(
    [
        "DCM",
        "SCT",
        "SRT",
        "SNM3",
        "99SDM",
        "LN",
        "UCUM",
        "NCIt",
        "UMLS",
        "RADLEX",
        "FMA",
        "MDC",
        "SCPECG",
        "I10",
        "I9C",
        "ITIS_TSN",
        "RFC5646",
        "RFC3066",
        "ISO639_1",
        "ISO639_2",
        "ISO3166_1",
        "IBSI",
        "BI",
    ]
)
# A practice's own code for a procedure is its description once more.
_PROCEDURES = tags("""
    ProcedureCodeSequence RequestedProcedureCodeSequence PerformedProcedureCodeSequence
    PerformedProtocolCodeSequence ScheduledProtocolCodeSequence
    ReasonForPerformedProcedureCodeSequence
""")
# Concepts of a report that repeat the patient's own attributes (PS3.16 TID 1007).
_BIRTH_DATE, _AGE = "121031", "121033"
_CHARACTERISTICS = frozenset(
    [
        "121032",
        "121033",
        "121034",
        "121035",
        "29463-7",
        "8302-2",
        "27113001",
        "50373000",
        "415229000",
        "S-0004D",
    ]
)
_OLDEST_YEARS = 90
_OLDEST = f"{_OLDEST_YEARS:03}Y"
_EQUIVALENT = keyword_dict["EquivalentCodeSequence"]
_DOSE, _TEXT_VALUE = keyword_dict["RadionuclideTotalDose"], keyword_dict["TextValue"]
_ATTENUATION = keyword_dict["AttenuationCorrectionMethod"]
_CONCEPT_VALUES = tags("ConceptCodeSequence MeasuredValueSequence NumericValue Date DateTime")


class _Place(NamedTuple):
    definition: Definition | None
    declared_charset: str = ""
    # Inside a sequence that only stands in for the original.
    is_dummy: bool = False
    sequence: int = 0


class Cleaner:
    def __init__(
        self, root: Item, options: Options, pseudonyms: Pseudonyms, patient: str, charset: str
    ) -> None:
        self._root, self._options, self._pseudonyms = root, options, pseudonyms
        self._patient, self._charset = patient, charset
        self._signed = root.number("PixelRepresentation", 0) == 1
        self._in_mount = root.text("SOPClassUID") == DISPLAY_CLASS
        scan_date = root.text("SeriesDate") or root.text("StudyDate")
        is_pet = root.text("Modality") == "PT"
        self.identity = Identity(root, charset)
        self.shift = Shift(pseudonyms.days_back(patient), scan_date if is_pet else "")
        self.writer = Writer(root.data.transfer_syntax)
        self.is_ascii, self.has_local_codes = True, False

    def clean(self, definition: Definition) -> dict[int, Pieces]:
        return self._item(self._root, _Place(definition))

    def text(self, tag: int, text: str, vr: bytes = b"") -> Pieces:
        self.is_ascii &= text.isascii()
        return self.writer.value(tag, vr or standard_vr(tag), text.encode(errors="replace"))

    def _item(self, item: Item, place: _Place) -> dict[int, Pieces]:
        if declared := item.text("SpecificCharacterSet"):
            place = place._replace(declared_charset=declared)
        if item is not self._root and (code := self._replaced_code(item, place)):
            return code
        withheld, cleaned = self._withheld(item), {}
        if item is self._root:  # where no code belongs
            withheld |= dict.fromkeys(profile.CODE_TEXTS, REMOVE)
        for element in item.elements:
            if not profile.is_dropped(element.tag):
                action = withheld.get(element.tag) or profile.action_for(element.tag, self._options)
                if pieces := self._element(item, element, action, place):
                    cleaned[element.tag] = pieces
        return cleaned

    def _withheld(self, item: Item) -> dict[int, str]:
        """What must go because of what stands beside it."""
        if item.find(_DOSE) and not self._options.shift_dates:
            # Beside a dummy time, which Enhanced PET needs, a dose would give a wrong SUV.
            is_enhanced = self._root.find("PerFrameFunctionalGroupsSequence")
            return {_DOSE: EMPTY} if is_enhanced else {}
        for concept in (one.text("CodeValue") for one in item.items("ConceptNameCodeSequence")):
            is_trait = concept in _CHARACTERISTICS and not self._options.keep_characteristics
            if is_trait or concept == _BIRTH_DATE or (concept == _AGE and _is_great_age(item)):
                return dict.fromkeys(_CONCEPT_VALUES, "Z/D")
        return {}

    def _replaced_code(self, item: Item, place: _Place) -> dict[int, Pieces]:
        """A stand-in for a code that may name someone, and nothing for any other item."""
        if not any(map(item.find, profile.CODE_TEXTS)):
            return {}
        scheme = item.text("CodingSchemeDesignator")
        if scheme in _PUBLIC_SCHEMES and not place.is_dummy:
            return {}
        parts = (item.find(tag) for tag in sorted(_CODE_PARTS))
        said = " ".join(self._read(item, part, place) for part in parts if part)
        is_ours = wording.is_our_code(item)
        is_typed = FREE_TEXT_CODE in said or place.sequence in _PROCEDURES
        is_named = is_typed or (not is_ours and self.identity.is_in(said))
        if not (place.is_dummy or is_named):
            self.has_local_codes |= not is_ours
            return {}
        label = self._pseudonyms.label(self._patient, said)
        texts = {"CodeValue": label, "CodingSchemeDesignator": "99FILMROOM"}
        return self.texts(texts | {"CodeMeaning": "[removed]"})

    def texts(self, by_keyword: dict[str, str]) -> dict[int, Pieces]:
        return {keyword_dict[k]: self.text(keyword_dict[k], text) for k, text in by_keyword.items()}

    def _element(self, item: Item, element: Element, action: str, place: _Place) -> Pieces:
        tag, vr = element.tag, self._vr(element)
        member = place.definition.members.get(tag) if place.definition else None
        types = member.types if member else set()
        if not self._is_as_defined(element, vr):
            action = REMOVE
        elif vr in _STRING_VRS and (action in (KEEP, SHIFT, NEW_UID) or tag in wording.READABLE):
            kept = self._kept(tag, vr, self._read(item, element, place), action)
            if kept is not None:
                return self.text(tag, kept, vr)
            action = REMOVE if action in (KEEP, SHIFT) else action
        action = profile.settle(action, types, is_sequence=vr == b"SQ")
        if action == REMOVE:
            return []
        if action == EMPTY or not element.length:
            return self.writer.value(tag, vr, b"")
        if vr == b"SQ":
            is_dummy = place.is_dummy or action == DUMMY
            within = place.sequence if tag == _EQUIVALENT else tag
            inner = _Place(
                member.item if member else None, place.declared_charset, is_dummy, within
            )
            items = [in_order(self._item(child, inner)) for child in element.items or ()]
            is_hollow = items and not any(items) and not types & {"1", "1C", "2", "2C"}
            return [] if is_hollow else self.writer.sequence(tag, items)
        if action == KEEP:
            return self.writer.copy(item, element, vr)
        if vr not in _STRING_VRS:
            return self.writer.value(tag, vr, bytes(WORD_BYTES.get(vr, 2)))
        return self.text(tag, self._dummy(item, element, vr, place), vr)

    def _vr(self, element: Element) -> bytes:
        """The dictionary's, which decides the treatment whatever the file says."""
        choices = standard_vr(element.tag).split(b" or ")
        if element.vr in choices or {element.vr, *choices} <= WORD_BYTES.keys():
            return element.vr
        return choices[0] if len(choices) == 1 else explicit_vr(element, self._signed)

    def _is_as_defined(self, element: Element, vr: bytes) -> bool:
        if vr == b"SQ" or element.items is not None:
            return vr == b"SQ" and element.items is not None
        if element.fragments is not None:
            return False
        if vr in _STRING_VRS:
            return element.vr not in WORD_BYTES
        return element.vr not in _STRING_VRS and element.length % WORD_BYTES.get(vr, 1) == 0

    def _read(self, item: Item, element: Element, place: _Place) -> str:
        reader = TextReader(place.declared_charset, self._charset)
        return reader.read(item.read(element.start, element.length)).strip("\0 ")

    def _kept(self, tag: int, vr: bytes, text: str, action: str) -> str | None:
        """None if the value may not stay."""
        if action == NEW_UID:
            return self._uids(tag, text)
        if action == SHIFT:
            return (self.shift.of(vr, text) or None) if text else ""
        if action != KEEP:
            return text if wording.is_our_own(tag, text, in_mount=self._in_mount) else None
        text = text.partition("\0")[0]  # what follows is whatever the device's buffer held before
        if text and vr in _FORMS and not _FORMS[vr].fullmatch(text):
            return None
        if tag == _ATTENUATION:  # a Biograph adds the CT series' description, which people type
            return text.partition(",")[0]
        is_typed = tag in profile.TYPED_TEXT or tag in _OPEN_TERMS
        if is_typed and self.identity.is_in(text) and not (tag in _OPEN_TERMS and _is_term(text)):
            return None
        return _OLDEST if vr == b"AS" and text.endswith("Y") and text > _OLDEST else text

    def _uids(self, tag: int, text: str) -> str:
        """Those that name a kind of thing stay, and so do the standard's own."""
        keyword = keyword_for_tag(tag)
        is_kind = "SOPClass" in keyword or "TransferSyntax" in keyword
        is_scheme = keyword in ("CodingSchemeUID", "ContextUID", "MappingResourceUID")

        def stays(uid: str) -> bool:
            is_public = is_scheme and uid.startswith(("1.2.840.10008.", "2.16.840.1.113883.6."))
            is_named = uids.name_of(uid) != uid
            return not uid or is_named or ((is_kind or is_public) and uids.is_well_formed(uid))

        values = (value.strip("\0 ") for value in text.split("\\"))
        return "\\".join(uid if stays(uid) else self._pseudonyms.uid(uid) for uid in values)

    def _dummy(self, item: Item, element: Element, vr: bytes, place: _Place) -> str:
        text = self._read(item, element, place)
        if vr == b"UI":
            return self._pseudonyms.uid(text)
        # Measurements are told apart by their tracking identifiers.
        is_label = element.tag == _TEXT_VALUE and any(
            name.text("CodeValue") == "112039" for name in item.items("ConceptNameCodeSequence")
        )
        if vr in _DUMMIES and not is_label:
            return _DUMMIES[vr]
        return self._pseudonyms.label(self._patient, text)


def _is_term(text: str) -> bool:
    """Mr Foot may have hurt his foot."""
    return bool(regions_named(text) or views_named(text))


def _is_great_age(item: Item) -> bool:
    return any(
        value.number("NumericValue", 0) > _OLDEST_YEARS and unit.text("CodeValue") == "a"
        for value in item.items("MeasuredValueSequence")
        for unit in value.items("MeasurementUnitsCodeSequence")
    )
