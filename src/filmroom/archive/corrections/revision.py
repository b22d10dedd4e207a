"""Gives a stored data set its corrected values, and notes the old ones (PS3.3 C.12.1.1.9)."""

import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile

from pydicom.config import RAISE
from pydicom.datadict import keyword_for_tag
from pydicom.valuerep import validate_value

from filmroom.archive.corrections.splice import (
    CHARSET,
    TEXT_VRS,
    Layout,
    Pieces,
    Splicer,
    view,
    vr_of,
)
from filmroom.archive.corrections.stamp import Stamp
from filmroom.archive.identity import stable_key
from filmroom.dicom import uids
from filmroom.dicom.charsets import UTF_8, TextReader, charset_holding
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.fields import Fields, tag_and_vr, texts_in
from filmroom.dicom.tree import Element, Item, Span
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import DamagedObjectError, InvalidDataError, LimitError
from filmroom.limits import MIB, Limits

ORIGINAL_ATTRIBUTES = 0x04000561
_MODIFIED, _NONCONFORMING = 0x04000550, 0x04000551
_PLAIN_VRS = TEXT_VRS | {b"AS", b"CS", b"DA", b"DS", b"DT", b"IS", b"TM", b"UI", b"UR"}
_PATIENT_AND_VISIT = (0x0010, 0x0038)
# The admitting diagnoses, and Referenced Patient Sequence.
_ALSO_PERSONAL = (0x00081080, 0x00081084, 0x00081120)


def patient_fields(root: Item, reader: TextReader) -> Fields:
    """A binary value, such as Pregnancy Status, is in hex."""
    own = [e for e in root.elements if e.tag >> 16 in _PATIENT_AND_VISIT or e.tag in _ALSO_PERSONAL]
    fields = _fields(root, own, reader)
    for element in own:
        if (keyword := keyword_for_tag(element.tag)) and keyword not in fields:
            fields[keyword] = root.read(element.start, element.length).hex()
    return fields


def _fields(item: Item, elements: list[Element], reader: TextReader) -> Fields:
    fields: Fields = {}
    for element in elements:
        if not (keyword := keyword_for_tag(element.tag)):
            continue
        if element.items is not None:
            fields[keyword] = [_fields(one, one.elements, reader) for one in element.items]
        elif vr_of(element) in _PLAIN_VRS:
            fields[keyword] = reader.read(item.read(element.start, element.length)).strip("\0 ")
    return fields


def signature(checksum: str, fields: Fields) -> str:
    """Modifying System. By it, a copy that comes back is known for what was made of an object."""
    return f"Filmroom {stable_key(checksum, repr(_sorted(fields)))}"


def _sorted(fields: Fields) -> list[tuple[str, object]]:
    return [
        (name, value if isinstance(value, str) else [_sorted(item) for item in value])
        for name, value in sorted(fields.items())
        if value
    ]


@contextmanager
def revised(
    data: EncodedDataSet,
    stamp: Stamp,
    *,
    checksum: str,
    charset: str,
    limits: Limits,
    scratch: Path,
) -> Iterator[EncodedDataSet]:
    """`data` itself if it already agrees. `charset` is for text that is not in the declared one."""
    with ExitStack() as stack:
        try:
            root = stack.enter_context(open_tree(data, limits, stop_before_pixels=True))
            revision = _Revision(root, stamp, charset)
            if revision.recodes:
                try:  # for text after the pixels
                    root = stack.enter_context(open_tree(data, limits))
                    revision = _Revision(root, stamp, charset)
                except InvalidDataError:
                    pass
            result = view(root.data, revision.pieces(checksum)) if revision.changes else data
        except (InvalidDataError, LimitError) as error:
            raise DamagedObjectError(
                f"its patient's corrections cannot be written into it, as {error}; "
                "its original can still be downloaded"
            ) from error
        if revision.changes and data.transfer_syntax in uids.DEFLATED_SYNTAXES:
            file = stack.enter_context(SpooledTemporaryFile(32 * MIB, dir=str(scratch)))
            deflater = zlib.compressobj(1, wbits=-zlib.MAX_WBITS)
            for chunk in result.chunks():
                file.write(deflater.compress(chunk))
            file.write(deflater.flush())
            file.write(bytes(file.tell() & 1))
            result = EncodedDataSet(file, 0, file.tell(), data.transfer_syntax)
        yield result


