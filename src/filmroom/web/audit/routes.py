"""The audit trail's page, its API and its CSV."""

import datetime
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field

from filmroom.archive.accounts import Role
from filmroom.archive.audit_entry import Action, Entrance, Outcome
from filmroom.errors import FilmroomError, StorageError
from filmroom.web.access import allow
from filmroom.web.api.routing import files, new_router, saved_as
from filmroom.web.failures import form_again
from filmroom.web.rendering import render_page
from filmroom.web.site import CurrentSite
from filmroom.web.streams import streamed
from filmroom.workflows.trail import Question, csv_chunks, open_trail, plain_values

pages, api = APIRouter(include_in_schema=False), new_router("audit")

_PAGE_SIZE = 100
_Asked = Annotated[Question, Depends()]
_Before = Annotated[int | None, Query(ge=0, lt=1 << 63, description="An earlier answer's `next`.")]


class AuditEntry(BaseModel):
    id: int
    time: datetime.datetime
    who: str
    entrance: Entrance
    address: str
    action: Action
    outcome: Outcome
    detail: str
    patient_key: str
    patient_id: str
    patient_name: str = Field(description="As it was then, like the ID and the study's label.")
    study_key: str
    study_uid: str
    study_label: str


class AuditEntries(BaseModel):
    entries: list[AuditEntry]
    next: int | None = Field(description="Pass it as `before` for the older ones.")


@pages.get("/audit")
@allow(Role.ADMIN, page=True)
def audit_page(
    request: Request, site: CurrentSite, asked: _Asked, before: _Before = None
) -> Response:
    trail = open_trail(site.archive)
    values = {
        "asked": asked,
        "query": urlencode({name: text for name, text in vars(asked).items() if text}),
        "people": trail.people(),
        "actions": list(Action),
        "outcomes": list(Outcome),
        "before": before,
    }
    try:
        found = trail.page(asked.checked(), _PAGE_SIZE + 1, before)
    except StorageError:
        raise
    except FilmroomError as error:
        return form_again(request, "audit.html", error, entries=[], has_more=False, **values)
    entries, has_more = found[:_PAGE_SIZE], len(found) > _PAGE_SIZE
    return render_page(
        request, "audit.html", status=200, entries=entries, has_more=has_more, **values
    )


@api.get("/audit")
@allow(Role.ADMIN)
def search_audit(
    site: CurrentSite,
    asked: _Asked,
    before: _Before = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = _PAGE_SIZE,
) -> AuditEntries:
    """The newest first. `patient` is words of a name or an ID; dates are YYYY-MM-DD."""
    found = open_trail(site.archive).page(asked.checked(), limit + 1, before)
    return AuditEntries(
        entries=[AuditEntry.model_validate(plain_values(entry)) for entry in found[:limit]],
        next=found[limit - 1].id if len(found) > limit else None,
    )


@api.get("/audit/csv", response_class=Response, responses={200: files("text/csv")})
@allow(Role.ADMIN)
def export_audit(request: Request, site: CurrentSite, asked: _Asked) -> Response:
    """All entries that match, for a spreadsheet."""
    chunks = csv_chunks(open_trail(site.archive).all(asked.checked()))
    return streamed(request, chunks, saved_as("audit.csv", "text/csv; charset=utf-8"))
