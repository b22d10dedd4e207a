"""Reads a pydicom data set without changing it.

pydicom converts a value in place when it is first used, and that hides faults of its encoding.
"""

import struct
from io import BufferedIOBase
from typing import Any

from pydicom.dataelem import DataElement, RawDataElement, convert_raw_data_element
from pydicom.dataset import Dataset
from pydicom.filebase import DicomBytesIO
from pydicom.filereader import read_deferred_data_element
from pydicom.fileutil import buffer_remaining
from pydicom.filewriter import writers
from pydicom.multival import MultiValue
from pydicom.valuerep import VR, PersonName

from filmroom.conformance.nodes import (
    EXTENSIBLE_VRS,
    Attribute,
    Node,
    read_element,
    reading_vr,
)
from filmroom.dicom import uids
from filmroom.dicom.dataset import read_dataset
from filmroom.dicom.elements import BYTE_VRS
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.tree import PIXEL_DATA, UNDEFINED_LENGTH, WORD_BYTES, swap_words
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import InvalidDataError, LimitError
from filmroom.limits import DEFAULT_LIMITS

_ITEM_TAG = b"\xfe\xff\x00\xe0"
_SEQUENCE_END = {True: b"\xfe\xff\xdd\xe0\0\0\0\0", False: b"\xff\xfe\xe0\xdd\0\0\0\0"}


def read_in_memory(dataset: Dataset, node: Node) -> Node:
    if node.depth > (deepest := DEFAULT_LIMITS.max_nesting_depth):
        raise LimitError(f"sequences nest over {deepest} deep (max_nesting_depth)")
    # pydicom writes the text anew if the character set was changed after reading.
    was = dataset.original_character_set
    recoded = bool(was) and was != _twin(dataset)._character_set
    for tag in sorted(dataset.keys()):
        element: DataElement | RawDataElement = dataset.get_item(tag, keep_deferred=True)
        if isinstance(element, RawDataElement):
            element = _fetched(element, dataset)
            if recoded and reading_vr(tag, element.VR or "") in EXTENSIBLE_VRS | {"SQ"}:
                element = convert_raw_data_element(element, encoding=was)
        if isinstance(element, RawDataElement):
            node.add(_from_raw(element, node))
        else:
            node.add(_from_converted(element, node))
    return node


def private_copy(dataset: Dataset) -> Dataset:
    """A data set with the same values, which can be read the ordinary way at no risk."""
    copy = _twin(dataset)
    for element in list(copy.values()):
        if isinstance(element, RawDataElement):
            raw = _fetched(element, dataset)
            if reading_vr(raw.tag, raw.VR or "") == "SQ":
                try:  # pydicom's reader raises all sorts of errors on damage that ours bears
                    copy[raw.tag] = read_dataset(_as_data_set(raw))[raw.tag]
                except InvalidDataError:
                    del copy[raw.tag]
            elif raw is not element:
                copy[raw.tag] = raw
        elif element.VR == "SQ":
            items = [private_copy(item) for item in element.value or ()]
            copy[element.tag] = DataElement(element.tag, "SQ", items)
    return copy


def _twin(dataset: Dataset) -> Dataset:
    twin = Dataset(dict(dataset.items()), parent_encoding=dataset._parent_encoding)
    implicit, little = dataset.original_encoding
    twin.set_original_encoding(implicit, little, dataset.original_character_set)
    return twin


def _fetched(raw: RawDataElement, dataset: Any) -> RawDataElement:
    """With the value that `defer_size` left in the file, unless only its length matters."""
    if raw.value is not None or not raw.length:
        return raw
    if raw.length != UNDEFINED_LENGTH and reading_vr(raw.tag, raw.VR or "") in BYTE_VRS:
        return raw
    source = dataset.filename or dataset.buffer
    try:
        return read_deferred_data_element(dataset.fileobj_type, source, dataset.timestamp, raw)
    except (OSError, ValueError, EOFError, StopIteration) as error:
        raise InvalidDataError(f"the value of {raw.tag} is no longer in its file") from error


