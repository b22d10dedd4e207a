"""pydicom data sets that are safe to look into, however faulty their source was."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

from pydicom import config
from pydicom.datadict import dictionary_has_tag, dictionary_VR, tag_for_keyword
from pydicom.dataelem import DataElement, RawDataElement, convert_raw_data_element
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.errors import BytesLengthException
from pydicom.multival import MultiValue
from pydicom.tag import BaseTag
from pydicom.valuerep import STR_VR

from filmroom.dicom import uids
from filmroom.dicom.charsets import TextReader
from filmroom.dicom.codes import Code
from filmroom.dicom.tree import swap_words
from filmroom.errors import LimitError
from filmroom.limits import DEFAULT_LIMITS
from filmroom.sr.problem import InvalidReportError

_MAX_REPEATS = 100_000
_WORD_BYTES = {"OW": 2, "OF": 4, "OL": 4, "OD": 8, "OV": 8}
_UNREADABLE = (BytesLengthException, ValueError, OSError, EOFError, NotImplementedError, KeyError)
_TOO_DEEP = (
    f"sequences are nested more than {DEFAULT_LIMITS.max_nesting_depth} deep, or in a circle"
)


@cache
def tag_of(keyword: str) -> BaseTag:
    if not keyword or (tag := tag_for_keyword(keyword)) is None:
        raise InvalidReportError(f"{keyword!r} is not the keyword of a DICOM attribute")
    return BaseTag(tag)


def dataset_of(elements: Iterable[DataElement]) -> Dataset:
    return Dataset({element.tag: element for element in elements})


def element_of(tag: int, vr: str, value: Any) -> DataElement:
    """Holds the value even if its VR does not allow it."""
    try:
        element = DataElement(tag, vr if vr != "UN" else "OB", value, validation_mode=config.IGNORE)
    except (ValueError, TypeError, OverflowError):
        element = DataElement(tag, vr, value, already_converted=True)
    element.VR = vr  # pydicom would put the dictionary's in place of UN
    return element


def make(**keywords: object) -> Dataset:
    """None is left out. A code, a data set or a mapping becomes a sequence of one item."""
    return dataset_of(
        _keyword_element(keyword, value) for keyword, value in keywords.items() if value is not None
    )


def _keyword_element(keyword: str, value: object) -> DataElement:
    tag = tag_of(keyword)
    vr = dictionary_VR(tag)[:2]
    if vr == "SQ":
        entries = value if isinstance(value, list | tuple | MultiValue) else [value]
        return DataElement(tag, vr, [_sequence_item(keyword, entry) for entry in entries])
    return element_of(tag, vr, list(value) if isinstance(value, tuple) else value)


def _sequence_item(keyword: str, entry: object) -> Dataset:
    if isinstance(entry, Dataset):
        return entry
    if isinstance(entry, Code | Mapping):
        return make(**(entry.keywords() if isinstance(entry, Code) else entry))
    raise InvalidReportError(f"an item of {keyword} is a data set, a code or a mapping")


def with_file_meta(instance: Dataset) -> Dataset:
    """Makes it ready for `save_as`, in Explicit VR Little Endian."""
    instance.preamble = bytes(128)
    instance.file_meta = FileMetaDataset(
        make(
            FileMetaInformationGroupLength=0,
            FileMetaInformationVersion=b"\0\1",
            MediaStorageSOPClassUID=text_of(instance, "SOPClassUID"),
            MediaStorageSOPInstanceUID=text_of(instance, "SOPInstanceUID"),
            TransferSyntaxUID=uids.EXPLICIT_LITTLE,
            ImplementationClassUID=uids.IMPLEMENTATION_CLASS,
            ImplementationVersionName=uids.IMPLEMENTATION_VERSION,
        )
    )
    return instance


def element_values(element: DataElement) -> list[Any]:
    value = element.value
    if isinstance(value, MultiValue | list):
        return list(value)
    return [] if value is None or (isinstance(value, str | bytes) and not value) else [value]


def values_of(dataset: Dataset, keyword: str) -> list[Any]:
    element = dataset.get(tag_of(keyword))
    return [] if element is None or element.VR == "SQ" else element_values(element)


def text_of(dataset: Dataset, keyword: str) -> str:
    values = values_of(dataset, keyword)
    return "\\".join(str(value) for value in values if not isinstance(value, bytes))


def items_of(dataset: Dataset, keyword: str) -> list[Dataset]:
    element = dataset.get(tag_of(keyword))
    return list(element.value) if element is not None and element.VR == "SQ" else []


def nested(dataset: Dataset, path: str = "") -> Iterator[tuple[str, Dataset]]:
    """A decoded data set and all those in it, each with its path."""
    pending = [(path, dataset)]
    while pending:
        path, dataset = pending.pop()
        yield path, dataset
        inner = [
            (f"{path}{'.' * bool(path)}{element.keyword or element.tag}[{index}]", item)
            for element in elements_in(dataset)
            if element.VR == "SQ"
            for index, item in enumerate(element.value)
        ]
        pending.extend(reversed(inner))


def elements_in(dataset: Dataset) -> list[DataElement]:
    """Those of a decoded data set; far quicker than pydicom's own iteration."""
    return [element for element in dataset.values() if isinstance(element, DataElement)]


