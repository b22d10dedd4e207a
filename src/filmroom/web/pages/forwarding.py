"""Forwarding rules, and jobs."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from pydantic import BaseModel

from filmroom.archive.accounts import Role
from filmroom.archive.jobs import Jobs
from filmroom.errors import FilmroomError
from filmroom.web.access import allow
from filmroom.web.api.forwarding import Number
from filmroom.web.failures import form_again
from filmroom.web.rendering import redirect, render_page
from filmroom.web.site import CurrentSite, Site
from filmroom.workflows.forwarding import managing

router = APIRouter(include_in_schema=False)


class RuleForm(BaseModel):
    to: str = ""
    device: str = ""
    modalities: str = ""
    species: str = ""


@router.get("/forwarding")
@allow(Role.ADMIN, page=True)
def forwarding(request: Request, site: CurrentSite) -> Response:
    return render_page(request, "forwarding.html", status=200, **_listing(site, RuleForm()))


@router.post("/forwarding/rules")
@allow(Role.ADMIN, page=True)
def add(request: Request, site: CurrentSite, form: Annotated[RuleForm, Form()]) -> Response:
    try:
        managing.add_rule(
            site.archive,
            form.to,
            device=form.device,
            modalities=[form.modalities],
            species=[form.species],
        )
    except FilmroomError as error:
        return form_again(request, "forwarding.html", error, **_listing(site, form))
    return redirect("/forwarding?done=saved")


@router.post("/forwarding/rules/{rule_id}/switch")
@allow(Role.ADMIN, page=True)
def switch(
    site: CurrentSite, rule_id: Number, enabled: Annotated[bool, Form()] = False
) -> Response:
    managing.switch_rule(site.archive, rule_id, enabled)
    return redirect("/forwarding?done=saved")


@router.post("/forwarding/rules/{rule_id}/remove")
@allow(Role.ADMIN, page=True)
def remove(site: CurrentSite, rule_id: Number) -> Response:
    managing.remove_rule(site.archive, rule_id)
    return redirect("/forwarding?done=removed")


@router.post("/jobs/{job_id}/retry")
@allow(Role.ADMIN, page=True)
def retry(site: CurrentSite, job_id: Number) -> Response:
    managing.try_now(site.archive, job_id)
    return redirect("/forwarding?done=hurried")


@router.post("/jobs/{job_id}/cancel")
@allow(Role.ADMIN, page=True)
def cancel(site: CurrentSite, job_id: Number) -> Response:
    managing.cancel(site.archive, job_id)
    return redirect("/forwarding?done=cancelled")


def _listing(site: Site, form: RuleForm) -> dict[str, object]:
    return {
        "rules": managing.rules(site.archive),
        "jobs": managing.jobs(site.archive),
        "counts": Jobs(site.archive.database).counts(),
        "devices": [device for device in site.archive.devices.all() if device.name],
        "form": form,
    }
