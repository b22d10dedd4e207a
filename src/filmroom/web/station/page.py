"""The page on which an exposure is described, checked and stored."""

from fastapi import APIRouter, Request, Response

from filmroom import vet
from filmroom.archive.accounts import Role
from filmroom.archive.order import OPEN_STATES
from filmroom.archive.stations import Profiles
from filmroom.web.access import allow
from filmroom.web.rendering import render_page
from filmroom.web.site import CurrentSite
from filmroom.web.station.captures import known_patient
from filmroom.web.station.worklist import WorklistEntry
from filmroom.workflows.sending import saved_peers
from filmroom.workflows.station import delivery, fields, joining, ordered
from filmroom.workflows.studies import get_study

router = APIRouter(include_in_schema=False)

_LYING = {"LeRtL": "Right lateral", "RtLeL": "Left lateral"}


@router.get("/capture")
@allow(Role.CLINICIAN, page=True)
def capture_page(
    request: Request,
    site: CurrentSite,
    study: str = "",
    patient: str = "",
    order: int | None = None,
) -> Response:
    archive = site.archive
    entry = None
    if order is not None:
        study = patient = ""
        entry = WorklistEntry.of(ordered.usable_order(archive, order).fields, order=order)
    joined = get_study(archive, study) if study else None
    patient = joined.facts["patient_key"] if joined else patient
    facts = joining.patient_facts(archive, patient) if patient else None
    return render_page(
        request,
        "station.html",
        fields=fields,
        study=joined,
        patient=known_patient(facts) if facts else entry,
        entry=entry,
        has_orders=bool(archive.orders.list(states=OPEN_STATES, limit=1)),
        profiles=Profiles(archive.database).all(),
        peers=[device.name for device in saved_peers(archive)],
        waiting=delivery.pending(archive),
        suggestions=_suggestions(),
    )


def _suggestions() -> dict[str, dict[str, str]]:
    """By field: each value, and what is shown beside it."""
    views = {view.abbreviation: view.meaning for view in vet.all_views()}
    return {
        "species": dict.fromkeys((species.name for species in vet.all_species()), ""),
        "anatomy": dict.fromkeys((region.name for region in vet.all_regions()), ""),
        "view": {name: short for short, name in _LYING.items()} | views,
        "modifiers": dict.fromkeys((modifier.name for modifier in vet.all_modifiers()), ""),
    }