def _from_raw(raw: RawDataElement, node: Node) -> Attribute:
    stated, value = "" if raw.is_implicit_VR else str(raw.VR or ""), raw.value or b""
    length = raw.length if raw.value is None else len(value)
    attribute = Attribute(int(raw.tag), stated, length)
    vr = reading_vr(raw.tag, stated)
    if vr == "SQ":
        try:
            attribute.items = _raw_items(raw, node)
        except InvalidDataError as error:
            attribute.unwritable = str(error)
    elif raw.length == UNDEFINED_LENGTH:
        attribute.fragments = _fragment_lengths(value)
    elif vr not in BYTE_VRS:
        word = 1 if raw.is_little_endian else WORD_BYTES.get(stated.encode(), 1)
        attribute.content = swap_words(value, word)
    return attribute


def _raw_items(raw: RawDataElement, node: Node) -> list[Node] | None:
    with open_tree(_as_data_set(raw), DEFAULT_LIMITS) as root:
        return read_element(root, root.elements[0], node).items


def _as_data_set(raw: RawDataElement) -> EncodedDataSet:
    """A sequence that pydicom has not opened yet, encoded by itself."""
    little = raw.is_little_endian or raw.VR == "UN"
    header = struct.pack("<HH" if little else ">HH", raw.tag.group, raw.tag.element)
    header += b"" if raw.is_implicit_VR or raw.VR == "UN" else b"SQ\0\0"
    encoded = header + b"\xff" * 4 + (raw.value or b"") + _SEQUENCE_END[little]
    return EncodedDataSet.from_bytes(encoded, uids.EXPLICIT_LITTLE if little else uids.EXPLICIT_BIG)


def _from_converted(element: DataElement, node: Node) -> Attribute:
    tag, value = int(element.tag), element.value
    # pydicom settles a choice of VRs only when it writes.
    attribute = Attribute(tag, str(element.VR) if len(element.VR) == 2 else "", 0)
    values = value if isinstance(value, MultiValue | list | tuple) else [value]
    if element.VR == "SQ":
        attribute.items = [
            read_in_memory(item, Node(node, tag, index)) for index, item in enumerate(value or ())
        ]
    elif isinstance(value, BufferedIOBase):
        attribute.length = _even(buffer_remaining(value))
    elif isinstance(value, bytes | bytearray):
        attribute.length = _even(len(value))
        if tag == PIXEL_DATA and (element.is_undefined_length or value.startswith(_ITEM_TAG)):
            attribute.fragments = _fragment_lengths(value)
        elif reading_vr(tag, attribute.stated_vr) not in BYTE_VRS:
            attribute.content = bytes(value)
    elif element.VR in EXTENSIBLE_VRS and all(isinstance(v, str | PersonName) for v in values):
        attribute.content = _text(values)
        attribute.length = _even(len(attribute.content))
    elif value is not None:
        _encode(element, values, attribute)
    return attribute


def _text(values: Any) -> str | bytes:
    """A name that was given as bytes is written as those bytes."""
    if values and all(
        isinstance(v, PersonName) and v.original_string and not v.encodings for v in values
    ):
        return b"\\".join(name.original_string for name in values)
    return "\\".join(map(str, values))


def _encode(element: DataElement, values: Any, attribute: Attribute) -> None:
    buffer = DicomBytesIO()
    buffer.is_little_endian, buffer.is_implicit_VR = True, False
    try:
        if not attribute.stated_vr:
            buffer.write(struct.pack(f"<{len(values)}H", *(number & 0xFFFF for number in values)))
        elif not element.is_empty:
            write: Any
            write, number_format = writers[VR(element.VR)]
            write(buffer, element, *filter(None, [number_format]))
    except Exception:  # pydicom raises whatever the value provokes
        attribute.unwritable = f"{element.value!r:.70} is not a value of VR {element.VR}"
    else:
        attribute.content = buffer.getvalue()
        attribute.length = len(attribute.content)


def _even(length: int) -> int:
    return length + length % 2


def _fragment_lengths(value: bytes | bytearray) -> list[int]:
    lengths, position = [], 0
    while value[position : position + 4] == _ITEM_TAG:
        lengths.append(int.from_bytes(value[position + 4 : position + 8], "little"))
        position += 8 + lengths[-1]
    return lengths
