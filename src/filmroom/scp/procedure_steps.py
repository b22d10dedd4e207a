"""Modality Performed Procedure Step (PS3.4 section F.7)."""

from collections.abc import Iterator
from contextlib import contextmanager

from filmroom.archive.audit import Action, unfiled
from filmroom.archive.performed_steps import (
    COMPLETED,
    DISCONTINUED,
    IN_PROGRESS,
    STATUS,
    PerformedSteps,
)
from filmroom.dicom import uids
from filmroom.dicom.fields import Fields, fields_of
from filmroom.errors import ConflictError, InvalidDataError, LimitError, NotFoundError, StorageError
from filmroom.net import status
from filmroom.net.association import Message
from filmroom.net.command import CommandField
from filmroom.scp.call import Call, Service
from filmroom.scp.journal import Deed

_WHAT = "a report of a procedure step"
# Table F.7.2-2.
_NO_LONGER_UPDATABLE = 0xA710
_STATUSES = {
    InvalidDataError: status.INVALID_ATTRIBUTE_VALUE,
    NotFoundError: status.NO_SUCH_SOP_INSTANCE,
    ConflictError: status.DUPLICATE_SOP_INSTANCE,
    LimitError: status.RESOURCE_LIMITATION,
    StorageError: status.RESOURCE_LIMITATION,
}


def create(call: Call, message: Message) -> None:
    with _refusing(call, message):
        fields = _read(call, message, IN_PROGRESS)
        if STATUS not in fields:
            call.refuse(message, status.MISSING_ATTRIBUTE, _WHAT, f"it has no {STATUS}")
            return
        uid = message.command.sop_instance or uids.new_uid()
        PerformedSteps(call.archive.database).begin(uid, fields, _device(call))
        call.journal.count(Deed.STEP)
        _note(call, uid, fields)
        call.respond(message, status.SUCCESS, sop_instance=uid)


def set_(call: Call, message: Message) -> None:
    with _refusing(call, message):
        changes = _read(call, message, IN_PROGRESS, COMPLETED, DISCONTINUED)
        steps = PerformedSteps(call.archive.database)
        try:
            fields = steps.change(message.command.sop_instance, changes, _device(call))
        except ConflictError as error:
            failure = status.PROCESSING_FAILURE
            call.refuse(message, failure, _WHAT, error, error_id=_NO_LONGER_UPDATABLE)
        else:
            call.journal.count(Deed.STEP)
            _note(call, message.command.sop_instance, fields)
            call.respond(message, status.SUCCESS)


def _note(call: Call, uid: str, step: Fields) -> None:
    patient = unfiled(*(str(step.get(name, "")) for name in ("PatientID", "PatientName")))
    detail = f"Reported the procedure step {uid} as {step[STATUS].lower()}"
    call.archive.audit.note(Action.CHANGE, subject=patient, detail=detail)


def _read(call: Call, message: Message, *allowed: str) -> Fields:
    fields = fields_of(call.attributes(message))
    if STATUS in fields:
        fields[STATUS] = fields[STATUS].upper().replace("_", " ")
        if fields[STATUS] not in allowed:
            raise InvalidDataError(f"its status must be {' or '.join(allowed)}")
    return fields


def _device(call: Call) -> str:
    return call.caller.device.name or call.caller.device.ae_title


@contextmanager
def _refusing(call: Call, message: Message) -> Iterator[None]:
    try:
        yield
    except tuple(_STATUSES) as error:
        code = next(code for kind, code in _STATUSES.items() if isinstance(error, kind))
        call.refuse(message, code, _WHAT, error)


SERVICES: dict[str, Service] = {
    uids.PROCEDURE_STEP: {CommandField.N_CREATE_RQ: create, CommandField.N_SET_RQ: set_}
}
