"""The order book. A data set with several scheduled steps becomes one order for each."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from pydicom.dataset import Dataset
from sqlalchemy import ColumnElement, Connection, and_, delete, select, update

from filmroom.archive.animals import history_of, renew_terms, standing_corrections
from filmroom.archive.corrections.log import Plan
from filmroom.archive.corrections.ordered import key_of, renamed
from filmroom.archive.corrections.stamp import BREED, Stamp
from filmroom.archive.corrections.values import from_facts
from filmroom.archive.database import Database
from filmroom.archive.order import (
    OPEN_STATES,
    Order,
    OrderState,
    content_columns,
    read_orders,
    search_text_of,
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

_MOST_RENAMED = 5000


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
        words, wanted = fold(text).split()[:20], list[ColumnElement[bool]]()
        placed_with = [orders.c.search_text.contains(word, autoescape=True) for word in words]
        if day:
            wanted.append(orders.c.date == day)
        if states:
            wanted.append(orders.c.state.in_([state.value for state in states]))
        with self._database.reading() as db:
            plan = Plan.read(db)
            if words and plan.bases:  # an open order is also found by its corrected details
                is_open = orders.c.state.in_([state.value for state in OPEN_STATES])
                found = [
                    order.id
                    for order in _corrected(db, plan, read_orders(db, is_open, *wanted))
                    if all(word in search_text_of(order.fields) for word in words)
                ]
                placed_with = [and_(*placed_with) | orders.c.id.in_(found[-_MOST_RENAMED:])]
            return _corrected(db, plan, read_orders(db, *wanted, *placed_with, limit=limit))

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
        return _corrected(db, Plan.read(db), [order])[0]
    raise NotFoundError("there is no such order")


def _corrected(db: Connection, plan: Plan, placed: Sequence[Order]) -> list[Order]:
    """An animal's description follows the corrections that were made after it was ordered."""
    roots = [plan.root(key_of(order)) for order in placed]
    described = {one.subject for one in history_of(db, set(roots))}
    result = []
    for order, root in zip(placed, roots, strict=True):
        made = standing_corrections(db, [root]) if root in described else {}
        facts = {n: one.text or "" for n, one in made.items() if one.made_at > order.created_at}
        fields = renamed(plan, order).fields
        if values := from_facts(facts, {BREED: order.breed}):
            fields = fields | Stamp(values=values, made_at=0).changes_to(fields)
            fields = {name: value for name, value in fields.items() if value is not None}
        result.append(replace(order, fields=fields))
    return result
