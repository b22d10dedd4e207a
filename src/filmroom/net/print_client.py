"""Talks to a printer: Basic Grayscale Print Management and Basic Annotation Box (PS3.4 annex H)."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from pydicom.config import IGNORE
from pydicom.datadict import dictionary_VR
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset
from pydicom.sequence import Sequence

from filmroom.dicom import uids
from filmroom.errors import InvalidDataError
from filmroom.limits import MIB, Limits
from filmroom.net import status
from filmroom.net.association import Association, Message
from filmroom.net.attributes import read_attributes, send_attributes
from filmroom.net.client import PLAIN_SYNTAXES, connect, require_context
from filmroom.net.command import Command, CommandField
from filmroom.net.negotiation import Proposal
from filmroom.net.peer import Peer

_PRINT_ACTION = 1
_EVENTS = {1: "NORMAL", 2: "WARNING", 3: "FAILURE"}
_ABOUT = (
    "PrinterStatus",
    "PrinterStatusInfo",
    "PrinterName",
    "Manufacturer",
    "ManufacturerModelName",
    "DeviceSerialNumber",
    "SoftwareVersions",
    "DateOfLastCalibration",
    "TimeOfLastCalibration",
)


class Answer(NamedTuple):
    command: Command
    attributes: Dataset

    @property
    def status(self) -> int:
        return self.command.status

    @property
    def failed(self) -> bool:
        return self.status != status.SUCCESS and not status.is_warning(self.status)

    def value(self, keyword: str) -> object:
        return _value(self.attributes, keyword)

    def references(self, keyword: str) -> list[str]:
        items = self.value(keyword)
        found = items if isinstance(items, Sequence) else ()
        return [str(_value(item, "ReferencedSOPInstanceUID") or "") for item in found]


def attributes_of(**values: Any) -> Dataset:
    """Leaves out what is empty. A printer's UID goes back as it came, well formed or not."""
    attributes = Dataset()
    for keyword, value in values.items():
        if value not in (None, ""):
            vr = "OW" if keyword == "PixelData" else dictionary_VR(keyword)
            attributes.add(DataElement(keyword, vr, value, validation_mode=IGNORE))
    return attributes


class Printer:
    """Each request waits for its answer."""

    def __init__(self, association: Association) -> None:
        self._association = association
        self._printing = require_context(association, uids.GREY_PRINT_META)
        offered = {one.abstract_syntax: one for one in association.contexts.values()}
        self._annotating = offered.get(uids.ANNOTATION_BOX)
        # By keyword, as it last said.
        self.about: dict[str, str] = {}
        # Each Printer Status and Printer Status Info that it has given, in order.
        self.conditions: list[tuple[str, str]] = []

    @property
    def can_annotate(self) -> bool:
        return self._annotating is not None

    def ask_status(self) -> Answer:
        # Naming no attribute asks for all. Some printers refuse a list with one that they lack.
        answer = self._ask(CommandField.N_GET_RQ, uids.PRINTER, uids.PRINTER_INSTANCE)
        said = {name: str(value).strip() for name in _ABOUT if (value := answer.value(name))}
        self.about |= said
        if "PrinterStatus" in said:
            self.conditions.append((said["PrinterStatus"], said.get("PrinterStatusInfo", "")))
        return answer

    def create(self, sop_class: str, attributes: Dataset) -> tuple[str, Answer]:
        """The printer chooses the UID. One that cannot is offered ours."""
        answer = self._ask(CommandField.N_CREATE_RQ, sop_class, "", attributes)
        uid = answer.command.sop_instance
        if uid or answer.status not in (status.SUCCESS, status.PROCESSING_FAILURE):
            return uid, answer
        uid = uids.new_uid()
        answer = self._ask(CommandField.N_CREATE_RQ, sop_class, uid, attributes)
        return answer.command.sop_instance or uid, answer

    def fill(self, sop_class: str, uid: str, attributes: Dataset) -> Answer:
        return self._ask(CommandField.N_SET_RQ, sop_class, uid, attributes)

    def print_film(self, uid: str) -> Answer:
        return self._ask(CommandField.N_ACTION_RQ, uids.FILM_BOX, uid, action_type=_PRINT_ACTION)

    def delete(self, sop_class: str, uid: str) -> Answer:
        return self._ask(CommandField.N_DELETE_RQ, sop_class, uid)

    def _ask(
        self,
        field: CommandField,
        sop_class: str,
        uid: str,
        data: Dataset | None = None,
        **more: Any,
    ) -> Answer:
        association = self._association
        context = self._annotating if sop_class == uids.ANNOTATION_BOX else None
        number = association.next_message_id()
        request = Command(field, message_id=number, sop_class=sop_class, sop_instance=uid, **more)
        send_attributes(association, context or self._printing, request, data)
        while (message := association.receive()) and (
            message.command.field is CommandField.N_EVENT_REPORT_RQ
        ):
            self._note_event(message)
        message = association.check_response(request, message)
        # Some printers send the whole image back.
        return Answer(message.command, read_attributes(association, message, max_bytes=512 * MIB))

    def _note_event(self, message: Message) -> None:
        event, attributes = message.command, read_attributes(self._association, message)
        if event.sop_class == uids.PRINTER and event.event_type in _EVENTS:
            info = str(_value(attributes, "PrinterStatusInfo") or "").strip()
            self.conditions.append((_EVENTS[event.event_type], info))
        self._association.send(message.context, event.response(status.SUCCESS))


@contextmanager
def open_printer(peer: Peer, *, calling_ae: str, limits: Limits) -> Iterator[Printer]:
    proposals = [
        Proposal(one, PLAIN_SYNTAXES) for one in (uids.GREY_PRINT_META, uids.ANNOTATION_BOX)
    ]
    with connect(peer, proposals, calling_ae=calling_ae, limits=limits) as association:
        yield Printer(association)


def _value(attributes: Dataset, keyword: str) -> object:
    try:
        return attributes.get(keyword)
    except Exception as error:  # pydicom converts only now, and has many ways to fail
        raise InvalidDataError(f"the printer's {keyword} cannot be read") from error
