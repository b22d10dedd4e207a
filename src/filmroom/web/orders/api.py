"""Orders in the JSON API."""

import datetime
from typing import TYPE_CHECKING, Annotated, Any

from fastapi import Query, Request, Response, UploadFile
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field, create_model

from filmroom.archive.accounts import Role
from filmroom.archive.orders import OrderState
from filmroom.tabular.dates import DateOrder
from filmroom.web.access import allow
from filmroom.web.api.routing import Body, Problem, new_router
from filmroom.web.site import CurrentSite, name_of
from filmroom.web.wording import sentence
from filmroom.workflows.orders import fields, importing, placing

router = new_router("orders")


class _Record(BaseModel):
    id: int
    state: OrderState
    state_reason: str
    study_key: str | None = Field(description="Null until an image arrives.")


_TEXTS: dict[str, Any] = {
    one.name: (str, Field("", description=f"{one.keyword}. {one.hint}".strip()))
    for one in fields.ALL
}
if TYPE_CHECKING:
    OrderValues = Body
    Order = _Record
else:
    OrderValues = create_model("OrderValues", __base__=Body, **_TEXTS)
    Order = create_model("Order", __base__=_Record, **_TEXTS)


class NewOrder(OrderValues):
    patient: str = Field("", description="The key of a patient in the archive.")


class SavedOrder(Order):
    notes: list[str] = Field(description="What was inferred, or could not be coded.")


class OrdersImported(BaseModel):
    summary: str
    added: int
    known: int = Field(description="There already.")
    updated: int = Field(description="There already with other values, which were replaced.")
    kept: int = Field(description="There already with other values, but begun or closed.")
    notes: list[str]


class ImportRefusal(Problem):
    problems: list[str] = Field([], description="Each names its file, line and column.")


@router.get("/orders")
@allow(Role.CLINICIAN)
def list_orders(
    site: CurrentSite,
    date: datetime.date | None = None,
    state: Annotated[list[OrderState] | None, Query()] = None,
    q: Annotated[str, Query(max_length=200, description="Words of patient or procedure.")] = "",
    limit: Annotated[int, Query(ge=1, le=10_000, description="Keeps the latest.")] = 1000,
) -> list[Order]:
    """By appointment."""
    day = f"{date:%Y%m%d}" if date else ""
    found = site.archive.orders.list(day=day, states=state or (), text=q, limit=limit)
    return [Order.model_validate(placing.described(order)) for order in found]


@router.post("/orders", status_code=201)
@allow(Role.CLINICIAN)
def add_order(request: Request, site: CurrentSite, order: NewOrder) -> SavedOrder:
    """With an `accession` or a `study_uid`, the same request again makes no second order."""
    typed = order.model_dump(exclude={"patient"})
    by = name_of(request)
    return _saved(placing.place_order(site.archive, typed, by=by, patient=order.patient))


@router.post(
    "/orders/import", response_model=OrdersImported, responses={400: {"model": ImportRefusal}}
)
@allow(Role.CLINICIAN, max_body=2 * importing.MAX_BYTES)
def import_orders(
    request: Request,
    site: CurrentSite,
    files: list[UploadFile],
    dates: DateOrder | None = None,
    encoding: Annotated[str, Query(description="For files that do not say theirs.")] = "",
) -> OrdersImported | Response:
    """`.wl`, CSV and xlsx files: all their orders, or none."""
    contents = ((file.filename or "the file", file.file.read()) for file in files)
    try:
        done = importing.import_orders(
            site.archive, contents, by=name_of(request), encoding=encoding, dates=dates
        )
    except importing.ImportRefusedError as error:
        refusal = ImportRefusal(detail=sentence(str(error)), problems=error.problems)
        return JSONResponse(refusal.model_dump(), 400)
    return OrdersImported(summary=done.summary, notes=done.notes, **done.counts)


@router.get("/orders/{order_id}")
@allow(Role.CLINICIAN)
def get_order(site: CurrentSite, order_id: int) -> Order:
    return Order.model_validate(placing.described(site.archive.orders.get(order_id)))


@router.put("/orders/{order_id}")
@allow(Role.CLINICIAN)
def change_order(site: CurrentSite, order_id: int, values: OrderValues) -> SavedOrder:
    """A value that is left out stays as it is."""
    typed = values.model_dump(exclude_unset=True)
    return _saved(placing.change_order(site.archive, order_id, typed))


@router.post("/orders/{order_id}/{move}")
@allow(Role.CLINICIAN)
def move_order(request: Request, site: CurrentSite, order_id: int, move: placing.Move) -> Order:
    """Cancelled and completed orders leave the worklist; a reopened one returns to it."""
    order = placing.move_order(site.archive, order_id, move, by=name_of(request))
    return Order.model_validate(placing.described(order))


@router.delete("/orders/{order_id}", status_code=204)
@allow(Role.CLINICIAN)
def remove_order(site: CurrentSite, order_id: int) -> None:
    """Its images stay."""
    site.archive.orders.remove(order_id)


def _saved(placed: placing.Placed) -> SavedOrder:
    return SavedOrder.model_validate(placing.described(placed.order) | {"notes": placed.notes})
