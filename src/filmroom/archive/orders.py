"""The order book. A data set with several scheduled steps becomes one order for each."""

from collections.abc import Collection, Iterable

from pydicom.dataset import Dataset
from sqlalchemy import ColumnElement, Connection, delete, select, update

from filmroom.archive.animals import renew_terms
from filmroom.archive.database import Database
from filmroom.archive.order import (
    OPEN_STATES,
    Order,
    OrderState,
    content_columns,
    read_orders,
    set_state,
)
from filmroom.archive.order_intake import (
    BadOrderError,
    Intake,
    check_study_is_own,
    filled,
    steps_of,
    take_in,
)
from filmroom.archive.order_schema import orders, performed_orders
from filmroom.archive.schema import studies
from filmroom.dicom.values import fold
from filmroom.errors import ConflictError, NotFoundError

__all__ = ["OPEN_STATES", "BadOrderError", "Intake", "Order", "OrderState", "Orders"]


class Orders:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add_all(self, datasets: Iterable[Dataset], *, by: str, again: bool = False) -> Intake:
        """All or nothing. `again` adds even an order that is already known."""
        batch = [steps_of(dataset, position) for position, dataset in enumerate(datasets)]
        with self._database.writing() as db:
            return take_in(db, batch, by, again=again)

    def get(self, order_id: int) -> Order:
        with self._database.reading() as db:
            return _get(db, order_id)

    def list(
        self,
        *,
        day: str = "",
        states: Collection[OrderState] = (),
        text: str = "",
        limit: int | None = None,
    ) -> list[Order]:
        """By appointment; a limit keeps the latest. `day` is YYYYMMDD."""
        wanted: list[ColumnElement[bool]] = [
            orders.c.search_text.contains(word, autoescape=True) for word in fold(text).split()[:20]
        ]
        if day:
            wanted.append(orders.c.date == day)
        if states:
            wanted.append(orders.c.state.in_([state.value for state in states]))
        with self._database.reading() as db:
            return read_orders(db, *wanted, limit=limit)

    def update(self, order_id: int, dataset: Dataset) -> Order:
        """Replaces the content. Numbers, date and time that it leaves out stay as they were."""
        given, *others = steps_of(dataset)
        if others:
            raise BadOrderError("an order has one scheduled step; add the others as new orders")
        with self._database.writing() as db:
            order = _get(db, order_id)
            if order.state in (OrderState.IN_PROGRESS, OrderState.COMPLETED):
                raise ConflictError(f"this order is {order.state}; reopen it to change it")
            fields = filled(given, order_id, order.fields)
            check_study_is_own(db, fields, order_id)
            db.execute(update(orders).filter_by(id=order_id), content_columns(fields))
            _describe_again(db, order)
            return _get(db, order_id)

    def cancel(self, order_id: int, *, by: str) -> Order:
        return self._move(order_id, OrderState.CANCELLED, f"Cancelled by {by}")

    def complete(self, order_id: int, *, by: str) -> Order:
        return self._move(order_id, OrderState.COMPLETED, f"Completed by {by}")

    def reopen(self, order_id: int, *, by: str) -> Order:
        return self._move(order_id, OrderState.SCHEDULED, f"Reopened by {by}")

    def _move(self, order_id: int, state: OrderState, reason: str) -> Order:
        with self._database.writing() as db:
            order = _get(db, order_id)
            if (order.state, state) == (OrderState.COMPLETED, OrderState.CANCELLED):
                raise ConflictError("this order is already completed; reopen it to cancel it")
            if order.state is not state:
                set_state(db, order_id, state, reason)
                # A device that never ended its step must not hold the order for ever.
                db.execute(delete(performed_orders).filter_by(order_id=order_id))
            return _get(db, order_id)

    def remove(self, order_id: int) -> None:
        with self._database.writing() as db:
            order = _get(db, order_id)
            db.execute(delete(performed_orders).filter_by(order_id=order_id))
            db.execute(delete(orders).filter_by(id=order_id))
            _describe_again(db, order)


def _describe_again(db: Connection, order: Order) -> None:
    """Its study may have had the species, breed or owner from it."""
    if study := db.scalar(select(studies.c.id).filter_by(key=order.study_key)):
        renew_terms(db, study)


def _get(db: Connection, order_id: int) -> Order:
    for order in read_orders(db, orders.c.id == order_id) if 0 < order_id < 1 << 62 else ():
        return order
    raise NotFoundError("there is no such order")
