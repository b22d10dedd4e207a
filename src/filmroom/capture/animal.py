"""A study's attributes with the codes that an animal has (PS3.16 CID 7454 and CID 7480)."""

from datetime import date

from filmroom import vet
from filmroom.capture.attributes import Attributes, item
from filmroom.capture.facts import CaptureError
from filmroom.capture.patient import UNKNOWN_SPECIES, Patient, Study, species_of


def study_attributes(study: Study, notes: list[str], *, of_person: bool = False) -> Attributes:
    """Adds to `notes` what could not be coded."""
    patient, attributes = study.patient, Attributes(study.attributes())
    if microchip := attributes.pop("Microchip"):
        attributes["OtherPatientIDsSequence"] = [item(PatientID=microchip, TypeOfPatientID="RFID")]
    if patient.birth_date and study.began:
        attributes["PatientAge"] = age_on(patient.birth_date, study.began.date())
    # Media directories and some receivers need one.
    attributes["StudyID"] = study.id or (f"{study.began:%y%m%d%H%M%S}" if study.began else "")
    if of_person:
        role = patient.owner and (patient.role or "GUARDIAN")
        return attributes | {"PatientSpeciesDescription": "", "ResponsiblePersonRole": role}
    require_animal(patient)
    return attributes | _species(patient, notes) | _breed(patient, notes)


def require_animal(patient: Patient) -> None:
    if patient.is_human:
        raise CaptureError(
            "the station makes radiographs of animals only; for a person's intra-oral image, "
            "give the teeth",
            "Patient.species",
        )


def _species(patient: Patient, notes: list[str]) -> Attributes:
    if patient.species in ("", UNKNOWN_SPECIES):
        notes.append("No species was given, so it is recorded as unknown.")
        return {"PatientSpeciesDescription": UNKNOWN_SPECIES}
    try:
        species = vet.find_species(patient.species)
    except vet.UnknownTermError as error:
        notes.append(f"{error} It is recorded as text, without a code.")
        return {}
    if species.code is None:
        return {"PatientSpeciesDescription": species.name}
    return {
        "PatientSpeciesDescription": species.code.meaning,
        "PatientSpeciesCodeSequence": [species.code.to_dataset()],
    }


def _breed(patient: Patient, notes: list[str]) -> Attributes:
    """Only the species says whether an Angora is a cat, a goat or a rabbit."""
    if not (patient.breed and (species := species_of(patient.species))):
        return {}
    try:
        return {
            "PatientBreedCodeSequence": [vet.find_breed(patient.breed, species).code.to_dataset()]
        }
    except vet.UnknownTermError as error:
        notes.append(f"{error} It is recorded as text, without a code.")
        return {}


def age_on(born: date, day: date) -> str:
    days = (day - born).days
    months = (day.year - born.year) * 12 + day.month - born.month - (day.day < born.day)
    if months >= 24:
        return f"{months // 12:03}Y"
    return f"{months:03}M" if months >= 4 else f"{days // 7:03}W" if days >= 21 else f"{days:03}D"
