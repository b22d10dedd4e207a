"""The entries that an exposure can be made for."""

from typing import Self

from fastapi import HTTPException
from pydantic import BaseModel, Field

from filmroom.archive.accounts import Role
from filmroom.archive.order import DATE, OPEN_STATES, TIME, text_of
from filmroom.dicom.fields import Fields
from filmroom.net.errors import NetworkError
from filmroom.web.access import allow
from filmroom.web.api.routing import new_router
from filmroom.web.site import CurrentSite
from filmroom.web.station.captures import known_patient, saved_name
from filmroom.web.wording import clock
from filmroom.words import day_text
from filmroom.workflows.peers import find_peer
from filmroom.workflows.station.joining import PATIENT_FACTS
from filmroom.workflows.station.ordered import entry_key
from filmroom.workflows.worklist.asking import ask

api = new_router("capture")

_MAX_ENTRIES = 2000


class WorklistEntry(BaseModel):
    order: int | None = Field(description="Of this archive's orders; null for a peer's.")
    worklist: str
    entry: str
    name: str
    details: str
    request: str
    has_species: bool

    @classmethod
    def of(cls, entry: Fields, *, order: int | None = None, peer: str = "") -> Self:
        facts = {keyword: text_of(entry, keyword) for keyword in PATIENT_FACTS}
        patient = known_patient(facts | {"patient_key": ""})
        request = (
            *(text_of(entry, keyword) for keyword in ("RequestedProcedureDescription", "Modality")),
            f"{day_text(text_of(entry, DATE))} {clock(text_of(entry, TIME))}".strip(),
            text_of(entry, "AccessionNumber"),
        )
        return cls(
            order=order,
            worklist=peer,
            entry=peer and entry_key(entry),
            request=" · ".join(filter(None, request)),
            **patient.model_dump(exclude={"key"}),
        )


@api.get("/captures/worklist")
@allow(Role.CLINICIAN)
def list_worklist(site: CurrentSite, peer: str = "") -> list[WorklistEntry]:
    """This archive's open orders, or those of one of /api/peers. 502 if that does not answer."""
    archive = site.archive
    if not peer:
        orders = archive.orders.list(states=OPEN_STATES, limit=_MAX_ENTRIES)
        return [WorklistEntry.of(order.fields, order=order.id) for order in orders]
    name = saved_name(archive, peer)
    try:
        entries = ask(archive, find_peer(archive, name), {}, _MAX_ENTRIES)
    except NetworkError as error:
        raise HTTPException(502, str(error)) from error
    return [WorklistEntry.of(entry, peer=name) for entry in entries]
