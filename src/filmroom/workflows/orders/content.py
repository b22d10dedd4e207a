"""Between an order's values by field name and its worklist entry (PS3.4 table K.6-1)."""

from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy

from filmroom.archive.order import STEPS, text_of
from filmroom.capture import Patient, Study
from filmroom.capture.animal import study_attributes
from filmroom.dicom.fields import Fields, fields_of
from filmroom.errors import FilmroomError
from filmroom.tabular.dates import Dates
from filmroom.workflows.orders import fields
from filmroom.workflows.orders.values import is_human, read_value, sex_and_neutering

# By field name.
Values = dict[str, str]

_OTHER_IDS = fields.BY_NAME["microchip"].keyword
_CODES = ("PatientSpeciesCodeSequence", "PatientBreedCodeSequence")
# Type 2C for an animal (PS3.3 C.7.1.1 and C.7.2.2).
_OF_AN_ANIMAL: Fields = {
    "PatientBreedDescription": "",
    "PatientBreedCodeSequence": [],
    "BreedRegistrationSequence": [],
    "PatientSexNeutered": "",
    "ResponsiblePerson": "",
    "ResponsibleOrganization": "",
}


class BadValuesError(FilmroomError):
    """`faults` has the reason for each field's name."""

    def __init__(self, faults: Mapping[str, str], typed: Mapping[str, str]) -> None:
        self.faults = dict(faults)
        super().__init__(
            "; ".join(
                f"{name.replace('_', ' ')} cannot be {typed[name][:80]!r}: {reason}"
                if typed.get(name)
                else reason
                for name, reason in faults.items()
            )
        )


def checked(typed: Mapping[str, str], *, whole: bool = True) -> Values:
    """As DICOM writes them. A `whole` order needs a patient."""
    values, faults = {}, {}
    for name, text in typed.items():
        try:
            values[name] = read_value(name, text.strip()) if text.strip() else ""
        except ValueError as error:
            faults[name] = str(error).replace("say how dates are written (--dates), or ", "")
    if "sex" in values and (said := sex_and_neutering(typed["sex"])[1]):
        if values.get("neutered") not in (None, "", said):
            faults["neutered"] = f"the sex, {typed['sex']}, says otherwise"
        values["neutered"] = said
    if values.get("date") and not values.get("time") and (clock := Dates().read(typed["date"])[1]):
        values["time"] = f"{clock:%H%M%S}"
    named = typed.get("patient_name", "").strip("^= ") or typed.get("patient_id", "").strip()
    if whole and not named:
        faults["patient_name"] = "an order needs the patient's name or ID"
    if values.get("date") and values["date"] < values.get("birth_date", ""):
        faults["date"] = "that is before the patient's birth"
    if faults:
        raise BadValuesError(faults, typed)
    return values


def values_of(entry: Fields) -> Values:
    values = {f.name: text_of(entry, f.keyword) for f in fields.ALL if f.keyword != _OTHER_IDS}
    chips = (item.get("PatientID", "") for item in entry.get(_OTHER_IDS, ()) if _is_chip(item))
    return values | {"microchip": next(chips, "")}


def entry_with(values: Values, notes: list[str], earlier: Fields | None = None) -> Fields:
    """All else in an `earlier` entry stays. Adds to `notes` what could not be coded."""
    entry = deepcopy(earlier) if earlier else {STEPS: [{}]}
    step = entry[STEPS][0]
    if "procedure" in values:
        # Both would still ask for the former procedure.
        entry.pop("RequestedProcedureCodeSequence", None)
        if step.get("ScheduledProcedureStepDescription") == values_of(entry)["procedure"]:
            step.pop("ScheduledProcedureStepDescription")
    for name, text in values.items():
        keyword = fields.BY_NAME[name].keyword
        if keyword == _OTHER_IDS:
            others = [item for item in entry.get(keyword, ()) if not _is_chip(item)]
            entry[keyword] = others + [{"PatientID": text, "TypeOfPatientID": "RFID"}] * bool(text)
        else:
            (step if keyword.startswith(("Scheduled", "Modality")) else entry)[keyword] = text
    if not entry.get("ResponsiblePerson"):
        entry.pop("ResponsiblePersonRole", None)
    if values.keys() & {"species", "breed"}:
        _code_the_animal(entry, notes)
    return entry


def _is_chip(item: Fields) -> bool:
    return item.get("TypeOfPatientID") == "RFID"


def _code_the_animal(entry: Fields, notes: list[str]) -> None:
    for keyword in _CODES:
        entry.pop(keyword, None)
    species, breed = (entry.get(f"Patient{fact}Description", "") for fact in ("Species", "Breed"))
    # Any species, even Homo sapiens, makes devices treat the patient as an animal.
    if is_human(species) or not (species or breed):
        entry.pop("PatientSpeciesDescription", None)
        return
    entry.update(deepcopy(_OF_AN_ANIMAL) | entry)
    # A known patient's words may be too long to look up; they stay as they are.
    with suppress(FilmroomError):
        animal = Patient(id="-", species=species, breed=breed)
        coded = study_attributes(Study(patient=animal), notes)
        entry["PatientSpeciesDescription"] = coded["PatientSpeciesDescription"]
        entry |= {key: list(map(fields_of, coded[key])) for key in _CODES if key in coded}
