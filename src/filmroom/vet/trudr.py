"""The private block in which Sound Technologies' TruDR and VetPACS describe an animal.

The maker reserves two blocks under one creator. The first is described here. The second holds
annotations in a format that is not published, and is left as it is.
"""

import re
from collections.abc import Callable
from dataclasses import astuple, dataclass

from pydicom.dataset import Dataset

from filmroom.dicom.values import fold
from filmroom.vet.attributes import dataset_text
from filmroom.vet.lookup import key
from filmroom.vet.regions import Region, Zone
from filmroom.vet.species import Species
from filmroom.vet.views import View

CREATOR = "Sound Technologies"
GROUP_BITS = 0xF001 << 16
_USUAL_SLOT, _ANNOTATION_SLOT = 0xF1, 0xF2
_SLOTS = range(0x10, 0x100)
_MAX_CODE_STRING = 16


@dataclass(frozen=True, slots=True)
class Block:
    """The values as TruDR spells them, in the order of their elements."""

    species: str = ""
    breed: str = ""
    size: str = ""
    sex: str = ""
    view: str = ""
    anatomy: str = ""
    enhancements: str = ""
    detector_settings: str = ""
    application_version: str = ""


# The last three elements are free text about the device, though they are declared as CS.
_ABOUT_PATIENT, _ELEMENTS = 6, 9
CREATOR_TAGS = frozenset(GROUP_BITS | slot for slot in _SLOTS)
PATIENT_TAGS = frozenset(
    GROUP_BITS | slot << 8 | element for slot in _SLOTS for element in range(_ABOUT_PATIENT)
)

_SPECIES = {"Dog": "CANINE", "Cat": "FELINE", "Horse": "EQUINE", "Cattle": "BOVINE"}
_VIEWS = {
    "VD": "VD",
    "DV": "DV",
    "RtLeL": "LAT LEFT",
    "LeRtL": "LAT RIGHT",
    "ML": "MEDIAL LAT",
    "CrCd": "AP",
    "CdCr": "PA",
    "DPa": "DP",
    "DPl": "DP",
}
_ANATOMY = {
    term: word
    for word, terms in {
        "THORAX": "CHEST",
        "ABDOMEN": "ABDOMEN",
        "HIP": "HIP PELVIS",
        "SPINE": "SPINE CSPINE CTSPINE TSPINE TLSPINE LSPINE LSSPINE SSPINE",
        "STIFLE": "STIFLE",
        "FETLOCK": "FOREFETLOCK HINDFETLOCK",
        "PASTERN": "FOREPASTERN HINDPASTERN",
        "TARSUS": "TARSUS",
    }.items()
    for term in terms.split()
}
_IN_HOOF = frozenset(["FOREFOOT", "HINDFOOT", "FORENAVICULAR", "HINDNAVICULAR", "DISTALPHALANX"])


def block_for(
    *,
    species: Species | None = None,
    breed: str = "",
    size: str = "",
    sex: str = "",
    neutered: bool | None = None,
    view: View | None = None,
    region: Region | None = None,
) -> Block:
    """The nearest of TruDR's words for each fact. `sex` is a value of Patient's Sex."""
    name = species.name if species else ""
    sexes = {"M": "N", "F": "S"} if neutered else {"M": "M", "F": "F"}
    view_word = _VIEWS.get(view.abbreviation if view else "", "UNKNOWN")
    if view_word in ("AP", "PA") and region and not region.on_limb:
        view_word = "UNKNOWN"  # on the trunk they would mean VD and DV
    return Block(
        species=_SPECIES.get(name) or _code_string(name),
        breed=_code_string(breed),
        size=_code_string(size) or ("EQUINE" if name == "Horse" else ""),
        sex=sexes.get(sex, ""),
        view=view_word,
        anatomy=_anatomy_word(region, hoofed=name == "Horse") if region else "UNKNOWN",
    )


def _anatomy_word(region: Region, *, hoofed: bool) -> str:
    if hoofed and region.body_part in _IN_HOOF:
        return "HOOF"
    general = "EXTREMITY" if region.on_limb else "SKULL" if region.zone is Zone.HEAD else "UNKNOWN"
    return _ANATOMY.get(region.body_part, general)


def _code_string(text: str) -> str:
    letters = " ".join(re.findall("[A-Z0-9]+", fold(text).upper()))
    return letters[:_MAX_CODE_STRING].strip()


def write(dataset: Dataset, block: Block) -> None:
    """Writes the block where it already is, or else where VetPACS expects it if that is free."""
    slot = _slot(lambda tag: dataset_text(dataset, tag), _reserved(dataset))
    if slot is None:
        free = (s for s in (_USUAL_SLOT, *_SLOTS) if GROUP_BITS | s not in dataset)
        slot = next(free)
        dataset.add_new(GROUP_BITS | slot, "LO", CREATOR)
    if slot == _USUAL_SLOT and GROUP_BITS | _ANNOTATION_SLOT not in dataset:
        dataset.add_new(GROUP_BITS | _ANNOTATION_SLOT, "LO", CREATOR)
    for element, value in enumerate(astuple(block)):
        vr = "CS" if value == _code_string(value) else "LO" if len(value) <= 64 else "LT"
        dataset.add_new(GROUP_BITS | slot << 8 | element, vr, value)


def read(dataset: Dataset) -> Block | None:
    """The block follows the pixel data, so a file read with `stop_before_pixels` has none."""
    return read_with(lambda tag: dataset_text(dataset, tag), _reserved(dataset))


def read_with(text_of: Callable[[int], str], creator_tags: frozenset[int]) -> Block | None:
    slot = _slot(text_of, creator_tags)
    if slot is None:
        return None
    return Block(*(text_of(GROUP_BITS | slot << 8 | element) for element in range(_ELEMENTS)))


def _reserved(dataset: Dataset) -> frozenset[int]:
    return CREATOR_TAGS.intersection(dataset.keys())


def _slot(text_of: Callable[[int], str], creator_tags: frozenset[int]) -> int | None:
    slots = [tag & 0xFF for tag in creator_tags if key(text_of(tag)).startswith(key(CREATOR))]
    if _USUAL_SLOT in slots and _ANNOTATION_SLOT in slots:
        return _USUAL_SLOT
    slot = min(slots, default=None)
    # Alone in its usual place, the annotation block must not be read as the first.
    if slot == _ANNOTATION_SLOT and not text_of(GROUP_BITS | slot << 8).isalpha():
        return None
    return slot
