"""Knows a corrected copy when a peer sends it back, even in another uncompressed encoding."""

from collections.abc import Container

from pydicom.datadict import keyword_for_tag

from filmroom.archive.corrections.revision import ORIGINAL_ATTRIBUTES, patient_fields, signature
from filmroom.archive.corrections.splice import CHARSET, TEXT_VRS, vr_of
from filmroom.dicom.charsets import TextReader
from filmroom.dicom.tree import Element, Item

_PADDING = 0xFFFCFFFC


def is_corrected_copy(copy: Item, original: Item, checksum: str, charset: str) -> bool:
    """Whether it holds nothing but the original, and values that this archive gave it."""
    notes, earlier = (one.items("OriginalAttributesSequence") for one in (copy, original))
    # Where the old values are withheld, so are the earlier notes.
    if len(notes) not in (1, len(earlier) + 1):
        return False
    readers = (
        TextReader(copy.text("SpecificCharacterSet"), charset),
        TextReader(original.text("SpecificCharacterSet"), charset),
    )
    tags = {
        element.tag
        for item in notes[-1].items("ModifiedAttributesSequence")
        for element in item.elements
    }
    values = patient_fields(copy, readers[0])
    given = {name: values.get(name) for name in map(keyword_for_tag, tags)}
    return notes[-1].text("ModifyingSystem") == signature(checksum, given) and _alike(
        copy, original, readers, {*tags, CHARSET, ORIGINAL_ATTRIBUTES, _PADDING}
    )


def _alike(
    one: Item, other: Item, readers: tuple[TextReader, TextReader], ignored: Container[int] = ()
) -> bool:
    ours, theirs = (
        {e.tag: e for e in item.elements if e.tag & 0xFFFF and e.tag not in ignored}
        for item in (one, other)
    )
    return ours.keys() == theirs.keys() and all(
        _same_value(one, ours[tag], other, theirs[tag], readers) for tag in ours
    )


def _same_value(
    one: Item, ours: Element, other: Item, theirs: Element, readers: tuple[TextReader, TextReader]
) -> bool:
    if ours.items is not None and theirs.items is not None:
        return len(ours.items) == len(theirs.items) and all(
            _alike(a, b, readers) for a, b in zip(ours.items, theirs.items, strict=True)
        )
    chunks = one.chunks(ours, ours.swap_bytes), other.chunks(theirs, theirs.swap_bytes)
    if {vr_of(ours), vr_of(theirs)} & TEXT_VRS:
        first, second = (
            reader.read(b"".join(value)).rstrip("\0 ")
            for reader, value in zip(readers, chunks, strict=True)
        )
        return first == second
    return ours.length == theirs.length and all(a == b for a, b in zip(*chunks, strict=True))
