"""A patient's timeline."""

from fastapi import APIRouter, Request, Response

from filmroom.archive.accounts import Role
from filmroom.errors import NotFoundError
from filmroom.web import viewer
from filmroom.web.access import allow
from filmroom.web.plots import plot
from filmroom.web.rendering import redirect, render_page
from filmroom.web.site import CurrentSite
from filmroom.workflows.dental.visit import dental_studies
from filmroom.workflows.reporting.trends import find_trends
from filmroom.workflows.studies import Search, search_studies

router = APIRouter(include_in_schema=False)


@router.get("/patients/{patient_key}")
@allow(Role.VIEWER, page=True)
def timeline(request: Request, site: CurrentSite, patient_key: str, page: int = 1) -> Response:
    found = search_studies(site.archive, Search(patient_key=patient_key), page)
    if not found.studies:
        if (meant := site.archive.corrections.patient_meant_by(patient_key)) != patient_key:
            return redirect(f"/patients/{meant}")
        raise NotFoundError("there is no such patient")
    history = find_trends(site.archive, patient_key)
    return render_page(
        request,
        "patient.html",
        found=found,
        has_viewer=viewer.is_built(),
        has_teeth=bool(dental_studies(site.archive, patient_key)),
        trends=[(trend, plot(trend)) for trend in history.trends],
        unread=history.unread,
    )
