"""The JSON API for the review, corrections and the bin."""

import datetime
from typing import Annotated, Self

from fastapi import Query, Request
from pydantic import BaseModel, Field

from filmroom.archive.accounts import Role
from filmroom.archive.corrections import log
from filmroom.errors import FilmroomError
from filmroom.web.access import allow
from filmroom.web.api.routing import Body, new_router
from filmroom.web.corrections.acting import correcting, signed
from filmroom.web.site import CurrentSite

router = new_router("corrections")


class Change(BaseModel):
    id: int
    kind: log.Kind
    summary: str
    patient_key: str = Field(description="The patient edited, merged into or moved to.")
    author: str
    reason: str
    made_at: datetime.datetime
    undone_by: str
    undo_reason: str
    undone_at: datetime.datetime | None
    can_be_undone: bool

    @classmethod
    def of(cls, change: log.Change) -> Self:
        return cls.model_validate(change.as_json())


class ReviewCase(BaseModel):
    key: str = Field(description="Changes when a flag is added.")
    kind: str
    patient_key: str
    study_key: str | None
    details: list[str]


class Deletion(BaseModel):
    change: Change = Field(description="Undo it to restore what it deleted.")
    instance_count: int
    size: int


class Reasoned(Body):
    reason: str = ""


class NewPatient(Body):
    name: str | None = Field(None, description="As in DICOM: Family^Given.")
    id: str | None = None
    issuer: str | None = None
    birth_date: str | None = Field(None, description="YYYY-MM-DD.")
    sex: str | None = Field(None, description="M, F or O.")
    species: str | None = None
    breed: str | None = None
    owner: str | None = None


class PatientEdit(NewPatient, Reasoned):
    """What is left out stays as it is, and an empty text takes a detail away."""

    neutered: str | None = None
    microchip: str | None = None


class Merge(Reasoned):
    into: str = Field(description="The key of the patient who stays.")
    despite_differences: bool = Field(False, description="Of species, sex or microchip.")


class Move(Reasoned):
    to: str | NewPatient = Field(description="A patient's key, or a new patient.")
    keep_weight: bool = Field(False, description="The study's weight and size are this patient's.")


class Choice(Reasoned):
    instances: list[str] = Field(description="The keys of the versions to serve.")


class Emptying(Reasoned):
    deletions: list[int] = Field(description="The ids of the changes in /api/bin to erase.")


class Emptied(BaseModel):
    instance_count: int


@router.get("/review")
@allow(Role.CLINICIAN)
def list_review_cases(site: CurrentSite) -> list[ReviewCase]:
    """The flags that wait for a person, newest first."""
    return [ReviewCase.model_validate(case.as_json()) for case in site.archive.review.cases()]


@router.post("/review/{case_key}/reviewed")
@allow(Role.CLINICIAN)
def mark_reviewed(
    request: Request, site: CurrentSite, case_key: str, body: Reasoned | None = None
) -> Change:
    by = signed(request, body.reason if body else "")
    return Change.of(site.archive.review.mark(case_key, by))


@router.post("/studies/{study_key}/serve")
@allow(Role.CLINICIAN)
def serve_versions(request: Request, study_key: str, choice: Choice) -> Change:
    return Change.of(correcting(request, choice.reason).serve(study_key, choice.instances))


@router.patch("/patients/{patient_key}")
@allow(Role.CLINICIAN)
def edit_patient(request: Request, patient_key: str, edit: PatientEdit) -> Change:
    """The patient's key stays the same."""
    typed = edit.model_dump(exclude={"reason"}, exclude_none=True)
    return Change.of(correcting(request, edit.reason).edit(patient_key, typed))


@router.post("/patients/{patient_key}/merge")
@allow(Role.CLINICIAN)
def merge_patient(request: Request, patient_key: str, merge: Merge) -> Change:
    return Change.of(
        correcting(request, merge.reason).merge(
            patient_key, merge.into, despite_differences=merge.despite_differences
        )
    )


@router.post("/studies/{study_key}/move")
@allow(Role.CLINICIAN)
def move_study(request: Request, study_key: str, move: Move) -> Change:
    """The study's key stays the same."""
    to = move.to if isinstance(move.to, str) else move.to.model_dump(exclude_none=True)
    user = correcting(request, move.reason)
    return Change.of(user.move(study_key, to, keep_weight=move.keep_weight))


@router.get("/corrections")
@allow(Role.CLINICIAN)
def list_corrections(
    site: CurrentSite, patient: str = "", page: Annotated[int, Query(ge=1, le=1_000_000)] = 1
) -> list[Change]:
    """Newest first, 100 to a page. `patient` is a key."""
    changes = site.archive.corrections.history(patient, limit=100, offset=(page - 1) * 100)
    return list(map(Change.of, changes))


@router.post("/corrections/{number}/undo")
@allow(Role.CLINICIAN)
def undo_correction(request: Request, number: int, body: Reasoned | None = None) -> Change:
    return Change.of(correcting(request, body.reason if body else "").undo(number))


@router.delete("/studies/{study_key}")
@allow(Role.CLINICIAN)
def delete_study(request: Request, site: CurrentSite, study_key: str, reason: str = "") -> Change:
    """Puts it in the bin."""
    return Change.of(site.archive.bin.put(study_key, signed(request, reason)))


@router.delete("/studies/{study_key}/series/{series_uid}")
@allow(Role.CLINICIAN)
def delete_series(
    request: Request, site: CurrentSite, study_key: str, series_uid: str, reason: str = ""
) -> Change:
    by = signed(request, reason)
    return Change.of(site.archive.bin.put(study_key, by, series_uid=series_uid))


@router.delete("/studies/{study_key}/instances/{instance_key}")
@allow(Role.CLINICIAN)
def delete_instance(
    request: Request, site: CurrentSite, study_key: str, instance_key: str, reason: str = ""
) -> Change:
    return Change.of(site.archive.bin.put(study_key, signed(request, reason), image=instance_key))


@router.get("/bin")
@allow(Role.CLINICIAN)
def list_bin(site: CurrentSite) -> list[Deletion]:
    return [Deletion.model_validate(one.as_json()) for one in site.archive.bin.contents()]


@router.post("/bin/empty")
@allow(Role.ADMIN)
def empty_bin(request: Request, site: CurrentSite, emptying: Emptying) -> Emptied:
    """Erases them for good. Naming them is the confirmation."""
    if not emptying.deletions:
        raise FilmroomError("name the deletions to erase")
    by = signed(request, emptying.reason)
    return Emptied(instance_count=site.archive.bin.empty(emptying.deletions, by))