def decoded(dataset: Dataset) -> Dataset:
    """A copy of bounded depth whose values are all converted, with text in any character set."""
    try:
        return _decoded(dataset, "", 0, _Visits())
    except RecursionError:  # pydicom parses the sequences that it put off
        raise LimitError(_TOO_DEEP) from None


class _Visits:
    """In memory, an item can be in many sequences, and so double the work at each level."""

    def __init__(self) -> None:
        self._seen: dict[int, Dataset] = {}
        self._repeats = 0

    def note(self, dataset: Dataset) -> None:
        self._repeats += id(dataset) in self._seen
        self._seen[id(dataset)] = dataset
        if self._repeats > _MAX_REPEATS:
            raise LimitError(f"sequences share their items more than {_MAX_REPEATS:,} times")


def _decoded(dataset: Dataset, charset: str, depth: int, visits: _Visits) -> Dataset:
    visits.note(dataset)
    if depth > DEFAULT_LIMITS.max_nesting_depth:
        raise LimitError(_TOO_DEEP)
    elements = []
    for tag, stored in list(dataset.items()):
        if isinstance(stored, RawDataElement):
            is_deferred = stored.value is None and stored.length
            element = dataset[tag] if is_deferred else _converted(stored, dataset, charset)
        else:
            element = stored
        if tag == tag_of("SpecificCharacterSet"):
            charset = "\\".join(map(str, element_values(element)))
        if element.VR == "SQ":
            items = [_decoded(item, charset, depth + 1, visits) for item in element.value]
            element = DataElement(tag, "SQ", items)
        elif element is stored:
            element = _copied(element)
        elements.append(element)
    return dataset_of(elements)


def _copied(element: DataElement) -> DataElement:
    is_several = isinstance(element.value, MultiValue)
    return element_of(element.tag, element.VR, list(element.value) if is_several else element.value)


def _converted(raw: RawDataElement, holder: Dataset, charset: str) -> DataElement:
    vr, content = raw.VR, raw.value or b""
    if vr in (None, "UN") and dictionary_has_tag(raw.tag):
        vr = dictionary_VR(raw.tag)[-2:]
        raw = raw._replace(VR=vr, is_implicit_VR=True, is_little_endian=True)
    if vr in STR_VR and content:
        return element_of(raw.tag, vr, TextReader(charset).read(content).rstrip("\0 "))
    if vr in _WORD_BYTES and not raw.is_little_endian:
        return element_of(raw.tag, vr, swap_words(content, _WORD_BYTES[vr]))
    try:
        encoding = holder.original_character_set or None
        return convert_raw_data_element(raw, encoding=encoding, ds=holder)
    except _UNREADABLE:
        return element_of(raw.tag, "UN", content)
