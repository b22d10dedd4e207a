"""The form of a new order, and of one that is changed."""

import datetime
import secrets
from collections import Counter
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response

from filmroom import vet
from filmroom.archive.accounts import Role
from filmroom.archive.identity import stable_key
from filmroom.archive.orders import Order
from filmroom.errors import ConflictError, FilmroomError
from filmroom.web.access import allow
from filmroom.web.failures import form_again
from filmroom.web.orders.day import show_day
from filmroom.web.rendering import redirect, render_page
from filmroom.web.site import CurrentSite, Site, name_of
from filmroom.web.station.captures import known_patient
from filmroom.web.wording import common_name
from filmroom.workflows.orders import fields, placing, values
from filmroom.workflows.orders.content import BadValuesError
from filmroom.workflows.orders.patients import caution_about
from filmroom.workflows.station import joining

router = APIRouter(prefix="/orders", include_in_schema=False)

_PAGE = "order.html"


async def _posted(request: Request) -> dict[str, str]:
    """Each ticked station comes as a value of its own."""
    form = await request.form()
    return {name: ", ".join(str(one) for one in form.getlist(name) if one) for name in form}


Posted = Annotated[dict[str, str], Depends(_posted)]


@router.get("/new")
@allow(Role.CLINICIAN, page=True)
def new_form(request: Request, site: CurrentSite, patient: str = "", q: str = "") -> Response:
    kinds = Counter(
        order.modality for order in site.archive.orders.list(limit=50) if order.modality
    )
    form = {
        "patient": patient,
        "once": secrets.token_hex(12),
        "date": str(datetime.date.today()),
        # A practice mostly orders one kind.
        "modality": max(kinds, key=kinds.__getitem__, default=placing.USUAL_MODALITY),
    }
    return render_page(request, _PAGE, status=200, **_form(site, form, text=q.strip()[:200]))


@router.post("")
@allow(Role.CLINICIAN, page=True)
def add(request: Request, site: CurrentSite, form: Posted) -> Response:
    patient, once = form.get("patient", ""), form.get("once", "")
    try:
        placed = placing.place_order(
            site.archive, _typed(form), by=name_of(request), patient=patient, once=once
        )
    except FilmroomError as error:
        return form_again(request, _PAGE, error, **_form(site, form, error=error))
    return _saved(request, site, placed)


@router.get("/{order_id}")
@allow(Role.CLINICIAN, page=True)
def edit_form(request: Request, site: CurrentSite, order_id: int) -> Response:
    order = site.archive.orders.get(order_id)
    form = placing.as_typed(order) | {
        "once": _version(order),
        "species": common_name(order.species),
    }
    return render_page(request, _PAGE, status=200, **_form(site, form, order))


@router.post("/{order_id}")
@allow(Role.CLINICIAN, page=True)
def edit(request: Request, site: CurrentSite, order_id: int, form: Posted) -> Response:
    order, typed = site.archive.orders.get(order_id), _typed(form)
    if typed.get("species") == common_name(order.species):
        del typed["species"]  # as the form showed it, so the order keeps its own spelling
    try:
        if placing.changes_to(order, typed) and form.get("once") != _version(order):
            raise ConflictError("this order was changed after its page was loaded; open it again")
        placed = placing.change_order(site.archive, order_id, typed)
    except FilmroomError as error:
        return form_again(request, _PAGE, error, **_form(site, form, order, error=error))
    return _saved(request, site, placed)


def _typed(form: dict[str, str]) -> dict[str, str]:
    return {name: text for name, text in form.items() if name in fields.BY_NAME}


def _version(order: Order) -> str:
    return stable_key(*placing.as_typed(order).values())


def _saved(request: Request, site: Site, placed: placing.Placed) -> Response:
    if placed.notes:
        return show_day(request, site, placed.order.date, notes=placed.notes)
    return redirect(f"/orders?day={placed.order.date}&done=saved")


def _form(
    site: Site,
    form: dict[str, str],
    order: Order | None = None,
    *,
    text: str = "",
    error: FilmroomError | None = None,
) -> dict[str, object]:
    archive = site.archive
    facts = joining.patient_facts(archive, key) if (key := form.get("patient")) else None
    ticked = values.split_stations(form.get("station", ""))
    devices = {one.ae_title: one.name for one in archive.devices.all() if one.approved}
    return {
        "order": order,
        "form": dict.fromkeys((*fields.BY_NAME, "patient", "once"), "") | form,
        "faults": error.faults if isinstance(error, BadValuesError) else {},
        "fields": fields.BY_NAME,
        "patient": known_patient(facts) if facts else None,
        "caution": caution_about(facts) if facts else "",
        "text": text,
        "found": list(map(known_patient, joining.search_patients(archive, text))) if text else [],
        "ticked": ticked,
        "stations": {title: devices.get(title) or title for title in (*ticked, *devices)},
        "modalities": values.MODALITIES,
        "priorities": {term: term.capitalize() for term in values.PRIORITIES},
        "species": [species.name for species in vet.all_species()],
    }
