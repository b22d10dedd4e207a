"""What becomes of each attribute: Table E.1-1 of PS3.15, and what Filmroom adds to it."""

from collections.abc import Set
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from pydicom.datadict import keyword_dict, keyword_for_tag

from filmroom.dicom.tree import standard_vr

# The table's own letters, and S for a date that is shifted or a time that goes with it.
REMOVE, EMPTY, DUMMY, NEW_UID, KEEP, SHIFT = "XZDUKS"

TEXT_VRS = frozenset(b"AE LO LT PN SH ST UC UR UT".split())
MOMENT_VRS = frozenset({b"DA", b"DT", b"TM"})


@dataclass(frozen=True, kw_only=True)
class Options:
    """A PET series keeps its SUV with the first two together."""

    keep_characteristics: bool = False  # section E.3.7, with species and breed
    shift_dates: bool = False  # section E.3.6, with modified dates
    include_uncleanable: bool = False


class _Row(NamedTuple):
    action: str
    option: str = ""


def tags(keywords: str) -> frozenset[int]:
    return frozenset(keyword_dict[keyword] for keyword in keywords.split())


CODE_TEXTS = tags("CodeValue LongCodeValue URNCodeValue CodeMeaning")
# Text goes unless it is here. These are set by a device's maker, and numbers depend on them.
_MAKERS_TEXT = CODE_TEXTS | tags("""
    CodingSchemeDesignator CodingSchemeVersion Manufacturer ManufacturerModelName SoftwareVersions
    RescaleType ModalityLUTType ConvolutionKernel FilterType ImagedNucleus StackID
    ReconstructionMethod AttenuationCorrectionMethod ScatterCorrectionMethod
    MIMETypeOfEncapsulatedDocument
""")
# People may type these, so they stay only if they repeat no name or ID of the same object.
TYPED_TEXT = tags(
    "EthnicGroup Radiopharmaceutical PatientSpeciesDescription PatientBreedDescription"
)
_NUMBERS_AS_BYTES = tags("""
    PixelData WaveformData WaveformPaddingValue ChannelMinimumValue ChannelMaximumValue
    ICCProfile FillPattern
""")
_ADDED = {
    _Row(REMOVE): """
        SpecificCharacterSet EncryptedAttributesSequence MACParametersSequence
        DeidentificationMethodCodeSequence PrivateDataElementCharacteristicsSequence
        IssuerOfPatientIDQualifiersSequence IssuerOfAccessionNumberSequence
        OrderPlacerIdentifierSequence OrderFillerIdentifierSequence TypeOfPatientID
        PatientAlternativeCalendar ResponsiblePersonRole BreedRegistrationSequence
        StrainStockSequence ReferencedPatientPhotoSequence TemplateVersion
    """,
    _Row(REMOVE, "characteristics"): """
        PatientSpeciesDescription PatientSpeciesCodeSequence PatientBreedDescription
        PatientBreedCodeSequence StrainCodeSequence GeneticModificationsSequence
        PatientBodyMassIndex PatientSizeCodeSequence MeasuredAPDimension MeasuredLateralDimension
    """,
    # The dates of the standard's editions are public: to shift one would give the shift away.
    _Row(DUMMY): "TextValue ContentLabel GraphicLayer ContextGroupVersion",
    # Their structure is what a report or an annotation is. Each attribute inside is cleaned.
    _Row(KEEP): "ContentSequence GraphicAnnotationSequence",
}
# They go even where the IOD wants them: what they depend on is gone.
_ALWAYS_REMOVED = tags("SpecificCharacterSet ResponsiblePersonRole PatientAlternativeCalendar")


@cache
def _table() -> dict[int, _Row]:
    lines = (files("filmroom.deid") / "table.txt").read_text("ascii").splitlines()
    rows = {int(line[:8], 16): _Row(*line.split()[1:]) for line in lines if line[0] != "#"}
    return rows | {tag: row for row, keywords in _ADDED.items() for tag in tags(keywords)}


def is_dropped(tag: int) -> bool:
    """Private, unknown, or of a group that goes whole: commands, file meta, curves, overlays."""
    group = tag >> 16
    return (
        bool(group & 1)
        or group < 8
        or group >> 8 in (0x50, 0x60, 0xFF)
        or not tag & 0xFFFF
        or not keyword_for_tag(tag)
        or tag in _ALWAYS_REMOVED
    )


@cache
def action_for(tag: int, options: Options) -> str:
    """It may be a choice, such as X/Z/D."""
    vr = standard_vr(tag)
    row = _table().get(tag) or _unlisted(tag, vr)
    if row.option == "characteristics" and options.keep_characteristics:
        return KEEP
    if row.option == "dates" and options.shift_dates and vr != b"OB":
        return SHIFT
    if row.action == "X/Z/U*":  # references stay, with their new UIDs
        return KEEP
    return row.action


def _unlisted(tag: int, vr: bytes) -> _Row:
    if vr == b"UI":
        return _Row(NEW_UID)
    if vr in MOMENT_VRS:
        return _Row(REMOVE, "dates")
    if vr in TEXT_VRS:
        return _Row(KEEP if tag in _MAKERS_TEXT or tag in TYPED_TEXT else REMOVE)
    opaque = vr.startswith((b"OB", b"UN", b"AS")) and tag not in _NUMBERS_AS_BYTES
    return _Row(REMOVE if opaque else KEEP)


def settle(action: str, types: Set[str], *, is_sequence: bool) -> str:
    """The least that leaves the object valid, by the attribute's types in its IOD (E.1.1).

    An attribute of a conditional type is present, so its condition is taken to hold.
    """
    choices = action.split("/")
    if choices[0] not in (REMOVE, EMPTY):
        return action
    if types & {"1", "1C"}:
        return DUMMY
    if types & {"2", "2C"}:
        return DUMMY if action == "X/D" else EMPTY
    # An optional sequence may not be empty (PS3.3 section 5.2).
    return REMOVE if is_sequence else choices[0]
