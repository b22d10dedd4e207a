"""The inbox, and the page on which a film is filed."""

from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query, Request, Response
from pydantic import ConfigDict

from filmroom.archive.accounts import Role
from filmroom.archive.archive import Archive
from filmroom.archive.films import Films, Part, State
from filmroom.dicom.values import display_name
from filmroom.errors import FilmroomError
from filmroom.web.access import allow
from filmroom.web.failures import form_again
from filmroom.web.inbox.api import FilmPatient
from filmroom.web.rendering import destination, redirect, render_page
from filmroom.web.site import CurrentSite
from filmroom.web.station.captures import known_patient
from filmroom.workflows.inbox import filing, keeping, listing, subjects
from filmroom.workflows.station import joining

router = APIRouter(prefix="/films", include_in_schema=False)


class _FilingForm(FilmPatient):
    model_config = ConfigDict(extra="ignore")

    patient: str = ""
    study: str = ""
    description: str = ""


@router.get("")
@allow(Role.CLINICIAN, page=True)
def inbox_page(
    request: Request,
    site: CurrentSite,
    state: State = State.WAITING,
    page: int = 1,
    study: str = "",
) -> Response:
    found = listing.list_films(site.archive, state, page, study)
    where = destination(request)
    return render_page(request, "films.html", status=200, found=found, state=state, where=where)


@router.get("/{key}")
@allow(Role.CLINICIAN, page=True)
def film_page(
    request: Request,
    site: CurrentSite,
    key: str,
    q: Annotated[str, Query(max_length=200)] = "",
    patient: str = "",
) -> Response:
    values = _film_values(site.archive, key, _FilingForm(patient=patient), q)
    return render_page(request, "film.html", status=200, **values)


@router.get("/{key}/picture")
@allow(Role.CLINICIAN)
def film_picture(
    site: CurrentSite, key: str, size: Literal["thumbnail", "screen"] = "screen"
) -> Response:
    part = Part.THUMBNAIL if size == "thumbnail" else Part.PICTURE
    return Response(Films(site.archive).read(key, part), media_type="image/png")


@router.post("/{key}/file")
@allow(Role.CLINICIAN, page=True)
def file_from_page(
    request: Request, site: CurrentSite, key: str, form: Annotated[_FilingForm, Form()]
) -> Response:
    choice = filing.Choice(
        patient="" if form.study else form.patient,
        study=form.study,
        new_patient=form.model_dump(include=set(FilmPatient.model_fields)),
        description=form.description,
    )
    try:
        filing.file_film(site.archive, key, choice)
    except FilmroomError as error:
        return form_again(request, "film.html", error, **_film_values(site.archive, key, form))
    return redirect(f"/films/{key}")


@router.post("/{key}/discard")
@allow(Role.CLINICIAN, page=True)
def discard_from_page(site: CurrentSite, key: str) -> Response:
    keeping.set_discarded(site.archive, key, True)
    return redirect(f"/films/{key}")


@router.post("/{key}/restore")
@allow(Role.CLINICIAN, page=True)
def restore_from_page(site: CurrentSite, key: str) -> Response:
    keeping.set_discarded(site.archive, key, False)
    return redirect(f"/films/{key}")


@router.post("/{key}/delete")
@allow(Role.ADMIN, page=True)
def delete_from_page(site: CurrentSite, key: str) -> Response:
    keeping.erase_film(site.archive, key)
    return redirect("/films?state=discarded&done=removed")


def _film_values(archive: Archive, key: str, form: _FilingForm, q: str = "") -> dict[str, object]:
    chosen, film = form.patient, Films(archive).get(key)
    facts = joining.patient_facts(archive, chosen) if chosen else None
    return {
        "film": film,
        "form": form,
        "q": q,
        "matches": [known_patient(one) for one in joining.search_patients(archive, q)] if q else [],
        "patient": facts and known_patient(facts),
        "facts": facts,
        "owner": facts and display_name(facts["ResponsiblePerson"]),
        "unnamed": facts and filing.text_omits(film, facts["PatientName"]),
        "studies": subjects.studies_of(archive, chosen) if chosen else [],
    }
