"""What a study's files must say on their way out. It is kept as JSON in the study's row."""

import json
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache

from filmroom.capture.patient import UNKNOWN_SPECIES, species_of
from filmroom.dicom.codes import Code
from filmroom.dicom.fields import Fields
from filmroom.vet.breeds import breeds_named

IDENTITY = ("PatientName", "PatientID", "IssuerOfPatientID", "PatientBirthDate")
SPECIES, BREED = "PatientSpeciesDescription", "PatientBreedDescription"
OWNER, ROLE = "ResponsiblePerson", "ResponsiblePersonRole"
SEX, NEUTERED, AGE = "PatientSex", "PatientSexNeutered", "PatientAge"
# Not an attribute: it is an item of Other Patient IDs Sequence.
MICROCHIP = "Microchip"
_OTHER_IDS = "OtherPatientIDsSequence"
# Type 2C: present for an animal, even when empty.
_OF_ANIMALS: Fields = {
    **dict.fromkeys((BREED, OWNER, "ResponsibleOrganization", NEUTERED), ""),
    "PatientBreedCodeSequence": [],
    "BreedRegistrationSequence": [],
}
BODY = ("PatientWeight", "PatientSize")
# All else that a file says of its patient describes whoever it was made out to.
_OF_THE_EXAMINATION = frozenset({*BODY, "AnatomicalOrientationType", "ExaminedBodyThickness"})


@dataclass(frozen=True, kw_only=True)
class Stamp:
    values: dict[str, str]
    # More values, for a file that was made out to somebody else.
    for_strangers: dict[str, str] = field(default_factory=dict)
    # The same, for Filmroom's own documents alone: one may date from a move that was undone.
    for_documents: dict[str, str] = field(default_factory=dict)
    # The old values stay out of every file, and not only out of a stranger's.
    discreet: bool = False
    # All is undone, but reports that were written meanwhile must go back with their images.
    own_documents_only: bool = False
    # The fields of an animal's description that its files no longer tell truly.
    outdated: list[str] = field(default_factory=list)
    # If it needs one and the file has none, as when a maker's private attribute holds it.
    known_species: str = ""
    made_at: float

    def encode(self) -> str:
        return json.dumps(asdict(self), sort_keys=True)

    def is_stranger(self, old: Fields, *, is_document: bool) -> bool:
        """Whether the file was made out to another patient."""
        return bool(self.for_strangers or (is_document and self.for_documents)) and any(
            old.get(name, "") != self.values[name] for name in IDENTITY if name in self.values
        )

    def changes_to(self, old: Fields, *, is_document: bool = False) -> Fields:
        """Only what differs from the file's patient attributes. None takes one out."""
        new: Fields = dict(self.values)
        if self.is_stranger(old, is_document=is_document):
            personal = dict.fromkeys(old.keys() - _OF_THE_EXAMINATION)
            new = personal | (self.for_strangers or self.for_documents) | new
        if not old.get(AGE):
            new.pop(AGE, None)
        if (chip := new.pop(MICROCHIP, None)) is not None:
            held = (old | new).get(_OTHER_IDS) or []
            others = [one for one in held if one.get("TypeOfPatientID") != "RFID"]
            own = [{"PatientID": chip, "TypeOfPatientID": "RFID"}] if chip else []
            new[_OTHER_IDS] = others + own or None
        if new.keys() & {SPECIES, *_OF_ANIMALS}:
            new |= self._as_animal_or_person(old, new)
        changes = {n: value for n, value in new.items() if _differs(old.get(n), value, n)}
        issuer = (old | new).get("IssuerOfPatientID") or None
        # An old ID is recorded with its issuer.
        if changes.keys() & {"PatientID", "IssuerOfPatientID"}:
            changes["IssuerOfPatientID"] = issuer
        return changes

    def _as_animal_or_person(self, old: Fields, new: Fields) -> Fields:
        """Any of an animal's attributes makes the patient one, and then all are needed."""
        now = old | new
        if new.get(SPECIES) == "" or not any(now.get(n) for n in (SPECIES, *_OF_ANIMALS)):
            gone = {SPECIES, "PatientSpeciesCodeSequence", ROLE, *_OF_ANIMALS}
            return dict.fromkeys(gone - ({OWNER, ROLE} if now.get(OWNER) else set()))
        more = {name: empty for name, empty in _OF_ANIMALS.items() if now.get(name) is None}
        if not (now.get(SPECIES) or now.get("PatientSpeciesCodeSequence")):
            more[SPECIES] = self.known_species or UNKNOWN_SPECIES
        species = species_of((now | more).get(SPECIES, ""))
        if SPECIES in new:
            coded = _coded(species.code if species else None, old.get("PatientSpeciesCodeSequence"))
            more["PatientSpeciesCodeSequence"] = coded or None
        if BREED in new:
            breeds = breeds_named(new[BREED], species) if species and new[BREED] else ()
            code = breeds[0].code if breeds else None
            more["PatientBreedCodeSequence"] = _coded(code, old.get("PatientBreedCodeSequence"))
        if OWNER in new:
            more[ROLE] = (now.get(ROLE) or "OWNER") if new[OWNER] else None
        return more


def _differs(old: object, new: object, keyword: str) -> bool:
    if keyword in _OF_ANIMALS:
        return old != new
    return (old or None) != (new or None)


def _coded(code: Code | None, held: list[Fields] | None) -> list[Fields]:
    if code is None:
        return []
    item = {element.keyword: str(element.value) for element in code.to_dataset()}
    return held if held and held[0].get("CodeValue") == item.get("CodeValue") else [item]


@lru_cache(256)
def discreetly(text: str) -> str:
    return replace(read_stamp(text), discreet=True).encode()


@lru_cache(256)
def read_stamp(text: str) -> Stamp:
    return Stamp(**json.loads(text))
