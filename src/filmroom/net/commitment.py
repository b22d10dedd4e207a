"""The messages of the Storage Commitment Push Model (PS3.4 section J.3)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from pydicom.config import IGNORE
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset
from pydicom.sequence import Sequence

from filmroom.dicom import uids
from filmroom.errors import InvalidDataError
from filmroom.net import status
from filmroom.net.association import Association, Context
from filmroom.net.attributes import send_attributes
from filmroom.net.command import Command, CommandField

REQUEST_ACTION = 1
ALL_HELD, SOME_FAILED = 1, 2

# Failure Reason (PS3.3 section C.14.1.1).
_REASONS = {
    status.PROCESSING_FAILURE: "it is damaged, or could not be checked",
    status.NO_SUCH_SOP_INSTANCE: "it is not stored there",
    status.CLASS_INSTANCE_CONFLICT: "another kind of object is stored under its UID",
    status.SOP_CLASS_NOT_SUPPORTED: "this kind of object is not kept there",
    0x0131: "the request's UID was in use already",
    status.RESOURCE_LIMITATION: "there is no room to keep it",
}


class Reference(NamedTuple):
    sop_class: str
    sop_instance: str


def describe(reason: int) -> str:
    return f"{_REASONS.get(reason, 'no known reason was given')} (reason {reason:04X})"


@dataclass(frozen=True)
class Request:
    transaction_uid: str
    references: tuple[Reference, ...]

    @classmethod
    def read(cls, attributes: Dataset) -> Self:
        references = tuple(map(_reference, _items(attributes, "ReferencedSOPSequence")))
        if not references:
            raise InvalidDataError("it lists no instance")
        return cls(_uid(attributes, "TransactionUID"), references)

    def send(self, association: Association, context: Context) -> Command:
        attributes = _uids(TransactionUID=self.transaction_uid)
        attributes.ReferencedSOPSequence = list(map(_item, self.references))
        command = _command(association, CommandField.N_ACTION_RQ, action_type=REQUEST_ACTION)
        send_attributes(association, context, command, attributes)
        return command


def send_report(
    association: Association,
    context: Context,
    transaction_uid: str,
    verdicts: Mapping[Reference, int],
    retrieve_from: str,
) -> Command:
    """A verdict is zero, or a Failure Reason."""
    attributes = _uids(TransactionUID=transaction_uid)
    attributes.RetrieveAETitle = retrieve_from
    if held := [_item(one) for one, reason in verdicts.items() if not reason]:
        attributes.ReferencedSOPSequence = held
    if failed := [_item(one, reason) for one, reason in verdicts.items() if reason]:
        attributes.FailedSOPSequence = failed
    event = SOME_FAILED if failed else ALL_HELD
    command = _command(association, CommandField.N_EVENT_REPORT_RQ, event_type=event)
    send_attributes(association, context, command, attributes)
    return command


def read_report(attributes: Dataset) -> tuple[str, dict[str, int]]:
    """The Transaction UID, and a verdict by instance UID. One in both lists has failed."""
    held = _items(attributes, "ReferencedSOPSequence")
    verdicts = {_uid(item, "ReferencedSOPInstanceUID"): status.SUCCESS for item in held}
    for item in _items(attributes, "FailedSOPSequence"):
        reason = _value(item, "FailureReason")
        verdicts[_uid(item, "ReferencedSOPInstanceUID")] = (
            reason if isinstance(reason, int) and reason else status.PROCESSING_FAILURE
        )
    return _uid(attributes, "TransactionUID"), verdicts


def _command(association: Association, field: CommandField, **kind: Any) -> Command:
    return Command(
        field,
        message_id=association.next_message_id(),
        sop_class=uids.STORAGE_COMMITMENT,
        sop_instance=uids.STORAGE_COMMITMENT_INSTANCE,
        **kind,
    )


def _value(attributes: Dataset, keyword: str) -> object:
    try:
        return attributes.get(keyword)
    except Exception as error:  # pydicom converts only now, and has many ways to fail
        raise InvalidDataError(f"its {keyword} cannot be read") from error


def _items(attributes: Dataset, keyword: str) -> Iterable[Dataset]:
    items = _value(attributes, keyword)
    return items if isinstance(items, Sequence) else ()


def _uid(attributes: Dataset, keyword: str) -> str:
    if not isinstance(uid := _value(attributes, keyword), str) or not uid:
        raise InvalidDataError(f"it has no {keyword}")
    return str(uid)


def _reference(item: Dataset) -> Reference:
    return Reference(_uid(item, "ReferencedSOPClassUID"), _uid(item, "ReferencedSOPInstanceUID"))


def _uids(**values: str) -> Dataset:
    """A device's UID goes back as it came, well formed or not."""
    attributes = Dataset()
    for keyword, uid in values.items():
        attributes.add(DataElement(keyword, "UI", uid, validation_mode=IGNORE))
    return attributes


def _item(reference: Reference, reason: int = 0) -> Dataset:
    item = _uids(
        ReferencedSOPClassUID=reference.sop_class, ReferencedSOPInstanceUID=reference.sop_instance
    )
    if reason:
        item.FailureReason = reason
    return item
