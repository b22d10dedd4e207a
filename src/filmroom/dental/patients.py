"""A mount is of one patient, and a patient ID alone does not tell who that is."""

from collections.abc import Sequence
from itertools import combinations

from filmroom.dental.films import Film, Patient
from filmroom.dicom.values import display_name, name_groups
from filmroom.errors import FilmroomError
from filmroom.words import day_text


class MixedPatientsError(FilmroomError, ValueError):
    """The images are not all of one patient."""


def check_one_patient(films: Sequence[Film]) -> None:
    distinct = {(film.patient, film.species, film.study_uid): film for film in films}
    for one, other in combinations(distinct.values(), 2):
        if difference := _difference(one, other):
            raise MixedPatientsError(
                f"A mount is of one patient, but these images are of {_described(one.patient)} "
                f"and {_described(other.patient)}: {difference}. "
                "Mount each patient's images by themselves."
            )


def check_shown_patient(patient: Patient, films: Sequence[Film]) -> None:
    """A display names its own patient. A fact that it or a film leaves out contradicts nothing."""
    for film in films:
        facts = zip(_identity(patient), _identity(film.patient), strict=True)
        if any(ours and theirs and ours != theirs for ours, theirs in facts):
            raise MixedPatientsError(
                f"The display is of {_described(patient)}, "
                f"but it shows an image of {_described(film.patient)}."
            )


def _identity(patient: Patient) -> tuple[str, ...]:
    return patient.id, _name(patient.name), patient.birth_date, patient.issuer


def _difference(one: Film, other: Film) -> str:
    a, b = one.patient, other.patient
    if a.id != b.id:
        return "the patient IDs differ"
    if _name(a.name) != _name(b.name):
        return "the names differ"
    optional = {
        "birth dates": (a.birth_date, b.birth_date),
        "issuers of the ID": (a.issuer, b.issuer),
        "species": (one.species, other.species),
    }
    if not a.id:
        optional["owners"] = _name(a.owner), _name(b.owner)
    for facts, (first, second) in optional.items():
        if first and second and first != second:
            return f"the {facts} differ"
    is_known = a.id or all((a.name, a.birth_date, b.birth_date, a.owner, b.owner))
    if not is_known and one.study_uid != other.study_uid:
        return "the studies differ, and no ID says that they are of one patient"
    return ""


def _name(name: str) -> str:
    return next(filter(None, name_groups(name)), "")


def _described(patient: Patient) -> str:
    day = patient.birth_date
    facts = [f"ID {patient.id}" if patient.id else "no ID"]
    facts += [f"born {day_text(day)}"] if day else []
    return f"{display_name(patient.name) or 'a patient without a name'} ({', '.join(facts)})"
