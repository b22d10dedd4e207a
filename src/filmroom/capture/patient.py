"""The patient and the study (PS3.3 C.7.1.1, C.7.2.1 and C.7.2.2)."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator
from pydicom.dataset import Dataset

from filmroom import vet
from filmroom.capture.facts import (
    CaptureError,
    Day,
    Facts,
    Moment,
    Name,
    Prose,
    ShortText,
    Text,
    YesNo,
    choice,
    number,
)
from filmroom.dicom import uids
from filmroom.dicom.values import date_key, display_name, name_groups, time_key
from filmroom.vet.lookup import key
from filmroom.vet.species import HUMAN

# What the file says when nobody has: an animal's species cannot be left empty.
UNKNOWN_SPECIES = "Unknown"
_SEXES = {"male|m": "M", "female|f": "F", "other|o": "O", "unknown|u": None}
_PATIENT = {
    "id": "PatientID",
    "name": "PatientName",
    "issuer": "IssuerOfPatientID",
    "species": "PatientSpeciesDescription",
    "breed": "PatientBreedDescription",
    "birth_date": "PatientBirthDate",
    "sex": "PatientSex",
    "neutered": "PatientSexNeutered",
    "owner": "ResponsiblePerson",
    "role": "ResponsiblePersonRole",
    "organization": "ResponsibleOrganization",
    # Not an attribute: it is written into Other Patient IDs Sequence.
    "microchip": "Microchip",
    "comments": "PatientComments",
}
_STUDY = {
    "uid": "StudyInstanceUID",
    "id": "StudyID",
    "accession": "AccessionNumber",
    "description": "StudyDescription",
    "referrer": "ReferringPhysicianName",
    "weight": "PatientWeight",
    "size": "PatientSize",
}
_ROLES = (
    "owner parent child spouse sibling relative guardian custodian agent investigator veterinarian"
)


def species_of(text: str) -> vet.Species | None:
    with suppress(vet.UnknownTermError):
        return vet.find_species(text)
    return None


class Patient(Facts):
    """An animal, or a person for an intra-oral image. What has no code is kept as text."""

    id: Text = ""
    name: Name = ""
    issuer: Text = ""
    species: Text = ""
    breed: Text = ""
    birth_date: Day = None
    sex: Annotated[str | None, choice(_SEXES)] = None
    neutered: YesNo = None
    owner: Name = ""
    role: Annotated[str | None, choice({role: role.upper() for role in _ROLES.split()})] = None
    """Of the `owner`, if that is another responsible person."""
    organization: Text = ""
    microchip: Text = ""
    comments: Prose = ""

    @property
    def is_human(self) -> bool:
        """Whether the species says so. A person's is usually left empty."""
        return key(self.species) in HUMAN

    @classmethod
    def from_attributes(cls, texts: Mapping[str, str]) -> Self:
        """From DICOM values by keyword. One that is not valid is left out, unless it identifies."""
        return cls(**_readable(cls, _PATIENT, texts, needed=("id", "name", "issuer", "species")))

    def attributes(self) -> dict[str, str]:
        spelled = {
            "birth_date": self.birth_date and f"{self.birth_date:%Y%m%d}",
            "neutered": {True: "ALTERED", False: "UNALTERED", None: ""}[self.neutered],
            "role": self.owner and (self.role or "OWNER"),
        }
        values: dict[str, Any] = dict(self) | spelled
        return {keyword: values[name] or "" for name, keyword in _PATIENT.items()}

    def completed_by(self, other: "Patient") -> "Patient":
        """With what else `other` says. It raises if `other` is a different animal."""
        told = {name: value for name, value in other if value not in (None, "")}
        if key(self.species) == key(UNKNOWN_SPECIES) and other.species:
            return self.model_copy(update={"species": other.species}).completed_by(other)
        # Without an ID, only the owner tells one Max from another.
        marks = ["issuer", "birth_date", "species", "sex", "microchip", *["owner"] * (not self.id)]
        for name in ("id", "name", *(mark for mark in marks if getattr(self, mark))):
            if name in told and _compared(name, told.pop(name)) != _compared(
                name, getattr(self, name)
            ):
                what = "ID" if name == "id" else name.replace("_", " ")
                raise CaptureError(
                    f"this belongs to another patient, {self}, whose {what} is "
                    f"{getattr(self, name) or 'empty'} and not {getattr(other, name)}",
                    f"Patient.{name}",
                )
        return self.model_copy(update=told)

    def __str__(self) -> str:
        name = display_name(self.name)
        return f"{name} ({self.id})" if name and self.id else name or self.id


