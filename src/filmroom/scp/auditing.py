"""What devices do, for the audit trail. `Images.store` notes what they store."""

from collections import Counter
from collections.abc import Iterable

from filmroom.archive.archive import Archive
from filmroom.archive.audit import Action, Outcome
from filmroom.archive.audit_entry import Actor, Entrance
from filmroom.archive.devices import Device
from filmroom.archive.queries import StoredInstance
from filmroom.net.command import CommandField
from filmroom.words import counted

_ACTIONS = {
    CommandField.C_STORE_RQ: Action.STORE,
    CommandField.C_FIND_RQ: Action.SEARCH,
    CommandField.C_MOVE_RQ: Action.SEND,
    CommandField.C_GET_RQ: Action.EXPORT,
}


def actor_of(device: Device, address: str) -> Actor:
    name = f"{device.name} ({device.ae_title})" if device.name else device.ae_title
    return Actor(name or "A nameless device", Entrance.DICOM, address)


def note_stranger(archive: Archive, address: str) -> None:
    """Its AE title is left to the connection log, as it could fill the trail with new ones."""
    if archive.audit.is_news(Action.SIGN_IN, address):
        archive.audit.record(
            Action.SIGN_IN,
            detail="A device that is not approved",
            outcome=Outcome.REFUSED,
            actor=Actor("nobody", Entrance.DICOM, address),
            wait=False,
        )


def note_refusal(archive: Archive, field: CommandField, status: int) -> None:
    detail = f"{field.service}, with status {status:04X}"
    archive.audit.note(_ACTIONS.get(field, Action.CHANGE), detail=detail, outcome=Outcome.REFUSED)


def note_query(archive: Archive, what: str, keys: Iterable[str]) -> None:
    archive.audit.note(Action.SEARCH, detail=f"{what}: {', '.join(keys) or 'all'}")


def note_retrieval(
    archive: Archive, field: CommandField, instances: list[StoredInstance], destination: str
) -> None:
    """Once per study, even for a workstation that asks for its images one by one."""
    for study, count in Counter(instance.study_key for instance in instances).items():
        if archive.audit.is_news(field, study, destination):
            to = f" to {destination}" if destination else ""
            detail = f"{field.service}{to}, beginning with {counted(count, 'instance')}"
            archive.audit.record(_ACTIONS[field], study=study, detail=detail, wait=False)
