"""The virtual printer (PS3.4 annex H)."""

from collections.abc import Callable

from pydicom.dataset import Dataset

from filmroom.dicom import uids
from filmroom.errors import InvalidDataError, LimitError
from filmroom.net import status
from filmroom.net.association import Message
from filmroom.net.command import CommandField
from filmroom.scp.call import Call, Service
from filmroom.scp.printer import boxes, films
from filmroom.scp.printer.answers import Answer, RefusalError
from filmroom.scp.printer.job import Job

_CREATE, _SET, _GET = CommandField.N_CREATE_RQ, CommandField.N_SET_RQ, CommandField.N_GET_RQ
_ACTION, _DELETE = CommandField.N_ACTION_RQ, CommandField.N_DELETE_RQ
_OPERATIONS: dict[str, dict[CommandField, Callable[[Job, Message, str], Answer]]] = {
    uids.FILM_SESSION: {
        _CREATE: films.create_session,
        _SET: films.set_session,
        _ACTION: films.print_session,
        _DELETE: films.delete_session,
    },
    uids.FILM_BOX: {
        _CREATE: films.create_film_box,
        _SET: films.set_film_box,
        _ACTION: films.print_film_box,
        _DELETE: films.delete_film_box,
    },
    uids.GREY_IMAGE_BOX: {_SET: boxes.set_image_box},
    uids.COLOUR_IMAGE_BOX: {_SET: boxes.set_image_box},
    uids.ANNOTATION_BOX: {_SET: boxes.set_annotation_box},
    uids.PRESENTATION_LUT: {_CREATE: films.create_lut, _DELETE: films.delete_lut},
    # The standard has only N-GET, but some devices create the printer before they use it.
    uids.PRINTER: {
        _GET: films.describe_printer,
        _CREATE: films.describe_printer,
        _DELETE: lambda *_: Answer(),
    },
}


def _answer(call: Call, message: Message) -> None:
    command = message.command
    sop_class, uid = command.sop_class or message.context.abstract_syntax, command.sop_instance
    what = f"an {command.field.service} of {uids.name_of(sop_class)}"
    if command.field == _CREATE and not uid:
        uid = uids.PRINTER_INSTANCE if sop_class == uids.PRINTER else uids.new_uid()
    try:
        if sop_class not in _OPERATIONS:
            raise RefusalError(status.NO_SUCH_SOP_CLASS, "the printer has no such class")
        if not (operation := _OPERATIONS[sop_class].get(command.field)):
            raise RefusalError(status.UNRECOGNIZED_OPERATION, "the class has no such operation")
        code, attributes = operation(call.state(Job), message, uid)
    except RefusalError as error:
        call.refuse(message, error.code, what, error)
    except InvalidDataError as error:
        call.refuse(message, status.INVALID_ATTRIBUTE_VALUE, what, error)
    except LimitError as error:
        call.refuse(message, status.RESOURCE_LIMITATION, what, error)
    else:
        call.respond_with(message, code, attributes or Dataset(), sop_instance=uid)


SERVICES: dict[str, Service] = dict.fromkeys(
    (uids.GREY_PRINT_META, uids.COLOUR_PRINT_META, *_OPERATIONS),
    dict.fromkeys((_CREATE, _SET, _GET, _ACTION, _DELETE), _answer),
)
