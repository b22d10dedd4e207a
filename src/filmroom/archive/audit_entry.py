"""What an entry of the audit trail says, and who is acting now."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import StrEnum


class Entrance(StrEnum):
    WEB = "web"
    API = "api"
    DICOMWEB = "dicomweb"
    LINK = "link"
    DICOM = "dicom"
    COMMAND = "command"
    # Filmroom's own work, such as a job.
    SERVER = "server"


class Action(StrEnum):
    VIEW = "view"
    SEARCH = "search"
    STORE = "store"
    EXPORT = "export"
    PRINT = "print"
    SEND = "send"
    SHARE = "share"
    CHANGE = "change"
    DELETE = "delete"
    SIGN_IN = "sign-in"
    SIGN_OUT = "sign-out"
    # Users, tokens, devices, rules and settings.
    ADMINISTER = "administer"
    # Entries could not be written.
    GAP = "gap"


class Outcome(StrEnum):
    DONE = "done"
    REFUSED = "refused"
    FAILED = "failed"


@dataclass(frozen=True)
class Actor:
    name: str
    entrance: Entrance
    address: str = ""


@dataclass(frozen=True)
class Subject:
    """Whom an entry is about, in the words of that time."""

    patient_key: str = ""
    patient_id: str = ""
    patient_name: str = ""
    study_key: str = ""
    study_uid: str = ""
    study_label: str = ""


@dataclass(frozen=True)
class Entry:
    at: float
    actor: Actor
    action: Action
    outcome: Outcome
    detail: str
    subject: Subject
    # Zero until it is written.
    id: int = 0


SERVER = Actor("Filmroom", Entrance.SERVER)
_actor: ContextVar[Actor] = ContextVar("actor", default=SERVER)


def current_actor() -> Actor:
    return _actor.get()


@contextmanager
def acting_as(actor: Actor) -> Iterator[None]:
    """Each entrance does this for its routes, handlers and commands. A new thread must too."""
    token = _actor.set(actor)
    try:
        yield
    finally:
        _actor.reset(token)
