"""A small data set as plain text by keyword: it can be kept as JSON, compared and searched."""

import struct
from collections.abc import Iterator
from typing import Any

from pydicom.config import IGNORE
from pydicom.datadict import dictionary_VR, tag_for_keyword
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset
from pydicom.multival import MultiValue

from filmroom.dicom.charsets import UTF_8
from filmroom.dicom.elements import BYTE_VRS, encode_element
from filmroom.errors import InvalidDataError

# A value is text, with a backslash between several, or a sequence's list of `Fields`.
# An element that is private, or not of the standard's kind, is named like `00091001 LO`.
Fields = dict[str, Any]

_NUMBERS = {"US": "H", "SS": "h", "UL": "I", "SL": "i", "UV": "Q", "SV": "q", "FL": "f", "FD": "d"}
_ITEM = b"\xfe\xff\x00\xe0"


def tag_and_vr(name: str) -> tuple[int, str]:
    if (tag := tag_for_keyword(name)) is not None:
        return tag, dictionary_VR(tag)[:2]
    return int(name[:8], 16), name[9:]


def fields_of(dataset: Dataset) -> Fields:
    """Without the character set and group lengths, which belong to an encoding."""
    fields = {}
    for tag in sorted(dataset.keys()):
        if tag > 0x00080005 and tag.element:
            try:
                element = dataset[tag]
                fields[_name(element)] = _value(element)
            except InvalidDataError:
                raise
            except Exception as error:  # pydicom parses lazily, and raises whatever comes
                raise InvalidDataError(f"attribute {tag} cannot be read: {error}") from error
    return fields


def _kind(vr: str) -> str:
    return "bytes" if vr in BYTE_VRS else vr if vr in (*_NUMBERS, "SQ", "AT") else "text"


def _name(element: DataElement) -> str:
    keyword, vr = element.keyword, element.VR[:2]
    if keyword and tag_for_keyword(keyword) and _kind(tag_and_vr(keyword)[1]) == _kind(vr):
        return keyword
    return f"{element.tag:08X} {vr}"


def _value(element: DataElement) -> str | list[Fields]:
    value = element.value
    if element.VR == "SQ":
        return [fields_of(item) for item in value or ()]
    if value is None:
        return ""
    if element.VR[:2] in BYTE_VRS:
        return bytes(value or b"").hex()
    values = value if isinstance(value, MultiValue | list) else [value]
    texts = (str(int(one) if element.VR == "AT" else one) for one in values)
    return "\\".join(text.strip("\0 ") for text in texts)


def _numbers(text: str, vr: str) -> list[float]:
    return [float(one) if vr in ("FL", "FD") else int(one) for one in text.split("\\") if one]


def dataset_of(fields: Fields) -> Dataset:
    dataset = _item_of(fields)
    dataset.SpecificCharacterSet = UTF_8
    return dataset


def _item_of(fields: Fields) -> Dataset:
    dataset = Dataset()
    for name, value in fields.items():
        tag, vr = tag_and_vr(name)
        if vr == "SQ":
            value = [_item_of(item) for item in value]
        elif vr in BYTE_VRS:
            value = bytes.fromhex(value)
        elif vr in _NUMBERS or vr == "AT":
            value = _numbers(value, vr) or None
        try:
            dataset[tag] = DataElement(tag, vr, value, validation_mode=IGNORE)
        except (ValueError, OverflowError):  # a number that is none stays as it was written
            dataset[tag] = DataElement(tag, vr, value, already_converted=True)
    return dataset


def texts_in(fields: Fields) -> Iterator[str]:
    for value in fields.values():
        if isinstance(value, str):
            yield value
        else:
            for item in value:
                yield from texts_in(item)


def encode_fields(fields: Fields, codec: str, *, implicit: bool) -> bytes:
    """Little endian. The codec must hold every text."""
    elements = {}
    for name, value in fields.items():
        tag, vr = tag_and_vr(name)
        if vr == "SQ":
            items = (encode_fields(item, codec, implicit=implicit) for item in value)
            content = b"".join(_ITEM + struct.pack("<I", len(item)) + item for item in items)
        elif vr in BYTE_VRS:
            content = bytes.fromhex(value)
        elif vr == "AT":
            content = b"".join(struct.pack("<HH", *divmod(n, 65536)) for n in _numbers(value, vr))
        elif vr in _NUMBERS:
            content = b"".join(struct.pack("<" + _NUMBERS[vr], n) for n in _numbers(value, vr))
        else:
            content = value.encode(codec)
        elements[tag] = encode_element(tag, vr.encode(), content, implicit=implicit)
    return b"".join(elements[tag] for tag in sorted(elements))
