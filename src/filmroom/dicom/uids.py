"""UIDs that Filmroom knows by name, and what each transfer syntax means (PS3.5 section 10)."""

import re
import uuid

from filmroom import __version__

IMPLEMENTATION_CLASS = "2.25.169310699538002183251585127948831549918"
IMPLEMENTATION_VERSION = f"FILMROOM_{__version__}"

VERIFICATION = "1.2.840.10008.1.1"
MEDIA_DIRECTORY = "1.2.840.10008.1.3.10"
PATIENT_ROOT_FIND = "1.2.840.10008.5.1.4.1.2.1.1"
PATIENT_ROOT_MOVE = "1.2.840.10008.5.1.4.1.2.1.2"
PATIENT_ROOT_GET = "1.2.840.10008.5.1.4.1.2.1.3"
STUDY_ROOT_FIND = "1.2.840.10008.5.1.4.1.2.2.1"
STUDY_ROOT_MOVE = "1.2.840.10008.5.1.4.1.2.2.2"
STUDY_ROOT_GET = "1.2.840.10008.5.1.4.1.2.2.3"
WORKLIST_FIND = "1.2.840.10008.5.1.4.31"
PROCEDURE_STEP = "1.2.840.10008.3.1.2.3.3"
STORAGE_COMMITMENT = "1.2.840.10008.1.20.1"
STORAGE_COMMITMENT_INSTANCE = "1.2.840.10008.1.20.1.1"

GREY_PRINT_META = "1.2.840.10008.5.1.1.9"
COLOUR_PRINT_META = "1.2.840.10008.5.1.1.18"
FILM_SESSION = "1.2.840.10008.5.1.1.1"
FILM_BOX = "1.2.840.10008.5.1.1.2"
GREY_IMAGE_BOX = "1.2.840.10008.5.1.1.4"
COLOUR_IMAGE_BOX = "1.2.840.10008.5.1.1.4.1"
ANNOTATION_BOX = "1.2.840.10008.5.1.1.15"
PRINTER = "1.2.840.10008.5.1.1.16"
PRINTER_INSTANCE = "1.2.840.10008.5.1.1.17"
PRESENTATION_LUT = "1.2.840.10008.5.1.1.23"

IMPLICIT_LITTLE = "1.2.840.10008.1.2"
EXPLICIT_LITTLE = "1.2.840.10008.1.2.1"
DEFLATED_LITTLE = "1.2.840.10008.1.2.1.99"
EXPLICIT_BIG = "1.2.840.10008.1.2.2"
JPEG_LOSSLESS = "1.2.840.10008.1.2.4.57"
JPEG_LOSSLESS_SV1 = "1.2.840.10008.1.2.4.70"
JPEG_LS_LOSSLESS = "1.2.840.10008.1.2.4.80"
JPEG_2000_LOSSLESS = "1.2.840.10008.1.2.4.90"
RLE_LOSSLESS = "1.2.840.10008.1.2.5"

DEFLATED_SYNTAXES = frozenset(
    {DEFLATED_LITTLE, "1.2.840.10008.1.2.4.95", "1.2.840.10008.1.2.4.205"}  # and both JPIP ones
)
NATIVE_SYNTAXES = frozenset({IMPLICIT_LITTLE, EXPLICIT_LITTLE, DEFLATED_LITTLE, EXPLICIT_BIG})
LOSSLESS_SYNTAXES = NATIVE_SYNTAXES | {
    JPEG_LOSSLESS,
    JPEG_LOSSLESS_SV1,
    JPEG_LS_LOSSLESS,
    JPEG_2000_LOSSLESS,
    RLE_LOSSLESS,
    "1.2.840.10008.1.2.1.98",  # encapsulated uncompressed
    "1.2.840.10008.1.2.4.92",  # JPEG 2000 Part 2, lossless only
    "1.2.840.10008.1.2.4.110",  # JPEG XL, lossless
    "1.2.840.10008.1.2.4.201",  # HTJ2K, lossless only
    "1.2.840.10008.1.2.4.202",  # HTJ2K with RPCL options, lossless only
    "1.2.840.10008.1.2.8.1",  # deflated image frames
}

_WELL_FORMED = re.compile(r"(0|[1-9][0-9]*)(\.(0|[1-9][0-9]*))+")
_DERIVED_NAMESPACE = uuid.UUID(int=int(IMPLEMENTATION_CLASS.removeprefix("2.25.")))


def is_well_formed(uid: str) -> bool:
    """Whether a UID follows PS3.5 section 9.1."""
    return len(uid) <= 64 and _WELL_FORMED.fullmatch(uid) is not None


def new_uid() -> str:
    return f"2.25.{uuid.uuid4().int}"


def derived_uid(*parts: str) -> str:
    """A UID that is the same whenever the parts are."""
    return f"2.25.{uuid.uuid5(_DERIVED_NAMESPACE, ascii(parts)).int}"


def name_of(uid: str) -> str:
    """The standard's name for a UID, or the UID itself."""
    from pydicom.uid import UID_dictionary  # type: ignore[attr-defined]

    # Two retired storage classes have no name.
    return UID_dictionary.get(uid, ("",))[0] or uid
