"""What may still identify a patient after the attributes are clean."""

import re
from collections.abc import Iterator
from enum import StrEnum

from pydicom.uid import MPEGTransferSyntaxes

from filmroom.conformance.rulebook import rulebook
from filmroom.dicom import uids
from filmroom.dicom.tree import Item

_STORAGE = "1.2.840.10008.5.1.4.1.1."
_JPEG_FAMILY = re.compile(r"1\.2\.840\.10008\.1\.2\.4\.([5-6]\d|70|8[01]|9[0-3]|20[1-3])")
_BARE_PIXELS = {uids.RLE_LOSSLESS, "1.2.840.10008.1.2.1.98", "1.2.840.10008.1.2.8.1"}
# By what follows `_STORAGE` in the SOP Class UID.
_CAPTURES = re.compile(r"7(\.[1-4])?|[36](\.[1-3])?|77\..*")
_PHOTOGRAPHS = re.compile(r"77\.1\.4(\.1)?|68\.[12]")
_SOUND = re.compile(r"9\.4\..*")
_CAPTURING_MODALITIES = {"US", "IVUS", "OT", "SC", "DOC", "HC", "ES", "XC"}
_HEAD = re.compile(
    "HEAD|BRAIN|SKULL|FAC(E|IAL)|NECK|JAW|MAXILL|MANDIB|ORBIT|SINUS|DENTAL|CBCT|WHOLE|ENTIRE", re.I
)


class Concern(StrEnum):
    BURNED_IN = "burned-in"
    LIKELY_BURNED_IN = "likely-burned-in"
    FACE = "face"
    LOCAL_CODES = "local-codes"
    NO_SUV = "no-suv"
    DOCUMENT = "document"
    RAW_DATA = "raw-data"
    RECORDING = "recording"
    UNKNOWN_CLASS = "unknown-class"
    UNKNOWN_PIXELS = "unknown-pixels"

    @property
    def is_uncleanable(self) -> bool:
        return self in _UNCLEANABLE

    @property
    def message(self) -> str:
        return (_WARNINGS | _UNCLEANABLE)[self]


_WARNINGS = {
    Concern.BURNED_IN: "The device says that identifying text is burned into the picture.",
    Concern.LIKELY_BURNED_IN: "Names are often burned into pictures of this kind: screen captures,"
    " ultrasound, photographs, and scanned or printed films.",
    Concern.FACE: "A face may be recognisable, in the picture or in a 3D view of the slices.",
    Concern.LOCAL_CODES: "Codes of a local scheme keep their wording, which may name the practice.",
    Concern.NO_SUV: "The SUV may be lost: it needs patient characteristics and shifted dates.",
}
_UNCLEANABLE = {
    Concern.DOCUMENT: "An embedded document, such as a PDF, cannot be cleaned.",
    Concern.RAW_DATA: "A scanner's raw data cannot be cleaned.",
    Concern.RECORDING: "Video and sound cannot be cleaned.",
    Concern.UNKNOWN_CLASS: "An object of an unknown kind cannot be cleaned.",
    Concern.UNKNOWN_PIXELS: "Pixels in an unknown or damaged encoding cannot be cleaned.",
}


def has_jpeg_streams(syntax: str) -> bool:
    return bool(_JPEG_FAMILY.fullmatch(syntax))


def concerns_of(root: Item, *, is_animal: bool) -> Iterator[Concern]:
    sop_class, syntax = root.text("SOPClassUID"), root.data.transfer_syntax
    kind = sop_class.removeprefix(_STORAGE)
    if root.find("EncapsulatedDocument"):
        yield Concern.DOCUMENT
    elif kind == "66":
        yield Concern.RAW_DATA
    elif sop_class not in rulebook().iod_names and not _CAPTURES.fullmatch(kind):
        yield Concern.UNKNOWN_CLASS
    elif syntax in MPEGTransferSyntaxes or _SOUND.fullmatch(kind):
        yield Concern.RECORDING
    elif syntax not in uids.NATIVE_SYNTAXES | _BARE_PIXELS and not has_jpeg_streams(syntax):
        yield Concern.UNKNOWN_PIXELS
    if root.text("BurnedInAnnotation").upper().startswith("Y"):
        yield Concern.BURNED_IN
    elif root.find("Rows") and _is_likely_lettered(root, kind):
        yield Concern.LIKELY_BURNED_IN
    declared = root.text("RecognizableVisualFeatures").upper()
    if declared == "YES" or (declared != "NO" and not is_animal and _may_show_face(root, kind)):
        yield Concern.FACE


def _is_likely_lettered(root: Item, kind: str) -> bool:
    """Whatever Burned In Annotation says, since such devices often say NO by default."""
    # An old kind of overlay lies in the pixels' spare bits.
    in_spare_bits = any(
        one.tag & 0xFF01FFFF == 0x60000100
        and int.from_bytes(root.read(one.start, 2)) not in (1, 256)
        for one in root.elements
        if one.length == 2
    )
    return bool(
        _CAPTURES.fullmatch(kind)
        or root.text("Modality") in _CAPTURING_MODALITIES
        or root.text("ConversionType")
        or root.text("DetectorType") == "FILM"
        or re.search("SCREEN|REPORT|PROTOCOL", root.text("ImageType").upper())
        or in_spare_bits
    )


def _may_show_face(root: Item, kind: str) -> bool:
    if _PHOTOGRAPHS.fullmatch(kind) or root.text("Modality") == "XC":
        return True
    is_volume = root.text("Modality") in ("CT", "MR", "PT") or kind.startswith("13.1.")
    if not (is_volume and root.find("Rows")):
        return False
    part = root.text("BodyPartExamined")
    said = (root.text(key) for key in ("StudyDescription", "SeriesDescription", "ProtocolName"))
    return not part or any(map(_HEAD.search, (part, *said)))
