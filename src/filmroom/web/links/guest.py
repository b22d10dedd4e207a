"""The page that a link opens.

Its secret follows the `#`, which browsers put in no request and no Referer. The page's script
posts it once, for a cookie that is sent to this link's addresses alone.
"""

from fastapi import APIRouter, Request, Response
from markupsafe import Markup
from starlette.exceptions import HTTPException

from filmroom.archive.audit import Action, Outcome
from filmroom.archive.audit_entry import acting_as
from filmroom.dental.display.model import DISPLAY_CLASS
from filmroom.web import viewer
from filmroom.web.access import ANYONE, allow
from filmroom.web.audit.recording import actor_of
from filmroom.web.cookies import write_cookie
from filmroom.web.links.reach import INCOMPLETE, enter
from filmroom.web.pages.forms import Field
from filmroom.web.pages.reports import stored_html
from filmroom.web.rendering import render_page
from filmroom.web.site import CurrentSite, site_of, visit_of
from filmroom.workflows.reporting.casefile import Casefile
from filmroom.workflows.reporting.listing import list_reports
from filmroom.workflows.studies import get_series

router = APIRouter(include_in_schema=False)


@router.get("/shared/{link_id}")
@allow(ANYONE, page=True)
def shared_study(request: Request, site: CurrentSite, link_id: str) -> Response:
    try:
        link = enter(request, link_id)
    except HTTPException:
        if ended := visit_of(request).link:
            with acting_as(actor_of(request)):
                site.archive.audit.note(Action.VIEW, study=ended.study_key, outcome=Outcome.REFUSED)
        raise
    if not link:
        return render_page(request, "shared_opening.html", incomplete=INCOMPLETE)
    archive = site_of(request).archive
    archive.links.count_opening(link)
    with acting_as(actor_of(request)):
        archive.audit.note(Action.VIEW, study=link.study_key)
    casefile = Casefile(archive, link.study_key)
    has_display = any(one.sop_class == DISPLAY_CLASS for one in casefile.instances)
    return render_page(
        request,
        "shared.html",
        study=casefile.study,
        practice=archive.stationery.letterhead(),
        all_series=[one for one in get_series(archive, link.study_key) if one.images],
        shots=archive.animals.of_study(link.study_key).images,
        reports=[
            (one.instance, Markup(stored_html(casefile, one, f"/shared/{link.id}")))
            for one in list_reports(casefile)
        ],
        has_mount=casefile.study.is_intra_oral or has_display,
        has_viewer=viewer.is_built(),
    )


@router.post("/shared/{link_id}", status_code=204)
@allow(ANYONE)
def present_secret(
    request: Request, response: Response, site: CurrentSite, link_id: str, secret: Field = ""
) -> None:
    if not (link := site.archive.links.opened_by(link_id, secret)):
        site.archive.audit.note(Action.SIGN_IN, detail="A wrong link", outcome=Outcome.REFUSED)
        raise HTTPException(403, INCOMPLETE)
    write_cookie(request, response, "link", secret, path=f"/shared/{link.id}")