def _compared(name: str, value: object) -> object:
    if name in ("name", "owner"):
        return next(filter(None, name_groups(str(value))), "")
    return species_of(str(value)) or key(str(value)) if name == "species" else value


def _well_formed(uid: str) -> str:
    if not uids.is_well_formed(uid):
        raise ValueError("it is not a valid UID")
    return uid


class Study(Facts):
    """Every radiograph that is made with one `Study` belongs to it."""

    patient: Patient
    uid: Annotated[str, AfterValidator(_well_formed)] = Field(default_factory=uids.new_uid)
    began: Moment = Field(default_factory=datetime.now)
    id: ShortText = ""
    accession: ShortText = ""
    description: Text = ""
    referrer: Name = ""
    weight: Annotated[float | None, number(0.001, 10_000, "kg", g=0.001, lb=0.45359237)] = None
    size: Annotated[float | None, number(0.01, 10, "m", cm=0.01)] = None

    @model_validator(mode="after")
    def _has_a_patient(self) -> Self:
        if not (self.patient.id or display_name(self.patient.name)):
            raise CaptureError("the patient needs an ID or a name", "Patient.id")
        if self.began and self.began.date() < (self.patient.birth_date or date.min):
            raise CaptureError("the patient was born after the study", "Patient.birth_date")
        return self

    @classmethod
    def from_dataset(cls, dataset: Dataset) -> Self:
        """The study and patient of an earlier image, or of a worklist entry."""
        keywords = [*_PATIENT.values(), *_STUDY.values(), "StudyDate", "StudyTime"]
        texts = {keyword: str(dataset.get(keyword) or "") for keyword in keywords}
        for item in dataset.get("OtherPatientIDsSequence") or ():
            if item.get("TypeOfPatientID") == "RFID":
                texts["Microchip"] = str(item.get("PatientID") or "")
        for item in dataset.get("PatientSpeciesCodeSequence") or ():
            texts[_PATIENT["species"]] = texts[_PATIENT["species"]] or item.get("CodeMeaning", "")
        return cls.from_attributes(texts)

    @classmethod
    def from_attributes(cls, texts: Mapping[str, str]) -> Self:
        day, clock = date_key(texts.get("StudyDate", "")), time_key(texts.get("StudyTime", ""))
        known = dict(texts) | {"began": day and f"{day}T{clock[:6] or '00'}"}
        patient = Patient.from_attributes(texts)
        if not texts.get("StudyInstanceUID"):
            raise CaptureError("it has no Study Instance UID")
        keywords = _STUDY | {"began": "began"}
        values = _readable(cls, keywords, known, needed=("uid",), patient=patient)
        return cls.model_validate({"patient": patient, "began": None} | values)

    def attributes(self) -> dict[str, str]:
        """The patient's and the study's, as DICOM text by keyword."""
        values = {keyword: getattr(self, name) or "" for name, keyword in _STUDY.items()}
        texts = {k: f"{v:.10g}" if isinstance(v, float) else v for k, v in values.items()}
        day, clock = f"{self.began:%Y%m%d %H%M%S}".split() if self.began else ("", "")
        return self.patient.attributes() | texts | {"StudyDate": day, "StudyTime": clock}


def _readable(
    kind: type[Facts],
    keywords: Mapping[str, str],
    texts: Mapping[str, str],
    *,
    needed: tuple[str, ...],
    **others: object,
) -> dict[str, Any]:
    values = {name: text for name, keyword in keywords.items() if (text := texts.get(keyword))}
    for name in values.keys() - needed:
        try:
            kind.model_validate(others | {name: values[name]})
        except CaptureError:
            del values[name]
    return values
