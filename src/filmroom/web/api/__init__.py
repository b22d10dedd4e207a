"""The JSON API. Its routes and field names are a promise to other programs: add, never rename."""

from fastapi import APIRouter

from filmroom.web.api import (
    accounts,
    animals,
    deidentifying,
    description,
    devices,
    drafts,
    forwarding,
    measurements,
    reports,
    stationery,
    studies,
    transfers,
)

_AREAS = (
    description,
    studies,
    animals,
    transfers,
    deidentifying,
    measurements,
    drafts,
    reports,
    stationery,
    devices,
    forwarding,
    accounts,
)
ROUTERS: tuple[APIRouter, ...] = tuple(area.router for area in _AREAS)