class _Revision:
    def __init__(self, root: Item, stamp: Stamp, charset: str) -> None:
        self._root, self._made_at, self._layout = root, stamp.made_at, Layout.of(root)
        declared = root.text("SpecificCharacterSet")
        reader = TextReader(declared, charset)
        self._old = patient_fields(root, reader)
        is_document = root.text("Manufacturer") == "Filmroom" and not root.find("Rows")
        self.changes = stamp.changes_to(self._old, is_document=is_document)
        # The note then names what was changed, and only the stored file has the old values.
        self._withholds = stamp.discreet or stamp.is_stranger(self._old, is_document=is_document)
        texts = list(texts_in({name: value or "" for name, value in self.changes.items()}))
        term, self._codec = charset_holding(texts, declared)
        fits = term == declared and not reader.guess
        self.recodes = not (fits or "".join(texts).isascii())
        if self.recodes:
            self._codec = "utf_8"
            self.changes["SpecificCharacterSet"] = UTF_8
        self._splicer = Splicer(reader if self.recodes else None)

    def pieces(self, checksum: str) -> Pieces:
        root, layout = self._root, self._layout
        changes = self._encoded(self.changes, layout)
        earlier = root.find(ORIGINAL_ATTRIBUTES)
        items = self._splicer.items(earlier) if earlier and not self._withholds else []
        vr = earlier.vr if earlier and items else b"SQ"
        items.append(self._note(layout.inside(vr), checksum))
        changes[ORIGINAL_ATTRIBUTES] = layout.sequence(ORIGINAL_ATTRIBUTES, items, vr)
        end = max((one.start + one.length for one in root.elements), default=0)
        return [*self._splicer.item(root, changes), Span(end, root.data.length - end)]

    def _encoded(self, fields: Fields, layout: Layout) -> dict[int, Pieces]:
        elements: dict[int, Pieces] = {}
        for name, value in fields.items():
            tag, vr = tag_and_vr(name)
            if value is None:
                elements[tag] = []
            elif vr == "SQ":
                items = (_in_order(self._encoded(item, layout)) for item in value)
                elements[tag] = layout.sequence(tag, items)
            else:
                text = value.encode(self._codec, "replace")
                elements[tag] = layout.element(tag, vr.encode(), text)
        return elements

    def _note(self, layout: Layout, checksum: str) -> Pieces:
        told = {} if self._withholds else self._old
        old = {name: told.get(name, "") for name in self.changes}
        previous, faulty = self._encoded(old, layout), []
        for name in sorted(self.changes, key=tag_and_vr):
            if self._withholds or not (element := self._root.find(name)):
                continue
            if element.items is None and not is_valid(name, old[name]):
                previous |= self._encoded({name: ""}, layout)
                value = self._root.read(element.start, element.length)
                faulty.append(_nonconforming(layout, element.tag, value))
            elif layout == self._layout:
                previous[element.tag] = self._splicer.element(self._root, element, layout)
        new = {name: self.changes[name] for name in self.changes if name != "SpecificCharacterSet"}
        facts = {
            "AttributeModificationDateTime": time.strftime(
                "%Y%m%d%H%M%S+0000", time.gmtime(self._made_at)
            ),
            "ModifyingSystem": signature(checksum, new),
            "SourceOfPreviousValues": "",
            "ReasonForTheAttributeModification": "CORRECT",
        }
        note = self._encoded(facts, layout)
        # A reader would take this for the character set of the old values beside it.
        previous.pop(CHARSET, None)
        note[_MODIFIED] = layout.sequence(_MODIFIED, [_in_order(previous)])
        if faulty:
            note[_NONCONFORMING] = layout.sequence(_NONCONFORMING, faulty)
        return _in_order(note)


def is_valid(keyword: str, text: str) -> bool:
    try:
        for one in text.split("\\"):
            validate_value(tag_and_vr(keyword)[1], one, RAISE)
    except ValueError:
        return False
    return True


def _nonconforming(layout: Layout, tag: int, value: bytes) -> Pieces:
    return [
        *layout.element(0x00720026, b"AT", layout.pack("HH", *divmod(tag, 1 << 16))),
        *layout.element(0x00720028, b"US", layout.pack("H", 1)),
        *layout.element(0x04000552, b"OB", value),
    ]


def _in_order(elements: dict[int, Pieces]) -> Pieces:
    return [piece for tag in sorted(elements) for piece in elements[tag]]
