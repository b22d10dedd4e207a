"""Corrections as people type them: checked, made, and followed by the measurements."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from filmroom.archive.animals import OF_PATIENT
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import UNIQUE_KEYS, Level
from filmroom.archive.corrections.log import Change, Kind, Signed
from filmroom.archive.corrections.values import OF_PATIENT as PATIENT_FACTS
from filmroom.archive.corrections.values import from_facts
from filmroom.archive.identity import describe_patient
from filmroom.archive.queries import Match, Query
from filmroom.capture import Patient
from filmroom.dicom.values import date_key
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.vet import Source
from filmroom.vet.corrections import normalise
from filmroom.workflows.reporting.desk import Desk
from filmroom.workflows.studies import Search, Study, image_key, search_studies

KEYWORDS = {
    "name": "PatientName",
    "id": "PatientID",
    "issuer": "IssuerOfPatientID",
    "birth_date": "PatientBirthDate",
    "sex": "PatientSex",
}
ANIMAL_FIELDS = tuple(name for name in OF_PATIENT if name not in ("sex", "animal_name"))
_MOST_FOUND = 20


@dataclass(frozen=True)
class Person:
    """A patient, human or not, with their newest studies."""

    studies: list[Study]
    study_count: int

    @property
    def facts(self) -> Match:
        return self.studies[0].facts

    @property
    def key(self) -> str:
        return self.facts["patient_key"]

    @property
    def terms(self) -> dict[str, str]:
        """What is known of the animal. The latest study that tells a thing counts."""
        return self._terms("{} (inferred)")

    def _terms(self, guess: str) -> dict[str, str]:
        known = {name: one for study in self.studies[::-1] for name, one in study.animal.items()}
        return dict.fromkeys(ANIMAL_FIELDS, "") | {
            name: guess.format(one.text) if one.source == Source.INFERRED else one.text
            for name, one in known.items()
            if name in ANIMAL_FIELDS
        }

    def as_typed(self) -> dict[str, str]:
        values = {name: self.facts[keyword] for name, keyword in KEYWORDS.items()}
        if day := date_key(values["birth_date"]):
            values["birth_date"] = f"{day[:4]}-{day[4:6]}-{day[6:]}"
        return values | self._terms("")


def get_patient(archive: Archive, key: str) -> Person:
    found = search_studies(archive, Search(patient_key=key)) if key else None
    if not (found and found.studies):
        raise NotFoundError("there is no such patient")
    return Person(found.studies, found.total)


def find_patients(archive: Archive, text: str, patient_id: str, but: str) -> list[Person]:
    """By the words of `text`; without any, those who have that ID."""
    exact = {} if text.strip() else {"PatientID": [patient_id] if patient_id else []}
    query = Query(Level.PATIENT, exact=exact, text=text, replaced=True, limit=_MOST_FOUND)
    keys = [facts["patient_key"] for facts in archive.index.find(query, ())]
    return [get_patient(archive, key) for key in keys if key != but]


def key_named(archive: Archive, noun: str, text: str) -> str:
    """A patient by key or ID, or a study by key or UID."""
    level, link = Level[noun.upper()], f"{noun}_key"
    for column in (link, UNIQUE_KEYS[level]):
        query = Query(level, exact={column: [text] if text else []}, replaced=True)
        found = list(archive.index.find(query, ["PatientName", "PatientBirthDate"]))
        if len(found) > 1:
            choices = "; ".join(f"{one[link]} for {describe_patient(one)}" for one in found[:10])
            raise FilmroomError(f"more than one {noun} has {text}. Give the key: {choices}")
        if found:
            return found[0][link]
    raise NotFoundError(f"there is no {noun} {text!r}")


def _checked(typed: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """Attributes by keyword, and the facts of an animal's description."""
    if unknown := typed.keys() - {*KEYWORDS, *ANIMAL_FIELDS}:
        raise FilmroomError(f"{min(unknown)!r} is not a detail of a patient")
    given = {name: text.strip() for name, text in typed.items() if name in KEYWORDS}
    if "^" not in given.get("name", "^"):  # as the pages show it
        given["name"] = given["name"].replace(", ", "^", 1)
    values = Patient.model_validate({n: text for n, text in given.items() if text}).attributes()
    return (
        {KEYWORDS[name]: values[KEYWORDS[name]] for name in given},
        {name: normalise(name, text) for name, text in typed.items() if name in ANIMAL_FIELDS},
    )


class Correcting:
    def __init__(self, archive: Archive, desk: Desk, by: Signed) -> None:
        self._archive, self._corrections, self._desk = archive, archive.corrections, desk
        self._by = by

    def edit(self, patient_key: str, typed: Mapping[str, str]) -> Change:
        """Only the details that are given. An empty one is taken away."""
        values, facts = _checked(typed)
        known = get_patient(self._archive, patient_key).facts
        for keyword, noun in (("PatientID", "ID"), ("PatientName", "name")):
            if known[keyword] and values.get(keyword) == "":
                raise FilmroomError(f"the {noun} can be changed, but not left empty")
        return self._followed(self._corrections.edit(patient_key, values, facts, self._by))

    def merge(self, patient_key: str, into: str, *, despite_differences: bool = False) -> Change:
        return self._followed(
            self._corrections.merge(
                patient_key, into, self._by, despite_differences=despite_differences
            )
        )

    def move(
        self, study_key: str, to: str | Mapping[str, str], *, keep_weight: bool = False
    ) -> Change:
        """To a patient's key, or to a new patient's details."""
        if not isinstance(to, str):
            values, facts = _checked({name: text for name, text in to.items() if text.strip()})
            if not (values.get("PatientName") and values.get("PatientID")):
                raise FilmroomError("a new patient needs a name and an ID")
            if facts.keys() - {"species", "breed", "owner"}:
                raise FilmroomError("add neutering or a microchip by an edit, after the move")
            if facts and "species" not in facts:
                raise FilmroomError("give the species too; only an animal has an owner or a breed")
            described = from_facts(facts, dict.fromkeys(PATIENT_FACTS, ""))
            to = values | {name: text for name, text in described.items() if name in PATIENT_FACTS}
        return self._followed(
            self._corrections.move(study_key, to, self._by, keep_weight=keep_weight)
        )

    def serve(self, study_key: str, image_keys: Collection[str]) -> Change:
        held = Query(Level.IMAGE, exact={"study_key": [study_key]}, replaced=True)
        objects = {image_key(one): one.key for one in self._archive.index.instances(held)}
        keys = [objects.get(key, "") for key in image_keys]
        return self._archive.review.serve(study_key, keys, self._by)

    def undo(self, number: int) -> Change:
        return self._followed(self._corrections.undo(number, self._by))

    def _followed(self, change: Change) -> Change:
        """Reference values rest on the species and the breed."""
        if change.kind in (Kind.EDIT, Kind.MERGE, Kind.MOVE):
            keys = (change.target, *change.content.get("patients", [change.subject]))
            for key in dict.fromkeys(map(self._corrections.patient_meant_by, keys)):
                self._desk.renew_measurements(key, self._by.author)
        return change
