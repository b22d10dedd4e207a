"""The page of a mount, which works through the API, and the tooth chart."""

from fastapi import APIRouter, Request, Response

from filmroom.archive.accounts import Role
from filmroom.dental import Tooth
from filmroom.errors import FilmroomError, NotFoundError, raise_if_outage
from filmroom.film.layout import FILM_SIZES
from filmroom.film.options import USUAL_FILM
from filmroom.web.access import allow
from filmroom.web.dental.models import MountFilm, RankedLayout, StudyMount
from filmroom.web.failures import form_again
from filmroom.web.rendering import redirect, render_page
from filmroom.web.site import CurrentSite
from filmroom.workflows.dental.arranging import ranked
from filmroom.workflows.dental.chart import charts_for, find_history, teeth_of
from filmroom.workflows.dental.opening import open_mount
from filmroom.workflows.dental.visit import Visit, dental_studies, find_patient
from filmroom.workflows.sending import saved_peers

router = APIRouter(include_in_schema=False)

# As seen facing the patient: the upper row, then the lower.
_QUADRANTS = (1, 2, 4, 3)


@router.get("/studies/{study_key}/mount")
@allow(Role.VIEWER, page=True)
def mount_page(
    request: Request, site: CurrentSite, study_key: str, version: str = "", beside: str = ""
) -> Response:
    visit = Visit(site.archive, study_key)
    if not (visit.images or visit.versions):
        return redirect(f"/studies/{visit.study.key}")
    studies = dental_studies(site.archive, visit.study.facts["patient_key"])
    visits = [one for one in studies if one["study_key"] != study_key]
    if beside and beside not in (one["study_key"] for one in visits):
        raise NotFoundError("this patient has no such other visit with intra-oral images")
    try:
        mount = StudyMount.of(visit, open_mount(visit, version))
        layouts = [RankedLayout.of(one) for one in ranked(visit)] if visit.images else []
    except FilmroomError as error:
        raise_if_outage(error)
        # The study list leads here, so the way on to the images must stay open.
        return form_again(request, "no_mount.html", error, study=visit.study)
    other = Visit(site.archive, beside) if beside else None
    return render_page(
        request,
        "mount.html",
        study=visit.study,
        layouts=layouts,
        mount=mount,
        visits=visits,
        other=other and other.study,
        beside=other and StudyMount.of(other, open_mount(other)),
        peers=saved_peers(site.archive),
        film_sizes=FILM_SIZES,
        film=USUAL_FILM,
    )


@router.get("/patients/{patient_key}/teeth")
@allow(Role.VIEWER, page=True)
def tooth_chart(
    request: Request, site: CurrentSite, patient_key: str, chart: str = "", tooth: int | None = None
) -> Response:
    latest, history = (
        find_patient(site.archive, patient_key),
        find_history(site.archive, patient_key),
    )
    chosen, charts = (
        None if tooth is None else Tooth(tooth),
        charts_for(history, latest.term("species")),
    )
    wanted = {chosen} if chosen else set(history.films)
    chart = chart or max(charts, key=lambda name: len(wanted.intersection(teeth_of(name))))
    teeth = teeth_of(chart)
    quadrants = [[one for one in teeth if one.quadrant == number] for number in _QUADRANTS]
    return render_page(
        request,
        "teeth.html",
        patient=latest.facts,
        history=history,
        charts=charts,
        chart=chart,
        quadrants=[row if row[0].side == "left" else row[::-1] for row in quadrants],
        columns=max(one.place for one in teeth),
        tooth=chosen,
        film_of=lambda sighting: MountFilm.of(sighting.visit, sighting.mounted),
    )
