"""A whole document: reading it, looking into it and writing it back."""

import gc
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

from pydicom.charset import convert_encodings, decode_bytes, encode_string
from pydicom.dataset import Dataset
from pydicom.filewriter import dcmwrite
from pydicom.valuerep import CUSTOMIZABLE_CHARSET_VR, TEXT_VR_DELIMS

from filmroom.dicom import part10, uids
from filmroom.dicom.charsets import UTF_8
from filmroom.dicom.dataset import read_dataset
from filmroom.errors import InvalidDataError
from filmroom.sr.attributes import (
    dataset_of,
    decoded,
    element_values,
    elements_in,
    items_of,
    nested,
    text_of,
    values_of,
    with_file_meta,
)
from filmroom.sr.evidence import listed
from filmroom.sr.items import Item
from filmroom.sr.links import POSITION
from filmroom.sr.problem import InvalidReportError
from filmroom.sr.terms import Relationship, ValueType
from filmroom.sr.tree_codec import read_tree, tree_elements
from filmroom.sr.values import Link, Reference


@dataclass(frozen=True)
class Report:
    """A structured report or key object selection. `header` holds all that is not content."""

    root: Item
    header: Dataset

    @property
    def sop_class(self) -> str:
        return text_of(self.header, "SOPClassUID")

    @property
    def sop_instance(self) -> str:
        return text_of(self.header, "SOPInstanceUID")

    @property
    def is_complete(self) -> bool:
        return text_of(self.header, "CompletionFlag").strip() == "COMPLETE"

    @property
    def is_verified(self) -> bool:
        """Whether it says so, and names who verified it."""
        observers = items_of(self.header, "VerifyingObserverSequence")
        named = any(text_of(one, "VerifyingObserverName").strip("^ ") for one in observers)
        return named and text_of(self.header, "VerificationFlag").strip() == "VERIFIED"

    @property
    def predecessors(self) -> list[str]:
        """The SOP Instance UIDs of the reports that this one amends."""
        return [entry.instance for entry in listed(self.header, "PredecessorDocumentsSequence")]

    def item_at(self, position: str) -> Item | None:
        if not POSITION.fullmatch(position):
            return None
        item = None
        siblings: tuple[Item, ...] = (self.root,)
        for number in map(int, position.split(".")):
            if not 1 <= number <= len(siblings):
                return None
            item = siblings[number - 1]
            siblings = item.children
        return item

    def resolve(self, item: Item) -> Item:
        """The target of a sound by-reference item; any other item itself."""
        if isinstance(item.value, Link) and not item.damage:
            return self.item_at(item.value.target) or item
        return item

    def image_of(self, item: Item) -> Reference | None:
        """The instance that an item names, or the image that its region is selected from."""
        item = self.resolve(item)
        if item.value_type is ValueType.SCOORD:
            sources = (c for c in item.children if c.relationship is Relationship.SELECTED_FROM)
            item = self.resolve(next(sources, item))
        return item.value if isinstance(item.value, Reference) else None

    def to_dataset(self) -> Dataset:
        """A data set of its own, ready for `save_as`. Nothing is checked."""
        document = decoded(assembled(self.root, self.header))
        if not _charset_holds_text(document):
            document.SpecificCharacterSet = UTF_8
        return with_file_meta(document)

    def to_bytes(self) -> bytes:
        """A DICOM file, in Explicit VR Little Endian."""
        document, file = self.to_dataset(), BytesIO()
        try:
            dcmwrite(file, document)
        except (ValueError, TypeError, OSError, AttributeError, NotImplementedError) as error:
            reason = str(error).partition("\n")[0]
            raise InvalidReportError(f"a value cannot be encoded: {reason}") from error
        return file.getvalue()


def assembled(root: Item, header: Dataset) -> Dataset:
    """The whole document. It shares its elements with both."""
    return dataset_of([*header, *tree_elements(root)])


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading keeps nearly all that it makes, and collecting took 40% of a large report's time."""
    if was_enabled := gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_report(source: Dataset | bytes | str | os.PathLike[str]) -> Report:
    """From a data set, or from a DICOM file's content or path."""
    with _collector_paused():
        document = decoded(source if isinstance(source, Dataset) else read_header(source))
        if "ValueType" not in document and "ContentSequence" not in document:
            kind = uids.name_of(text_of(document, "SOPClassUID")) or "of no stated class"
            raise InvalidDataError(f"it is not a structured report: it is {kind}")
        header, root, _ = read_tree(document)
    return Report(root, header)


def read_header(source: bytes | str | os.PathLike[str]) -> Dataset:
    """Any DICOM file, up to its pixels."""
    try:
        with BytesIO(source) if isinstance(source, bytes) else Path(source).open("rb") as file:
            return read_dataset(part10.read_file(file).data, stop_before_pixels=True)
    except OSError as error:
        raise InvalidDataError(f"it cannot be read: {error.strerror or error}") from error


def _charset_holds_text(document: Dataset) -> bool:
    characters = {
        character
        for _, dataset in nested(document)
        for element in elements_in(dataset)
        if element.VR in CUSTOMIZABLE_CHARSET_VR
        for text in map(str, element_values(element))
        if not text.isascii()
        for character in text
    }
    if not characters:
        return True
    with warnings.catch_warnings(action="ignore"):
        try:
            encodings = convert_encodings(values_of(document, "SpecificCharacterSet"))
            # pydicom takes Latin-1 for the default, which is ASCII.
            return encodings != ["iso8859"] and all(
                decode_bytes(encode_string(one, encodings), encodings, TEXT_VR_DELIMS) == one
                for one in characters
            )
        except (LookupError, ValueError):
            return False
