"""Editing a patient, merging two, and moving a study."""

from collections.abc import Mapping

from fastapi import APIRouter, Request, Response

from filmroom import vet
from filmroom.archive.accounts import Role
from filmroom.archive.archive import Archive
from filmroom.web.access import allow
from filmroom.web.corrections.acting import Typed, attempt, correcting
from filmroom.web.rendering import render_page
from filmroom.web.site import CurrentSite
from filmroom.workflows.corrections.correcting import (
    ANIMAL_FIELDS,
    KEYWORDS,
    find_patients,
    get_patient,
)
from filmroom.workflows.studies import get_study

router = APIRouter(include_in_schema=False)

_FIELDS = (*KEYWORDS, *ANIMAL_FIELDS)


def _edit_values(archive: Archive, key: str, typed: Mapping[str, str]) -> dict[str, object]:
    patient = get_patient(archive, key)
    now = patient.as_typed()
    return {
        "patient": patient,
        "typed": now | {f"was.{name}": text for name, text in now.items()} | dict(typed),
        "species": vet.all_species(),
    }


@router.get("/patients/{patient_key}/edit")
@allow(Role.CLINICIAN, page=True)
def edit_form(request: Request, site: CurrentSite, patient_key: str) -> Response:
    values = _edit_values(site.archive, patient_key, {})
    return render_page(request, "patient_edit.html", status=200, **values)


@router.post("/patients/{patient_key}/edit")
@allow(Role.CLINICIAN, page=True)
def edit(request: Request, site: CurrentSite, patient_key: str, typed: Typed) -> Response:
    def act() -> str:
        # Only what this user changed, so that a page left open undoes nobody's correction.
        changed = {n: typed[n] for n in _FIELDS if n in typed and typed[n] != typed.get(f"was.{n}")}
        correcting(request, typed.get("reason", "")).edit(patient_key, changed)
        return f"/patients/{patient_key}?done=corrected"

    return attempt(
        request, act, "patient_edit.html", lambda: _edit_values(site.archive, patient_key, typed)
    )


def _merge_values(archive: Archive, key: str, typed: Mapping[str, str]) -> dict[str, object]:
    patient, into = get_patient(archive, key), typed.get("into", "")
    found = [] if into else find_patients(archive, typed["q"], patient.facts["PatientID"], key)
    return {
        "patient": patient,
        "typed": typed,
        "found": found,
        "target": get_patient(archive, into) if into else None,
        "differences": archive.corrections.differences(key, into) if into else [],
    }


@router.get("/patients/{patient_key}/merge")
@allow(Role.CLINICIAN, page=True)
def merge_form(
    request: Request, site: CurrentSite, patient_key: str, q: str = "", into: str = ""
) -> Response:
    values = _merge_values(site.archive, patient_key, {"q": q, "into": into})
    return render_page(request, "patient_merge.html", status=200, **values)


@router.post("/patients/{patient_key}/merge")
@allow(Role.CLINICIAN, page=True)
def merge(request: Request, site: CurrentSite, patient_key: str, typed: Typed) -> Response:
    def act() -> str:
        change = correcting(request, typed.get("reason", "")).merge(
            patient_key, typed.get("into", ""), despite_differences="despite" in typed
        )
        return f"/patients/{change.target}?done=corrected"

    def values() -> dict[str, object]:
        return _merge_values(site.archive, patient_key, typed | {"q": ""})

    return attempt(request, act, "patient_merge.html", values)


def _move_values(archive: Archive, key: str, typed: Mapping[str, str]) -> dict[str, object]:
    study, to = get_study(archive, key), typed.get("to", "")
    patient = get_patient(archive, study.facts["patient_key"])
    text, own_id = typed.get("q", ""), patient.facts["PatientID"]
    return {
        "study": study,
        "patient": patient,
        "typed": typed,
        "found": [] if to else find_patients(archive, text, own_id, patient.key),
        "target": get_patient(archive, to) if to else None,
        "species": vet.all_species(),
    }


@router.get("/studies/{study_key}/move")
@allow(Role.CLINICIAN, page=True)
def move_form(
    request: Request, site: CurrentSite, study_key: str, q: str = "", to: str = ""
) -> Response:
    values = _move_values(site.archive, study_key, {"q": q, "to": to})
    return render_page(request, "study_move.html", status=200, **values)


@router.post("/studies/{study_key}/move")
@allow(Role.CLINICIAN, page=True)
def move(request: Request, site: CurrentSite, study_key: str, typed: Typed) -> Response:
    def act() -> str:
        to = typed.get("to") or {name: typed[name] for name in _FIELDS if name in typed}
        user = correcting(request, typed.get("reason", ""))
        user.move(study_key, to, keep_weight="keep_weight" in typed)
        return f"/studies/{study_key}?done=corrected"

    return attempt(
        request, act, "study_move.html", lambda: _move_values(site.archive, study_key, typed)
    )
