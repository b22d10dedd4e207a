"""Between encoded bytes and pydicom data sets."""

from collections.abc import MutableSequence

from pydicom.charset import convert_encodings, default_encoding
from pydicom.config import IGNORE
from pydicom.datadict import dictionary_has_tag, dictionary_VR
from pydicom.dataelem import DataElement, RawDataElement
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_dataset
from pydicom.sequence import Sequence
from pydicom.tag import BaseTag
from pydicom.uid import UID
from pydicom.valuerep import CUSTOMIZABLE_CHARSET_VR

from filmroom.dicom import uids
from filmroom.dicom.charsets import TextReader
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.tree import UNDEFINED_LENGTH, Element, Item
from filmroom.dicom.tree_reader import open_tree
from filmroom.limits import DEFAULT_LIMITS, Limits

_DELIMITER_BYTES = 8


def read_dataset(
    data: EncodedDataSet,
    *,
    limits: Limits = DEFAULT_LIMITS,
    stop_before_pixels: bool = False,
    charset: str = "",
    largest_value: int | None = None,
) -> Dataset:
    """The whole data set in memory. pydicom converts each value when it is first used.

    pydicom's own reader takes no limits, and returns a part of a truncated data set as if it
    were all. With a `charset` for text that is not in the declared one, text comes decoded.
    Top-level values of more than `largest_value` bytes are left out.
    """
    with open_tree(data, limits, stop_before_pixels=stop_before_pixels) as root:
        if largest_value is not None:
            root.elements = [e for e in root.elements if e.items or e.length <= largest_value]
        dataset = _dataset(root, [default_encoding])
        if charset:
            _decode_text(dataset, TextReader(root.text("SpecificCharacterSet"), charset))
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = UID(data.transfer_syntax)
    return dataset


def encode_dataset(dataset: Dataset, transfer_syntax: str) -> bytes:
    """Little endian, without file meta information. Pixel data goes as it is."""
    buffer = DicomBytesIO()
    buffer.is_little_endian, buffer.is_implicit_VR = True, transfer_syntax == uids.IMPLICIT_LITTLE
    write_dataset(buffer, dataset)
    return buffer.getvalue()


def _decode_text(dataset: Dataset, reader: TextReader) -> None:
    for tag, element in list(dataset.items()):
        if isinstance(element, DataElement):
            for item in element.value:
                _decode_text(item, reader)
            continue
        vr = element.VR or (dictionary_VR(tag) if dictionary_has_tag(tag) else "UN")
        if vr in CUSTOMIZABLE_CHARSET_VR and element.value and not element.value.isascii():
            text = reader.read(element.value).rstrip("\0 ")
            dataset[tag] = DataElement(tag, vr, text, validation_mode=IGNORE)


def _dataset(item: Item, parent_encodings: MutableSequence[str]) -> Dataset:
    encodings = _encodings(item) or parent_encodings
    dataset = Dataset(
        {BaseTag(element.tag): _element(item, element, encodings) for element in item.elements},
        parent_encoding=parent_encodings,
    )
    implicit = not any(element.vr for element in item.elements[:1])
    big_endian = any(element.big_endian for element in item.elements)
    dataset.set_original_encoding(implicit, not big_endian, encodings)
    dataset.is_undefined_length_sequence_item = item.undefined_length
    return dataset


def _encodings(item: Item) -> list[str]:
    terms = item.text("SpecificCharacterSet")
    try:
        return convert_encodings([term.strip() for term in terms.split("\\")]) if terms else []
    except (LookupError, ValueError):
        return []


def _element(
    item: Item, element: Element, encodings: MutableSequence[str]
) -> DataElement | RawDataElement:
    tag = BaseTag(element.tag)
    if element.items is not None:
        sequence = Sequence(_dataset(child, encodings) for child in element.items)
        return DataElement(tag, "SQ", sequence, is_undefined_length=element.undefined_length)
    encapsulated = element.fragments is not None
    return RawDataElement(
        tag,
        element.vr.decode() or None,
        UNDEFINED_LENGTH if encapsulated else element.length,
        item.read(element.start, element.length - (_DELIMITER_BYTES if encapsulated else 0)),
        element.start,
        not element.vr,
        not element.big_endian,
    )


def unconverted(dataset: Dataset, tag: int | str) -> DataElement | RawDataElement | None:
    """As it was read. `get_item` alone converts an empty element, and fails on an unknown VR."""
    element = dataset.get_item(tag, keep_deferred=True)
    is_deferred = isinstance(element, RawDataElement) and element.value is None and element.length
    return dataset.get_item(tag) if is_deferred else element


def element_in(dataset: Dataset, key: int | str) -> DataElement | None:
    """None if it is absent or damaged."""
    try:
        return dataset[key]
    except Exception:  # pydicom parses lazily, and raises whatever comes
        return None


def items_in(dataset: Dataset, key: int | str) -> list[Dataset]:
    """Nothing for a sequence that is absent or damaged."""
    element = element_in(dataset, key)
    return list(element.value or ()) if element is not None and element.VR == "SQ" else []
