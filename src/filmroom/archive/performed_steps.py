"""What devices report of their examinations (PS3.4 F.7), and what that does to the orders."""

import json
import time

from sqlalchemy import Connection, insert, select, update

from filmroom.archive.database import Database
from filmroom.archive.order import OPEN_STATES, Order, OrderState, read_orders, set_state
from filmroom.archive.order_progress import orders_for
from filmroom.archive.order_schema import orders, performed_orders, performed_steps
from filmroom.dicom.fields import Fields
from filmroom.errors import ConflictError, NotFoundError

STATUS = "PerformedProcedureStepStatus"
IN_PROGRESS, COMPLETED, DISCONTINUED = "IN PROGRESS", "COMPLETED", "DISCONTINUED"


class PerformedSteps:
    def __init__(self, database: Database) -> None:
        self._database = database

    def begin(self, uid: str, fields: Fields, device: str) -> None:
        """A step that nobody ordered is kept too."""
        row = {"uid": uid, "device": device, **_columns(fields)}
        with self._database.writing() as db:
            if db.scalar(select(performed_steps.c.id).filter_by(uid=uid)):
                raise ConflictError("a procedure step with this UID exists already")
            db.execute(insert(performed_steps), row)
            for order in _scheduled_for(db, fields):
                db.execute(insert(performed_orders), {"step_uid": uid, "order_id": order.id})
                set_state(db, order.id, OrderState.IN_PROGRESS, f"Begun at {device}")

    def change(self, uid: str, changes: Fields, device: str) -> Fields:
        """Returns all that is known of the step."""
        with self._database.writing() as db:
            if not (known := db.execute(select(performed_steps).filter_by(uid=uid)).first()):
                raise NotFoundError("no procedure step has this UID")
            if known.status != IN_PROGRESS:
                raise ConflictError("Performed Procedure Step Object may no longer be updated")
            fields: Fields = json.loads(known.content) | changes
            db.execute(update(performed_steps).filter_by(uid=uid), _columns(fields))
            if fields[STATUS] == IN_PROGRESS:
                return fields
            own = select(performed_orders.c.order_id).filter_by(step_uid=uid)
            for order in read_orders(db, orders.c.id.in_(own), orders.c.state.in_(OPEN_STATES)):
                if fields[STATUS] == COMPLETED:
                    set_state(db, order.id, OrderState.COMPLETED, f"Completed at {device}")
                elif not _is_being_done(db, order):
                    reason = f"Discontinued at {device}{_reason(fields)}"
                    set_state(db, order.id, OrderState.DISCONTINUED, reason)
            return fields


def _columns(fields: Fields) -> dict[str, object]:
    return {"status": fields[STATUS], "content": json.dumps(fields), "changed_at": time.time()}


def _scheduled_for(db: Connection, fields: Fields) -> list[Order]:
    chosen: dict[int, Order] = {}
    for item in fields.get("ScheduledStepAttributesSequence", ()):
        found = orders_for(db, fields | item)
        if named := [one for one in found if one.step_id == item.get("ScheduledProcedureStepID")]:
            found = named
        elif len(found) > 1:
            fitting = ("", fields.get("Modality"))
            found = [one for one in found if one.is_open and one.modality in fitting][:1]
        chosen |= {order.id: order for order in found if order.is_open}
    return list(chosen.values())


def _is_being_done(db: Connection, order: Order) -> bool:
    steps = select(performed_orders.c.step_uid).filter_by(order_id=order.id)
    running = select(performed_steps.c.id).filter_by(status=IN_PROGRESS)
    return db.scalar(running.where(performed_steps.c.uid.in_(steps)).limit(1)) is not None


def _reason(fields: Fields) -> str:
    codes = fields.get("PerformedProcedureStepDiscontinuationReasonCodeSequence") or [{}]
    return f": {meaning[:64]}" if (meaning := codes[0].get("CodeMeaning")) else ""
