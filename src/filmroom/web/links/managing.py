"""Making, listing and revoking links, on pages and through the API."""

import datetime
from typing import Annotated, Literal, Self

from fastapi import APIRouter, Form, Request, Response
from pydantic import BaseModel, Field

from filmroom.archive.accounts import Role
from filmroom.archive.links import MOST_DAYS, USUAL_DAYS, Link
from filmroom.errors import FilmroomError
from filmroom.web.access import allow
from filmroom.web.api.routing import Body, new_router
from filmroom.web.failures import form_again
from filmroom.web.rendering import redirect, render_page
from filmroom.web.site import CurrentSite, Site
from filmroom.workflows.linking import NewLink, list_links, make_link
from filmroom.workflows.studies import get_study

pages, api = APIRouter(include_in_schema=False), new_router("links")


class LinkTerms(Body):
    recipient: str = Field(description="Whom it is for. The audit trail names its holder so.")
    days: int = Field(USUAL_DAYS, description=f"Until it expires; at most {MOST_DAYS}.")
    download: bool = False


class StudyLink(BaseModel):
    id: int
    study_key: str
    recipient: str
    download: bool
    state: Literal["open", "expired", "revoked"]
    created_by: str
    created_at: datetime.datetime
    expires_at: datetime.datetime
    revoked_at: datetime.datetime | None
    openings: int
    opened_at: datetime.datetime | None = Field(description="The latest opening.")

    @classmethod
    def of(cls, link: Link, **more: object) -> Self:
        return cls.model_validate(vars(link) | {"state": link.state} | more)


class MadeLink(StudyLink):
    url: str = Field(description="It holds the secret, and cannot be shown again.")
    warning: str = Field(description="Why the recipient may be unable to reach it.")


def _make(request: Request, site: Site, study_key: str, terms: LinkTerms) -> NewLink:
    return make_link(
        site.archive, study_key, terms.recipient, terms.days, terms.download, str(request.base_url)
    )


def _of_study(site: Site, study_key: str) -> dict[str, object]:
    return {
        "study": get_study(site.archive, study_key),
        "listed": list_links(site.archive, study_key=study_key, ended=True),
        "most_days": MOST_DAYS,
        "terms": LinkTerms(recipient="", days=USUAL_DAYS),
    }


@pages.get("/links")
@allow(Role.CLINICIAN, page=True)
def link_list(request: Request, site: CurrentSite, ended: bool = False) -> Response:
    listed = list_links(site.archive, ended=ended)
    return render_page(request, "links.html", study=None, listed=listed, ended=ended)


@pages.get("/studies/{study_key}/links")
@allow(Role.CLINICIAN, page=True)
def study_links(request: Request, site: CurrentSite, study_key: str) -> Response:
    return render_page(request, "links.html", status=200, **_of_study(site, study_key))


@pages.post("/studies/{study_key}/links")
@allow(Role.CLINICIAN, page=True)
def make_from_page(
    request: Request,
    site: CurrentSite,
    study_key: str,
    recipient: Annotated[str, Form()] = "",
    days: Annotated[int, Form()] = USUAL_DAYS,
    download: Annotated[bool, Form()] = False,
) -> Response:
    terms = LinkTerms(recipient=recipient, days=days, download=download)
    try:
        made = _make(request, site, study_key, terms)
    except FilmroomError as error:
        values = _of_study(site, study_key) | {"terms": terms}
        return form_again(request, "links.html", error, **values)
    return render_page(request, "links.html", status=200, made=made, **_of_study(site, study_key))


@pages.post("/links/{link_id}/revoke")
@allow(Role.CLINICIAN, page=True)
def revoke_from_page(
    site: CurrentSite, link_id: int, in_study: Annotated[bool, Form()] = False
) -> Response:
    link = site.archive.links.revoke(link_id)
    return redirect(f"{f'/studies/{link.study_key}' * in_study}/links?done=link-revoked")


@api.get("/links")
@allow(Role.CLINICIAN)
def list_study_links(
    site: CurrentSite, study_key: str = "", ended: bool = False
) -> list[StudyLink]:
    """The open ones, newest first. With `ended`, the latest expired and revoked ones follow."""
    return [StudyLink.of(one) for one in site.archive.links.list(study_key=study_key, ended=ended)]


@api.post("/studies/{study_key}/links", status_code=201)
@allow(Role.CLINICIAN)
def create_link(request: Request, site: CurrentSite, study_key: str, terms: LinkTerms) -> MadeLink:
    made = _make(request, site, study_key, terms)
    return MadeLink.of(made.link, url=made.url, warning=made.warning)


@api.delete("/links/{link_id}", status_code=204)
@allow(Role.CLINICIAN)
def revoke_link(site: CurrentSite, link_id: int) -> None:
    site.archive.links.revoke(link_id)
