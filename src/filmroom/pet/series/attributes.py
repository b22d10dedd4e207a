"""The few attributes that a volume and its SUV need from every slice, as text by keyword.

Files are scanned, since pydicom takes many times as long for each header.
"""

import struct
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from pydicom.datadict import dictionary_VR, keyword_dict
from pydicom.dataelem import RawDataElement
from pydicom.dataset import Dataset
from pydicom.multival import MultiValue
from pydicom.tag import BaseTag

from filmroom.dicom.dataset import items_in, unconverted
from filmroom.dicom.elements import ascii_text, tag_text
from filmroom.dicom.scan import nested
from filmroom.dicom.values import number_key
from filmroom.pet import private

Attributes = Mapping[str, str]

_KEYWORDS = """
    SOPClassUID SOPInstanceUID SeriesInstanceUID SeriesNumber SeriesDescription Modality ImageType
    FrameOfReferenceUID SeriesDate SeriesTime AcquisitionDate AcquisitionTime AcquisitionDateTime
    TimezoneOffsetFromUTC Manufacturer PatientWeight PatientSize PatientSex SliceThickness
    TriggerTime ActualFrameDuration ImagePositionPatient ImageOrientationPatient PixelSpacing
    NumberOfFrames Rows Columns SamplesPerPixel BitsAllocated BitsStored PixelRepresentation
    CorrectedImage RescaleSlope RescaleIntercept RescaleType NumberOfSlices NumberOfTimeSlices
    NumberOfTimeSlots NumberOfRRIntervals SeriesType Units SUVType DecayCorrection
    FrameReferenceTime DecayFactor ImageIndex AttenuationCorrected DecayCorrected
    DecayCorrectionDateTime FrameAcquisitionDateTime FrameReferenceDateTime
    FrameAcquisitionDuration TemporalPositionIndex NominalCardiacTriggerDelayTime
    NominalRespiratoryTriggerDelayTime RadiopharmaceuticalAgentNumber
"""
INJECTION_KEYWORDS = (
    "RadionuclideTotalDose",
    "RadionuclideHalfLife",
    "RadiopharmaceuticalStartTime",
    "RadiopharmaceuticalStartDateTime",
)
INJECTIONS = keyword_dict["RadiopharmaceuticalInformationSequence"]


class Private(NamedTuple):
    element: private.PrivateElement
    maker: str
    name: str


PRIVATE = {
    "SiemensDecayDateTime": Private(
        private.SIEMENS_DECAY_DATETIME, "SIEMENS", "Siemens Decay Correction DateTime"
    ),
    "GeScanDateTime": Private(private.GE_SCAN_DATETIME, "GE", "GE Scan DateTime"),
    "PhilipsSuvFactor": Private(private.PHILIPS_SUV_FACTOR, "PHILIPS", "Philips SUV Scale Factor"),
    "PhilipsActivityFactor": Private(
        private.PHILIPS_ACTIVITY_FACTOR, "PHILIPS", "Philips Activity Scale Factor"
    ),
}
_BLOCKS = range(0x10, 0x100)
_PRIVATE_TAGS = frozenset(
    one.element.group << 16 | element
    for one in PRIVATE.values()
    for block in _BLOCKS
    for element in (block, block << 8 | one.element.offset)
)
_NAMES = {keyword_dict[keyword]: keyword for keyword in _KEYWORDS.split()}
_NAMES |= {nested(INJECTIONS, keyword_dict[keyword]): keyword for keyword in INJECTION_KEYWORDS}
_FORMATS = {"US": "H", "UL": "I", "FD": "d"}
_BINARY = {
    tag: _FORMATS[vr] for tag in _NAMES if (vr := dictionary_VR(tag & 0xFFFFFFFF)) in _FORMATS
}
WANTED = frozenset(_NAMES) | _PRIVATE_TAGS


def from_scan(values: Mapping[int, bytes]) -> dict[str, str]:
    return _named({tag: _text(tag, value) for tag, value in values.items()})


def from_dataset(dataset: Dataset) -> dict[str, str]:
    texts = {tag: text_in(dataset, tag) for tag in WANTED.intersection(map(int, dataset.keys()))}
    for item in reversed(items_in(dataset, INJECTIONS)):
        for tag in map(keyword_dict.__getitem__, INJECTION_KEYWORDS):
            if tag in item:
                texts[nested(INJECTIONS, tag)] = text_in(item, tag)
    return _named(texts)


def text_in(dataset: Dataset, key: int | str) -> str:
    """The value as it was written, which pydicom might refuse to convert."""
    tag = keyword_dict[key] if isinstance(key, str) else key
    element = unconverted(dataset, tag)
    if element is None or element.value is None:
        return ""
    value = element.value
    if isinstance(value, bytes):
        big = isinstance(element, RawDataElement) and not element.is_little_endian
        return _text(tag, value, ">" if big else "<")
    values = value if isinstance(value, MultiValue | list) else [value]
    return "\\".join(map(str, values)).strip("\0 ")


def number(attributes: Attributes, keyword: str) -> float | None:
    return number_key(text) if (text := attributes.get(keyword)) else None


def numbers(attributes: Attributes, keyword: str, count: int) -> tuple[float, ...] | None:
    parsed = [number_key(part) for part in attributes.get(keyword, "").split("\\")]
    found = tuple(one for one in parsed if one is not None)
    return found if len(found) == len(parsed) == count else None


def terms(attributes: Attributes, keyword: str) -> list[str]:
    return [term.strip() for term in attributes.get(keyword, "").upper().split("\\")]


def made_by(attributes: Attributes, maker: str) -> bool:
    name = attributes.get("Manufacturer", "").upper()
    if maker == "GE":
        return (
            name.replace("_", " ").split(" ")[0] in ("GE", "GEMS", "GEHC") or "GENERAL ELEC" in name
        )
    return maker in name


def tag_of(keyword: str) -> str:
    if one := PRIVATE.get(keyword):
        return f"({one.element.group:04X},xx{one.element.offset:02X})"
    return tag_text(keyword_dict[keyword])


def _text(tag: int, value: bytes, order: str = "<") -> str:
    if not (kind := _BINARY.get(tag)):
        return ascii_text(value)
    whole = len(value) == struct.calcsize(order + kind)
    return str(struct.unpack(order + kind, value)[0]) if whole else ""


def _named(texts: Mapping[int, str]) -> dict[str, str]:
    named = {_NAMES[tag]: text for tag, text in texts.items() if text and tag in _NAMES}
    if found := frozenset(item for item in texts.items() if item[0] in _PRIVATE_TAGS):
        maker = next((one.maker for one in PRIVATE.values() if made_by(named, one.maker)), "")
        named |= _private_texts(found, maker)
    return named


# The slices of a series mostly have the same.
@lru_cache(64)
def _private_texts(texts: frozenset[tuple[int, str]], maker: str) -> dict[str, str]:
    dataset = Dataset(
        {
            BaseTag(tag): RawDataElement(BaseTag(tag), "UN", 0, text.encode(), 0, True, True)
            for tag, text in texts
        }
    )
    found = {}
    for keyword, (element, its_maker, _) in PRIVATE.items():
        # Another maker's block without a creator means something else.
        vouched = replace(element, may_lack_creator=maker in ("", its_maker))
        if text := vouched.text(dataset):
            found[keyword] = text
    return found
