"""Modality Worklist (PS3.4 annex K)."""

from filmroom.archive.order import Order
from filmroom.archive.worklist_log import LoggedQuery, WorklistLog
from filmroom.dicom import uids
from filmroom.dicom.fields import encode_fields
from filmroom.dicom.values import display_name
from filmroom.errors import FilmroomError, StorageError
from filmroom.net import status
from filmroom.net.association import Message
from filmroom.net.command import CommandField
from filmroom.scp.auditing import note_query
from filmroom.scp.call import Call, Service, is_implicit
from filmroom.scp.journal import Deed
from filmroom.scp.query import answer_query
from filmroom.scp.worklist_keys import read_query
from filmroom.workflows.worklist.answering import answer, select
from filmroom.workflows.worklist.spelling import spelled

_MAX_LOGGED = 20


def find(call: Call, message: Message) -> None:
    answer_query(call, message, _send_logged)


def _send_logged(call: Call, message: Message) -> int:
    logged = LoggedQuery()
    try:
        return _send_entries(call, message, logged)
    except FilmroomError as error:
        logged.failed, logged.explanation = True, f"The query failed: {str(error)[:300]}."
        raise
    finally:
        _keep(call, logged)


def _send_entries(call: Call, message: Message, logged: LoggedQuery) -> int:
    archive, device = call.archive, call.caller.device
    query = read_query(call.identifier_bytes(message), device.charset, archive.limits)
    selection = select(archive, device, query.keys)
    logged.keys = [*selection.keys, *(f"{key} (not matched on)" for key in query.ignored)]
    note_query(archive, "Worklist", selection.keys)
    del logged.keys[_MAX_LOGGED:]
    logged.explanation = selection.why_empty[:2000]
    if selection.why_empty and not device.id:  # it has no page of its own
        call.journal.problem(f"Its worklist was empty. {selection.why_empty}")
    pending = status.PENDING_KEYS_NOT_SUPPORTED if query.ignored else status.PENDING
    call.journal.count(Deed.MATCH, 0)
    for order in selection.orders:
        if call.is_cancelled(message):
            logged.explanation = "The device cancelled the query."
            return status.CANCEL
        fields, codec, note = spelled(answer(order, query.keys, device), device, query.charset)
        call.respond(message, pending, encode_fields(fields, codec, implicit=is_implicit(message)))
        call.journal.count(Deed.MATCH)
        logged.count += 1
        if len(logged.entries) < _MAX_LOGGED * (2 if note else 1):
            logged.entries.append(_line(order) + (note and f" ({note})"))
    return status.SUCCESS


def _line(order: Order) -> str:
    facts = (display_name(order.patient_name), order.patient_id, order.description, order.accession)
    return " · ".join(fact[:80] for fact in facts)


def _keep(call: Call, logged: LoggedQuery) -> None:
    try:
        if call.caller.device.id:
            WorklistLog(call.archive.database).add(call.caller.device.id, logged)
    except StorageError as error:  # a full disk must not stop the worklist
        call.journal.problem(f"Its worklist query could not be noted: {error}")


SERVICES: dict[str, Service] = {uids.WORKLIST_FIND: {CommandField.C_FIND_RQ: find}}
