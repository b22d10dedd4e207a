"""Who a case is of, and when: the attributes that all of its objects share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from pydicom import Dataset

from filmroom.dicom.uids import derived_uid
from filmroom.vet import trudr

INSTITUTION = "Filmroom demo (synthetic)"
# Keyword to value. None writes an empty element.
Attributes = dict[str, Any]


class Code(NamedTuple):
    """A SNOMED CT concept."""

    value: str
    meaning: str

    def sequence(self) -> list[Dataset]:
        item = Dataset()
        item.CodeValue, item.CodingSchemeDesignator = self.value, "SCT"
        item.CodeMeaning = self.meaning
        return [item]


@dataclass(frozen=True, kw_only=True)
class Patient:
    """A person, unless it is an `Animal`."""

    number: int
    name: str
    sex: str
    born: date

    def attributes(self) -> Attributes:
        return {
            "PatientName": f"Sample^{self.name}",
            "PatientID": f"SYNTHETIC-{self.number}",
            "PatientBirthDate": f"{self.born:%Y%m%d}",
            "PatientSex": self.sex,
            "PatientComments": "Synthetic patient. No such person exists.",
            "ReferringPhysicianName": "Sample^Doctor",
        }


@dataclass(frozen=True, kw_only=True)
class Animal(Patient):
    owner: str
    species: Code
    breed: Code
    # As a practice would type it.
    breed_name: str
    neutered: bool

    def attributes(self) -> Attributes:
        return super().attributes() | {
            "PatientSexNeutered": "ALTERED" if self.neutered else "UNALTERED",
            "PatientSpeciesDescription": self.species.meaning,
            "PatientSpeciesCodeSequence": self.species.sequence(),
            "PatientBreedDescription": self.breed_name,
            "PatientBreedCodeSequence": self.breed.sequence(),
            "BreedRegistrationSequence": [],
            "ResponsiblePerson": f"Sample^{self.owner}",
            "ResponsiblePersonRole": "OWNER",
            "ResponsibleOrganization": None,
            "PatientComments": "Synthetic patient. No such animal or owner exists.",
            "ReferringPhysicianName": "Sample^Vet",
        }


@dataclass(frozen=True)
class Study:
    patient: Patient
    began: datetime
    description: str
    kilograms: float
    metres: float | None = None

    @property
    def accession(self) -> str:
        return f"SYN{self.began:%y%m%d}-{self.patient.number}"

    def attributes(self) -> Attributes:
        born, day = self.patient.born, self.began
        years = day.year - born.year - ((day.month, day.day) < (born.month, born.day))
        return self.patient.attributes() | {
            "StudyInstanceUID": derived_uid("demo", self.accession),
            "StudyDate": f"{day:%Y%m%d}",
            "StudyTime": f"{day:%H%M%S}",
            "StudyID": self.accession,
            "AccessionNumber": self.accession,
            "StudyDescription": self.description,
            "PatientAge": f"{years:03}Y",
            "PatientWeight": self.kilograms,
            "PatientSize": self.metres,
        }


@dataclass(frozen=True)
class Case:
    """One series. Its UIDs are known without drawing it, from its study and its number."""

    study: Study
    number: int
    description: str
    # Gives each instance's own attributes.
    draw: Callable[["Case"], Iterable[Attributes]]
    count: int = 1
    # Written as a TruDR station writes it: in this block, and in no standard attribute.
    private_only: trudr.Block | None = None

    @property
    def uid(self) -> str:
        return derived_uid("demo", self.study.accession, str(self.number))

    @property
    def instance_uids(self) -> list[str]:
        return [derived_uid(self.uid, str(index)) for index in range(self.count)]

    @property
    def seed(self) -> int:
        return int(self.uid[-9:])

    def instances(self) -> Iterator[Dataset]:
        began = self.study.began + timedelta(minutes=2 * self.number)
        shared = self.study.attributes() | {
            "SpecificCharacterSet": "ISO_IR 192",
            "InstitutionName": INSTITUTION,
            "Manufacturer": "Filmroom",
            "SeriesInstanceUID": self.uid,
            "SeriesNumber": self.number,
            "SeriesDescription": self.description,
            "SeriesDate": f"{began:%Y%m%d}",
            "SeriesTime": f"{began:%H%M%S}",
            "ContentDate": f"{began:%Y%m%d}",
            "ContentTime": f"{began:%H%M%S}",
        }
        drawn = zip(self.instance_uids, self.draw(self), strict=True)
        for number, (uid, own) in enumerate(drawn, 1):
            instance = Dataset()
            for keyword, value in (shared | own).items():
                setattr(instance, keyword, value)
            instance.SOPInstanceUID, instance.InstanceNumber = uid, number
            if self.private_only:
                _as_from_trudr(instance, self.private_only)
            yield instance


def _as_from_trudr(instance: Dataset, block: trudr.Block) -> None:
    veterinary = ("PatientSpecies", "PatientBreed", "Breed", "Responsible", "PatientSexNeutered")
    positioning = ("AnatomicalOrientationType", "BodyPartExamined", "View")
    for element in list(instance):
        if element.keyword.startswith(veterinary + positioning):
            del instance[element.tag]
    instance.AnatomicRegionSequence, instance.PatientOrientation = [], ["L", "F"]
    trudr.write(instance, block)
