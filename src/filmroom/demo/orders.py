"""The demo's orders for today."""

from datetime import date

from filmroom.archive.archive import Archive
from filmroom.workflows.orders.placing import place_order
from filmroom.workflows.station.joining import search_patients

_BY = "the demo"
_NEWCOMER = {
    "patient_name": "Sample^Clover",
    "patient_id": "SYNTHETIC-5",
    "species": "cat",
    "owner": "Sample^Owner Five",
    "birth_date": "2022-06-01",
    "sex": "female spayed",
}
# A known patient's ID, or none; and the request.
_ORDERS = (
    ("SYNTHETIC-1", {"time": "09:00", "procedure": "Thorax: recheck"}),
    ("SYNTHETIC-3", {"time": "10:30", "procedure": "Left fore foot"}),
    ("", {"time": "14:15", "procedure": "Abdomen", "priority": "high", **_NEWCOMER}),
)


def add_orders(archive: Archive) -> None:
    """Those of earlier days go, so that they do not pile up. A visitor's own stay."""
    today = f"{date.today():%Y%m%d}"
    for order in archive.orders.list():
        if order.created_by == _BY and order.date < today:
            archive.orders.remove(order.id)
    if any(order.created_by == _BY for order in archive.orders.list()):
        return
    for patient_id, request in _ORDERS:
        known = search_patients(archive, patient_id) if patient_id else []
        if known or not patient_id:
            key = known[0]["patient_key"] if known else ""
            typed = request | {"date": today, "referrer": "Sample^Vet"}
            place_order(archive, typed, by=_BY, patient=key)
