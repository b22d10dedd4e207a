"""Which SOP classes are served, by what, and in which transfer syntax."""

from collections.abc import Mapping, Sequence, Set

from filmroom.dicom import uids
from filmroom.dicom.transcode import WRITABLE_SYNTAXES
from filmroom.net.client import PLAIN_SYNTAXES
from filmroom.net.command import CommandField
from filmroom.net.pdu import AssociateRequest, Refusal
from filmroom.scp import commitment, printer, procedure_steps, query, retrieval, storage, worklist
from filmroom.scp.call import Service

_STORAGE: Service = {CommandField.C_STORE_RQ: storage.store}
_SERVICES: dict[str, Service] = {
    uids.VERIFICATION: {CommandField.C_ECHO_RQ: storage.echo},
    uids.PATIENT_ROOT_FIND: {CommandField.C_FIND_RQ: query.find},
    uids.STUDY_ROOT_FIND: {CommandField.C_FIND_RQ: query.find},
    uids.PATIENT_ROOT_MOVE: {CommandField.C_MOVE_RQ: retrieval.move},
    uids.STUDY_ROOT_MOVE: {CommandField.C_MOVE_RQ: retrieval.move},
    uids.PATIENT_ROOT_GET: {CommandField.C_GET_RQ: retrieval.get},
    uids.STUDY_ROOT_GET: {CommandField.C_GET_RQ: retrieval.get},
    **worklist.SERVICES,
    **procedure_steps.SERVICES,
    **commitment.SERVICES,
    **printer.SERVICES,
}


def service_for(sop_class: str) -> Service:
    """Any class that the standard does not name as something else may be a storage class."""
    if sop_class in _SERVICES:
        return _SERVICES[sop_class]
    name = uids.name_of(sop_class)
    # A name that begins with the word is of commitment, or of no class at all.
    return _STORAGE if name == sop_class or " Storage" in name else {}


def negotiate(
    request: AssociateRequest, trusted: bool, held: Mapping[str, Set[str]]
) -> dict[int, str | Refusal]:
    """`held` has the syntaxes that each class is stored in."""
    answers: dict[int, str | Refusal] = {}
    for context in request.contexts:
        sop_class, offered = context.abstract_syntax, context.transfer_syntaxes
        role, service = request.roles.get(sop_class), service_for(sop_class)
        answer: str | Refusal
        if not (service and sop_class):
            answer = Refusal.ABSTRACT_SYNTAX_NOT_SUPPORTED
        elif not trusted and sop_class != uids.VERIFICATION:
            answer = Refusal.USER_REJECTION
        elif sop_class == uids.VERIFICATION and offered:
            answer = _to_receive(offered)
        elif service is not _STORAGE or not offered:
            answer = next(
                (s for s in PLAIN_SYNTAXES if s in offered), Refusal.TRANSFER_SYNTAXES_NOT_SUPPORTED
            )
        elif role and role.scp:
            answer = _to_send(offered, held.get(sop_class, set()))
        else:
            answer = _to_receive(offered)
        answers[context.id] = answer
    return answers


def _to_receive(offered: Sequence[str]) -> str:
    """The sender's first lossless choice, as that is likely what it holds."""
    lossless = [syntax for syntax in offered if syntax in uids.LOSSLESS_SYNTAXES]
    choice = next((s for s in lossless if s != uids.EXPLICIT_BIG), (lossless or offered)[0])
    # Explicit VRs keep private attributes readable.
    explicit_too = choice == uids.IMPLICIT_LITTLE and uids.EXPLICIT_LITTLE in offered
    return uids.EXPLICIT_LITTLE if explicit_too else choice


def _to_send(offered: Sequence[str], held: Set[str]) -> str:
    """For C-GET: the stored syntax if there is but one, else one that all can be converted to."""
    if len(held) == 1 and held <= set(offered):
        return next(iter(held))
    writable = [syntax for syntax in offered if syntax in WRITABLE_SYNTAXES]
    return next((s for s in writable if s in held), (writable or offered)[0])
