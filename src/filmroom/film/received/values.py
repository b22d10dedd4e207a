"""Reads a print request's values, whatever VR the device gave them."""

import math
from collections.abc import Iterable, Mapping

from pydicom.datadict import dictionary_VR
from pydicom.dataelem import RawDataElement
from pydicom.dataset import Dataset
from pydicom.multival import MultiValue
from pydicom.sequence import Sequence

from filmroom.dicom.charsets import TextReader
from filmroom.dicom.dataset import unconverted

# By keyword. A value that is missing or empty is left out.
Values = Mapping[str, str]

_BINARY = (None, "US", "SS", "UL", "SL", "UN", "OW")
_MAX_CHARACTERS = 1024


def text_of(dataset: Dataset, keyword: str) -> str:
    if (element := unconverted(dataset, keyword)) is None:
        return ""
    value, proper = element.value, dictionary_VR(keyword)
    if value is None or isinstance(value, Sequence):
        return ""
    if not isinstance(element, RawDataElement):
        text = "\\".join(map(str, value)) if isinstance(value, MultiValue) else str(value)
    elif proper == "US" and element.VR in _BINARY:
        text = str(int.from_bytes(value[:2], "little")) if value else ""
    elif element.VR == "US" and len(value) == 2:
        text = str(int.from_bytes(value, "little"))
    else:
        terms = text_of(dataset, "SpecificCharacterSet") if proper in ("LO", "ST") else ""
        text = TextReader(terms).read(value[: 4 * _MAX_CHARACTERS])
    text = "".join(c if c >= " " else " " for c in text[:_MAX_CHARACTERS]).strip()
    return text.upper() if proper == "CS" else text


def values_of(dataset: Dataset, keywords: Iterable[str]) -> dict[str, str]:
    return {keyword: text for keyword in keywords if (text := text_of(dataset, keyword))}


def number(text: str | None) -> float | None:
    try:
        value = float(text or "")
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def whole(dataset: Dataset, keyword: str) -> int:
    """Zero if it is missing."""
    return int(number(text_of(dataset, keyword)) or 0)


def bytes_of(dataset: Dataset, keyword: str) -> bytes:
    value = getattr(unconverted(dataset, keyword), "value", None)
    return value if isinstance(value, bytes) else b""


def first_item(dataset: Dataset, keyword: str) -> Dataset | None:
    items = getattr(unconverted(dataset, keyword), "value", None)
    return items[0] if isinstance(items, Sequence) and items else None
