"""Forwarding rules, and jobs."""

import datetime
from dataclasses import asdict
from typing import Annotated

from fastapi import Path
from pydantic import BaseModel, Field

from filmroom.archive.accounts import Role
from filmroom.archive.jobs import State
from filmroom.web.access import allow
from filmroom.web.api.routing import Body, new_router
from filmroom.web.site import CurrentSite
from filmroom.workflows.forwarding import managing

router = new_router("forwarding")

Number = Annotated[int, Path(gt=0, lt=1 << 63)]


class NewForwardingRule(Body):
    to: str = Field(description="One of the names from /api/peers.")
    device: str = Field("", description="Only what this saved device sends.")
    modalities: list[str] = Field([], max_length=100, description="Any of these. Empty is all.")
    species: list[str] = Field([], max_length=100, description="Any of these. Empty is all.")
    enabled: bool = True


class ForwardingRule(NewForwardingRule):
    id: int


class ForwardingSwitch(Body):
    enabled: bool


class Job(BaseModel):
    id: int
    kind: str
    title: str
    state: State = Field(description="One that has `failed` is not tried again unasked.")
    study_key: str
    patient: str
    study: str
    done: int
    total: int
    attempts: int
    problem: str = Field(description="Why the last attempt failed.")
    created_at: datetime.datetime
    due_at: datetime.datetime | None = Field(description="Of the next attempt, while it waits.")
    ended_at: datetime.datetime | None


@router.get("/forwarding/rules")
@allow(Role.ADMIN)
def list_forwarding_rules(site: CurrentSite) -> list[ForwardingRule]:
    return [ForwardingRule(**asdict(rule)) for rule in managing.rules(site.archive)]


@router.post("/forwarding/rules", status_code=201)
@allow(Role.ADMIN)
def add_forwarding_rule(site: CurrentSite, rule: NewForwardingRule) -> ForwardingRule:
    """It holds for what arrives from now on."""
    return ForwardingRule(**asdict(managing.add_rule(site.archive, **rule.model_dump())))


@router.patch("/forwarding/rules/{rule_id}")
@allow(Role.ADMIN)
def switch_forwarding_rule(
    site: CurrentSite, rule_id: Number, switch: ForwardingSwitch
) -> ForwardingRule:
    return ForwardingRule(**asdict(managing.switch_rule(site.archive, rule_id, switch.enabled)))


@router.delete("/forwarding/rules/{rule_id}", status_code=204)
@allow(Role.ADMIN)
def remove_forwarding_rule(site: CurrentSite, rule_id: Number) -> None:
    managing.remove_rule(site.archive, rule_id)


@router.get("/jobs")
@allow(Role.ADMIN)
def list_jobs(site: CurrentSite) -> list[Job]:
    """Up to 100 of each state. One that has ended is kept for a week."""
    return [Job(**asdict(job)) for job in managing.jobs(site.archive)]


@router.post("/jobs/{job_id}/retry")
@allow(Role.ADMIN)
def retry_job(site: CurrentSite, job_id: Number) -> Job:
    return Job(**asdict(managing.try_now(site.archive, job_id)))


@router.post("/jobs/{job_id}/cancel")
@allow(Role.ADMIN)
def cancel_job(site: CurrentSite, job_id: Number) -> Job:
    return Job(**asdict(managing.cancel(site.archive, job_id)))
