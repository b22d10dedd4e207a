"""Text from a pydicom data set, whatever its VR, and without pydicom's checks on the value."""

import struct

from pydicom.dataset import Dataset
from pydicom.errors import BytesLengthException
from pydicom.multival import MultiValue
from pydicom.sequence import Sequence

from filmroom.dicom.charsets import TextReader
from filmroom.dicom.dataset import unconverted

CHARSET = 0x00080005
_TAG = 0xFFFFFFFF
_MAX_TEXT = 512


def tidy(text: str) -> str:
    return " ".join(text.replace("\0", " ").split())[:_MAX_TEXT]


def reader_for(dataset: Dataset) -> TextReader:
    return TextReader(dataset_text(dataset, CHARSET, TextReader("")))


def dataset_text(dataset: Dataset, tag: int, reader: TextReader | None = None) -> str:
    element = unconverted(dataset, tag)
    if element is None or element.value is None or element.VR == "SQ":
        return ""
    value = element.value
    if isinstance(value, bytes):
        return tidy((reader or reader_for(dataset)).read(value))
    return tidy("\\".join(map(str, value)) if isinstance(value, MultiValue) else str(value))


def nested_text(dataset: Dataset, name: int, reader: TextReader) -> str:
    """`name` is a tag as `dicom.scan` names it, and the first item that has it counts."""
    for holder in _holders(dataset, name >> 32):
        if name & _TAG in holder:
            return dataset_text(holder, name & _TAG, reader)
    return ""


def _holders(dataset: Dataset, path: int) -> list[Dataset]:
    if not path:
        return [dataset]
    outer, sequence = path >> 32, path & _TAG
    if 0 < outer < 1 << 16:  # no tag, but the number of an item, from 1
        return _items(dataset, sequence)[outer - 1 : outer]
    return [item for holder in _holders(dataset, outer) for item in _items(holder, sequence)]


def _items(dataset: Dataset, tag: int) -> list[Dataset]:
    try:
        value = dataset[tag].value if tag in dataset else None
    except (OSError, EOFError, ValueError, NotImplementedError, struct.error, BytesLengthException):
        return []
    return list(value) if isinstance(value, Sequence) else []
