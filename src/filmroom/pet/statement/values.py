"""Reads one value at a time. One that is absent or unreadable is None or empty."""

from contextlib import suppress
from datetime import datetime
from enum import StrEnum
from typing import TypeVar

from pydicom.dataset import Dataset

from filmroom.dicom.codes import Code, InvalidCodeError
from filmroom.dicom.values import number_key
from filmroom.pet.series.clock import moment_of
from filmroom.sr.attributes import decoded, items_of, tag_of, text_of

_Term = TypeVar("_Term", bound=StrEnum)
_BULK_GROUPS = {*range(0x6000, 0x6020), 0x7FE0, 0x7FE1}  # overlays, pixels and Siemens' payloads


def readable(dataset: Dataset, keywords: str = "", *, private: bool = False) -> Dataset:
    """The attributes, or only those named, decoded. Bulk data is not touched."""
    named = map(tag_of, keywords.split()) if keywords else dataset.keys()
    tags = [tag for tag in named if tag in dataset and tag.group not in _BULK_GROUPS]
    tags = [tag for tag in tags if private or not tag.is_private]
    part = Dataset({element.tag: element for element in map(dataset.get_item, tags)})
    part.set_original_encoding(None, None, dataset.original_character_set)
    return decoded(part)


def text(dataset: Dataset, keyword: str) -> str:
    return text_of(dataset, keyword).strip("\0 ")


def texts(dataset: Dataset, keyword: str) -> tuple[str, ...]:
    whole = text(dataset, keyword)
    return tuple(part.strip() for part in whole.split("\\")) if whole else ()


def number(dataset: Dataset, keyword: str) -> float | None:
    return number_key(text(dataset, keyword))


def numbers(dataset: Dataset, keyword: str) -> tuple[float, ...]:
    found = [number_key(part) for part in texts(dataset, keyword)]
    return () if None in found else tuple(one for one in found if one is not None)


def whole(dataset: Dataset, keyword: str) -> int | None:
    found = number(dataset, keyword)
    return None if found is None else round(found)


def moment(dataset: Dataset, prefix: str) -> datetime | None:
    return moment_of(text(dataset, f"{prefix}Date"), text(dataset, f"{prefix}Time"))


def term(kind: type[_Term], value: str) -> _Term | None:
    return next((one for one in kind if one == value.upper()), None)


def first_item(dataset: Dataset, keyword: str) -> Dataset:
    return next(iter(items_of(dataset, keyword)), Dataset())


def codes(dataset: Dataset, keyword: str) -> list[Code]:
    found = []
    for item in items_of(dataset, keyword):
        with suppress(InvalidCodeError):
            found.append(Code.from_dataset(item))
    return found


def code(dataset: Dataset, keyword: str) -> Code | None:
    return next(iter(codes(dataset, keyword)), None)
