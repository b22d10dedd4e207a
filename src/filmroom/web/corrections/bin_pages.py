"""Deleting, and the bin."""

from fastapi import APIRouter, Request, Response

from filmroom.archive.accounts import Role
from filmroom.errors import FilmroomError
from filmroom.web.access import allow
from filmroom.web.corrections.acting import signed
from filmroom.web.pages.forms import Field
from filmroom.web.rendering import redirect, render_page
from filmroom.web.site import CurrentSite
from filmroom.workflows.studies import get_instance, get_series, get_study

router = APIRouter(include_in_schema=False)


@router.get("/studies/{study_key}/delete")
@allow(Role.CLINICIAN, page=True)
def delete_form(request: Request, site: CurrentSite, study_key: str, image: str = "") -> Response:
    return render_page(
        request,
        "study_delete.html",
        study=get_study(site.archive, study_key),
        all_series=get_series(site.archive, study_key),
        image=get_instance(site.archive, study_key, image) if image else None,
    )


@router.post("/studies/{study_key}/delete")
@allow(Role.CLINICIAN, page=True)
def delete(
    request: Request, site: CurrentSite, study_key: str, what: Field = "", reason: Field = ""
) -> Response:
    """`what` is `study`, `series UID` or `image KEY`."""
    level, _, name = what.partition(" ")
    if what != "study" and not (level in ("series", "image") and name):
        raise FilmroomError("choose what to delete")
    site.archive.bin.put(
        study_key,
        signed(request, reason),
        series_uid=name * (level == "series"),
        image=name * (level == "image"),
    )
    return redirect("/bin?done=deleted")


@router.get("/bin")
@allow(Role.CLINICIAN, page=True)
def contents(request: Request, site: CurrentSite) -> Response:
    return render_page(request, "bin.html", deletions=site.archive.bin.contents(), emptying=False)


@router.get("/bin/empty")
@allow(Role.ADMIN, page=True)
def confirm_emptying(request: Request, site: CurrentSite) -> Response:
    return render_page(request, "bin.html", deletions=site.archive.bin.contents(), emptying=True)


@router.post("/bin/empty")
@allow(Role.ADMIN, page=True)
def empty(
    request: Request, site: CurrentSite, deletions: Field = "", sure: Field = "", reason: Field = ""
) -> Response:
    if not sure:
        raise FilmroomError("tick the box to confirm; nothing was erased")
    numbers = [int(word) for word in deletions.split() if word.isdecimal() and len(word) < 19]
    site.archive.bin.empty(numbers, signed(request, reason))
    return redirect("/bin?done=emptied")
