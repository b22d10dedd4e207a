"""The page on which images and a layout are picked. It works through the API."""

from fastapi import APIRouter, Request, Response

from filmroom.archive.accounts import Role
from filmroom.film.layout import FILM_SIZES, film_size_id
from filmroom.film.options import USUAL_FILM
from filmroom.web.access import allow
from filmroom.web.rendering import render_page
from filmroom.web.site import CurrentSite
from filmroom.workflows.sending import saved_peers
from filmroom.workflows.studies import get_series, get_study

router = APIRouter(include_in_schema=False)


@router.get("/studies/{study_key}/print")
@allow(Role.VIEWER, page=True)
def print_page(request: Request, site: CurrentSite, study_key: str, image: str = "") -> Response:
    archive = site.archive
    return render_page(
        request,
        "print.html",
        study=get_study(archive, study_key),
        all_series=[series for series in get_series(archive, study_key) if series.images],
        animal=archive.animals.of_study(study_key),
        chosen=image,
        printers=saved_peers(archive),
        sizes=FILM_SIZES,
        paper=film_size_id(archive.settings.paper),
        film=USUAL_FILM,
    )
