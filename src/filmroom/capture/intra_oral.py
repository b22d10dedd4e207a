"""What an intra-oral exposure shows: its teeth, of a person, a dog or a cat (PS3.3 C.8.11.9)."""

import re
from dataclasses import dataclass

from pydicom.uid import DigitalIntraOralXRayImageStorageForPresentation

from filmroom import vet
from filmroom.capture import edges
from filmroom.capture.attributes import Attributes
from filmroom.capture.facts import CaptureError
from filmroom.capture.patient import UNKNOWN_SPECIES, Patient, species_of
from filmroom.capture.positioning import Positioning, find_term
from filmroom.dental.layouts import Kind
from filmroom.dental.teeth import (
    MAXILLA,
    SPECIES,
    Jaw,
    Notation,
    Tooth,
    UnknownToothError,
    all_teeth,
    region_of,
    triadan_scheme,
)
from filmroom.vet.lookup import key

_KINDS = {kind.value: kind for kind in Kind} | {"pa": Kind.PERIAPICAL, "bw": Kind.BITEWING}
_AXES = ({"R": "right", "L": "left"}, {"A": "front", "P": "back"}, {"H": "head", "F": "feet"})
_DIRECTIONS = _AXES[0] | _AXES[1] | _AXES[2]
_BODY_PARTS = {"Maxilla": "MAXILLA", "Mandible": "JAW", "Jaw region": "JAW"}


@dataclass(frozen=True)
class DentalPose:
    teeth: tuple[Tooth, ...]
    kind: Kind | None
    notation: Notation
    orientation: tuple[str, str]
    notes: tuple[str, ...]

    @property
    def of_person(self) -> bool:
        return self.teeth[0].is_human

    @property
    def description(self) -> str:
        numbers = ", ".join(tooth.written(self.notation) for tooth in self.teeth)
        scheme = " (Universal)" * (self.notation is Notation.UNIVERSAL)
        what = f"{self.kind or ''} {'teeth' if len(self.teeth) > 1 else 'tooth'}"
        return f"{what.strip().capitalize()} {numbers}{scheme}"

    @property
    def edges(self) -> tuple[str, str]:
        """In words: what lies at the right edge, and at the bottom."""
        return _in_words(self.orientation, of_person=self.of_person)

    def attributes(self) -> Attributes:
        region, laterality = region_of(self.teeth)
        return {
            "SOPClassUID": DigitalIntraOralXRayImageStorageForPresentation,
            "Modality": "IO",
            "PositionerType": "NONE",
            "BodyPartExamined": _BODY_PARTS[region.meaning],
            "AnatomicRegionSequence": [region.to_dataset()],
            "PrimaryAnatomicStructureSequence": [tooth.code.to_dataset() for tooth in self.teeth],
            "ImageLaterality": laterality,
            "PatientOrientation": self.orientation,
            "AnatomicalOrientationType": None if self.of_person else "QUADRUPED",
            "CodingSchemeIdentificationSequence": None if self.of_person else [triadan_scheme()],
        }


def understand_teeth(told: Positioning, patient: Patient) -> DentalPose:
    for name in ("anatomy", "modifiers"):
        if getattr(told, name):
            raise CaptureError(
                f"the teeth say what an intra-oral film shows; leave out the {name}",
                f"Positioning.{name}",
            )
    notation = Notation(told.notation or Notation.ISO)
    teeth = _teeth(told.teeth, notation, _species(patient, told.teeth))
    _check_side(told.laterality, teeth)
    kind = _kind(told.view, teeth)
    notes = []
    if told.orientation.strip():
        parse = _parse_orientation if teeth[0].is_human else edges.parse
        orientation = parse(told.orientation)
    else:
        orientation = _as_mounted(teeth, kind)
        right, bottom = _in_words(orientation, of_person=teeth[0].is_human)
        notes.append(
            f"The picture is taken to lie as in a mount, with {right} at the right edge "
            f"and {bottom} at the bottom. If it does not, give its orientation."
        )
    return DentalPose(teeth, kind, notation, orientation, tuple(notes))


def is_triadan(teeth: str) -> bool:
    return bool(re.search("[0-9]{3}", teeth))


