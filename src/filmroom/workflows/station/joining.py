"""Which study an exposure belongs to. A study is never shared by two patients.

Whatever knows a patient or a study (a file, the archive, an order) gives a `Known`.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from filmroom.archive import animals
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import STORED_AT, Level
from filmroom.archive.queries import Match, Query
from filmroom.archive.stations import CapturedStudies, CapturedStudy
from filmroom.capture import CaptureError, Exposure, Patient, Study
from filmroom.capture.animal import require_animal
from filmroom.capture.patient import species_of
from filmroom.dicom import part10, uids
from filmroom.dicom.dataset import read_dataset
from filmroom.dicom.scan import scan
from filmroom.dicom.values import number_key
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.limits import Limits
from filmroom.vet.attributes import reader_for
from filmroom.vet.clues import CLUE_TAGS, describe_scanned
from filmroom.workflows.station.entries import Entries, read, values_for
from filmroom.workflows.station.recalling import Recalled

PATIENT_FACTS = [attribute.keyword for attribute in STORED_AT[Level.PATIENT]]
_STUDY_FACTS = PATIENT_FACTS + [attribute.keyword for attribute in STORED_AT[Level.STUDY]]


@dataclass(frozen=True)
class Known:
    patient: Patient | None = None
    study: Study | None = None
    # For a study that is new here, but whose UID is settled.
    uid: str = ""
    last_series: int = 0
    # It is not written, but no other species may be.
    guessed_species: animals.Known | None = None
    # What a worklist entry asked for, by keyword.
    request: Mapping[str, str] = field(default_factory=dict)


def find_study(archive: Archive, reference: str) -> Known:
    """`reference` is an earlier file of the study, or its UID."""
    if os.path.lexists(reference):
        return _brought_up_to_date(archive, *_from_file(Path(reference), archive.limits))
    if not uids.is_well_formed(reference):
        raise NotFoundError(f"{reference!r} is neither a file nor a Study Instance UID")
    return known_by_uid(archive, reference)


def known_by_uid(archive: Archive, uid: str) -> Known:
    if captured := CapturedStudies(archive.database).get(uid):
        return _brought_up_to_date(
            archive, Study.from_attributes(captured.facts), captured.last_series
        )
    owners = _owners(archive, uid)
    if len(owners) > 1:
        raise CaptureError("this study UID is used for several patients; start a new study")
    return stored_study(archive, owners[0]["study_key"]) if owners else Known(uid=uid)


def stored_study(archive: Archive, study_key: str) -> Known:
    query = Query(Level.STUDY, exact={"study_key": [study_key]}, replaced=True)
    for facts in list(archive.index.find(query, _STUDY_FACTS)):
        recalled = Recalled.from_archive(archive, facts["patient_key"])
        study = Study.from_attributes(recalled.over(facts))
        patient = study.patient
        # The station also remembers what the index does not hold, such as the microchip.
        if captured := CapturedStudies(archive.database).get(study.uid):
            patient = patient.completed_by(Patient.from_attributes(recalled.over(captured.facts)))
        return Known(patient, study, guessed_species=recalled.guessed_species)
    raise NotFoundError("there is no such study")


def patient_facts(archive: Archive, patient_key: str) -> Match:
    query = Query(Level.PATIENT, exact={"patient_key": [patient_key]}, replaced=True)
    for facts in list(archive.index.find(query, PATIENT_FACTS)):
        return _recalled(archive, facts)
    raise NotFoundError("there is no such patient")


def search_patients(archive: Archive, text: str) -> list[Match]:
    found = list(archive.index.find(Query(Level.PATIENT, text=text, limit=20), PATIENT_FACTS))
    return [_recalled(archive, facts) for facts in found]


def by_keys(archive: Archive, *, patient: str, study: str) -> Known:
    """Either key of the archive, or neither."""
    if patient and study:
        raise FilmroomError("name a patient or a study, not both: a study has its patient")
    if study:
        return stored_study(archive, study)
    if not patient:
        return Known()
    return Known(
        Patient.from_attributes(patient_facts(archive, patient)),
        guessed_species=Recalled.from_archive(archive, patient).guessed_species,
    )


def study_for(known: Known, entries: Entries, exposure: Exposure) -> Study:
    """What is known, completed by what was typed."""
    patient = read(Patient, entries)
    if known.patient:
        if "teeth" not in entries:
            require_animal(known.patient)
        guess = known.guessed_species
        if guess and patient.species and species_of(patient.species) != species_of(guess.text):
            raise CaptureError(
                f"the species of {known.patient} is taken to be {guess.text} and not "
                f"{patient.species}, from {guess.origin}; if that is wrong, correct the study",
                "Patient.species",
            )
        patient = known.patient.completed_by(patient)
        # The archive holds people too, and only their teeth can be taken.
        if not patient.species and (guess or "teeth" not in entries):
            doubt = f"nothing says what species {patient} is"
            if guess:
                doubt = f"the species of {patient}, {guess.text}, is only inferred"
            raise CaptureError(f"{doubt}; give the species", "Patient.species")
    if known.study is None:
        settled = {"uid": known.uid, "began": exposure.acquired}
        return read(Study, entries, patient=patient, **{k: v for k, v in settled.items() if v})
    typed, accession = values_for(Study, entries), known.study.accession
    if accession and typed.get("accession", accession) != accession:
        raise CaptureError(f"this study's accession number is {accession}", "Study.accession")
    if known.request and known.study.began is None:
        typed["began"] = str(exposure.acquired or datetime.now())
    return Study.model_validate(dict(known.study) | typed | {"patient": patient})


def next_series(archive: Archive, study: Study, known: Known) -> int:
    """Claims the study for its patient, and a series number that no other process gets."""
    stored = Query(Level.SERIES, exact={"StudyInstanceUID": [study.uid]}, replaced=True)
    numbers = [_number(one["SeriesNumber"]) for one in archive.index.find(stored, ["SeriesNumber"])]
    for facts in _owners(archive, study.uid):
        Patient.from_attributes(_recalled(archive, facts)).completed_by(study.patient)
    recalled = _recalled_by_uid(archive, study.uid)

    def step(earlier: CapturedStudy | None) -> CapturedStudy:
        if earlier:
            facts = recalled.over(earlier.facts) if recalled else earlier.facts
            Patient.from_attributes(facts).completed_by(study.patient)
        last = max(known.last_series, earlier.last_series if earlier else 0, *numbers)
        return CapturedStudy(study.uid, study.attributes(), last + 1)

    return CapturedStudies(archive.database).advance(study.uid, step).last_series


def _owners(archive: Archive, uid: str) -> list[Match]:
    query = Query(Level.STUDY, exact={"StudyInstanceUID": [uid]})
    return list(archive.index.find(query, PATIENT_FACTS))


def _recalled(archive: Archive, facts: Mapping[str, str]) -> Match:
    return Recalled.from_archive(archive, facts["patient_key"]).over(facts)


def _recalled_by_uid(archive: Archive, uid: str) -> Recalled | None:
    owners = _owners(archive, uid)
    return Recalled.from_archive(archive, owners[0]["patient_key"]) if len(owners) == 1 else None


def _brought_up_to_date(
    archive: Archive, study: Study, last_series: int, own: Recalled | None = None
) -> Known:
    """A file or the station's record is older than the archive's corrections."""
    patient, guess = study.patient, None
    if recalled := _recalled_by_uid(archive, study.uid) or own:
        patient = Patient.from_attributes(recalled.over(patient.attributes()))
        guess = recalled.guessed_species
    return Known(patient, study, last_series=last_series, guessed_species=guess)


def _from_file(path: Path, limits: Limits) -> tuple[Study, int, Recalled]:
    try:
        with path.open("rb") as file:
            data = part10.read_file(file).data
            earlier = read_dataset(data, limits=limits, stop_before_pixels=True)
            # TruDR's block follows the pixels.
            clues = scan(data, CLUE_TAGS, limits=limits).values
        described = describe_scanned(clues, reader_for(earlier))
        study = Study.from_dataset(earlier)
    except (OSError, FilmroomError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise CaptureError(f"the study of {path} cannot be joined: {reason}") from error
    return (
        study,
        _number(str(earlier.get("SeriesNumber") or "")),
        Recalled.from_description(described),
    )


def _number(text: str) -> int:
    number = int(number_key(text) or 0)
    return number if 0 < number < 1 << 30 else 0
