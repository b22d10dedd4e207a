"""The day's list of orders."""

import datetime
from collections.abc import Sequence

from fastapi import APIRouter, Request, Response

from filmroom.archive.accounts import Role
from filmroom.archive.orders import OPEN_STATES
from filmroom.tabular.decoding import CODE_PAGES
from filmroom.web.access import allow
from filmroom.web.rendering import redirect, render_page
from filmroom.web.site import CurrentSite, Site, name_of
from filmroom.workflows.orders import placing
from filmroom.workflows.orders.content import checked

router = APIRouter(prefix="/orders", include_in_schema=False)

_SHOWN = 200


@router.get("")
@allow(Role.CLINICIAN, page=True)
def order_list(request: Request, site: CurrentSite, day: str = "", q: str = "") -> Response:
    return show_day(request, site, checked({"date": day}, whole=False)["date"], text=q.strip())


@router.get("/import")
@allow(Role.CLINICIAN, page=True)
def import_page(request: Request) -> Response:
    return render_page(request, "order_import.html", code_pages=CODE_PAGES)


@router.post("/{order_id}/remove")
@allow(Role.CLINICIAN, page=True)
def remove(site: CurrentSite, order_id: int) -> Response:
    site.archive.orders.remove(order_id)
    return redirect("/orders?done=removed")


@router.post("/{order_id}/{move}")
@allow(Role.CLINICIAN, page=True)
def move(request: Request, site: CurrentSite, order_id: int, move: placing.Move) -> Response:
    placing.move_order(site.archive, order_id, move, by=name_of(request))
    return redirect("/orders?done=saved")


def show_day(
    request: Request, site: Site, day: str, *, text: str = "", notes: Sequence[str] = ()
) -> Response:
    orders, today = site.archive.orders, f"{datetime.date.today():%Y%m%d}"
    day = day or today
    shown = datetime.date.fromisoformat(day)
    waiting = orders.list(states=OPEN_STATES) if day == today and not text else []
    return render_page(
        request,
        "orders.html",
        orders=orders.list(text=text, limit=_SHOWN + 1) if text else orders.list(day=day),
        earlier=[order for order in reversed(waiting) if order.date < today],
        later=[order for order in waiting if order.date > today],
        most=_SHOWN,
        day=shown,
        one_day=datetime.timedelta(days=1),
        is_today=day == today,
        text=text,
        notes=notes,
        device_names={one.ae_title: one.name for one in site.archive.devices.all() if one.name},
    )