def _species(patient: Patient, teeth: str) -> str:
    """A patient of whom nothing says otherwise is a person."""
    if patient.species in ("", UNKNOWN_SPECIES) or patient.is_human:
        signs = patient.breed or patient.microchip or patient.neutered is not None
        if signs or is_triadan(teeth):
            raise CaptureError(
                "only an animal has a breed, a microchip, neutering or three-digit tooth numbers; "
                "give its species",
                "Patient.species",
            )
        return "human"
    species = species_of(patient.species)
    if species is None or species.name.lower() not in SPECIES:
        raise CaptureError(
            f"teeth are numbered for people, dogs and cats, and not for {patient.species!r}; "
            "give the anatomy and the view instead",
            "Positioning.teeth",
        )
    return species.name.lower()


def _teeth(text: str, notation: Notation, species: str) -> tuple[Tooth, ...]:
    """Such as `16, 15` or `16-14`. A range runs along one jaw, and may cross its midline."""
    teeth: list[Tooth] = []
    for word in filter(None, re.split(r"[\s,;/\\]+", re.sub(r"\s*[-–]\s*", "-", text))):
        try:
            ends = [Tooth.parse(end, notation, species=species) for end in word.split("-", 1)]
        except UnknownToothError as error:
            raise CaptureError(str(error), "Positioning.teeth") from None
        arch = sorted(
            (t for t in all_teeth(species) if _arch(t) == _arch(ends[0])),
            key=lambda tooth: tooth.place * (-1 if tooth.quadrant in (1, 4) else 1),
        )
        if ends[-1] not in arch:
            raise CaptureError(
                f"the teeth {word} are not of one jaw and one dentition; list them with commas",
                "Positioning.teeth",
            )
        first, last = arch.index(ends[0]), arch.index(ends[-1])
        teeth += arch[first : last + 1] if first <= last else arch[last : first + 1][::-1]
    if not teeth:
        raise CaptureError(f"{text!r} names no tooth", "Positioning.teeth")
    return tuple(dict.fromkeys(teeth))


def _arch(tooth: Tooth) -> tuple[Jaw, bool]:
    return tooth.jaw, tooth.is_deciduous


def _check_side(told: str, teeth: tuple[Tooth, ...]) -> None:
    laterality = region_of(teeth)[1]
    if told.strip() and find_term(vet.find_side, told, "laterality").laterality != laterality:
        where = {"R": "on the right", "L": "on the left", "B": "on both sides"}[laterality]
        raise CaptureError(
            f"these teeth are {where}, but the side is {told.strip()}", "Positioning.laterality"
        )


def _kind(view: str, teeth: tuple[Tooth, ...]) -> Kind | None:
    if not view.strip():
        return None
    if (kind := _KINDS.get(key(view))) is None:
        raise CaptureError(
            f"an intra-oral view cannot be {view.strip()!r}: choose from {', '.join(Kind)}",
            "Positioning.view",
        )
    if kind is not Kind.BITEWING and len({tooth.jaw for tooth in teeth}) > 1:
        raise CaptureError("only a bitewing shows the teeth of both jaws", "Positioning.view")
    return kind


def _as_mounted(teeth: tuple[Tooth, ...], kind: Kind | None) -> tuple[str, str]:
    """Seen from outside the mouth, with the patient's right on the left."""
    region, laterality = region_of(teeth)
    if kind is Kind.OCCLUSAL:
        # The front teeth of both jaws point to the middle of the mount.
        person, animal = (
            (("L", "A"), ("LE", "R")) if region == MAXILLA else (("L", "P"), ("LE", "CD"))
        )
    else:
        across = {"R": ("A", "R"), "L": ("P", "CD"), "B": ("L", "LE")}[laterality]
        person, animal = (across[0], "F"), (across[1], "V")
    return person if teeth[0].is_human else animal


def _parse_orientation(text: str) -> tuple[str, str]:
    letters = {word.upper(): letter for letter, word in _DIRECTIONS.items()}
    values = [letters.get(part, part) for part in re.split(r"[\s,\\/]+", text.strip().upper())]
    axes = {index for index, axis in enumerate(_AXES) for value in values if value in axis}
    if len(values) != 2 or len(axes) != 2:
        raise CaptureError(
            f"a person's orientation cannot be {text!r}: give two directions at right angles, "
            "as in A,F, out of " + ", ".join(f"{k} ({word})" for k, word in _DIRECTIONS.items()),
            "Positioning.orientation",
        )
    return values[0], values[1]


def _in_words(orientation: tuple[str, str], *, of_person: bool) -> tuple[str, str]:
    right, bottom = (_DIRECTIONS[one] if of_person else edges.in_words(one) for one in orientation)
    return right, bottom
