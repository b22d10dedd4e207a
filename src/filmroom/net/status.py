"""Statuses (PS3.7 annex C; PS3.4 tables B.2-1 and C.4-1 to C.4-3), and what they mean."""

from collections.abc import Container

from filmroom.net.command import Command, CommandField

SUCCESS = 0x0000
CANCEL = 0xFE00
PENDING = 0xFF00
PENDING_KEYS_NOT_SUPPORTED = 0xFF01

INVALID_ATTRIBUTE_VALUE = 0x0106
PROCESSING_FAILURE = 0x0110
DUPLICATE_SOP_INSTANCE = 0x0111
NO_SUCH_SOP_INSTANCE = 0x0112
NO_SUCH_EVENT_TYPE = 0x0113
INVALID_ARGUMENT_VALUE = 0x0115
INVALID_SOP_INSTANCE = 0x0117
NO_SUCH_SOP_CLASS = 0x0118
CLASS_INSTANCE_CONFLICT = 0x0119
MISSING_ATTRIBUTE = 0x0120
SOP_CLASS_NOT_SUPPORTED = 0x0122
NO_SUCH_ACTION = 0x0123
NOT_AUTHORIZED = 0x0124
UNRECOGNIZED_OPERATION = 0x0211
RESOURCE_LIMITATION = 0x0213

OUT_OF_RESOURCES = 0xA700
UNABLE_TO_CALCULATE_MATCHES = 0xA701
UNABLE_TO_PERFORM_SUB_OPERATIONS = 0xA702
MOVE_DESTINATION_UNKNOWN = 0xA801
DOES_NOT_MATCH_SOP_CLASS = 0xA900
CANNOT_UNDERSTAND = 0xC000

COERCION_OF_DATA_ELEMENTS = SUB_OPERATIONS_WITH_FAILURES = 0xB000
ELEMENTS_DISCARDED = 0xB006
STORED_BUT_DOES_NOT_MATCH_SOP_CLASS = 0xB007

_GENERAL_WARNINGS = {
    0x0001: "some optional attributes are not supported",
    0x0107: "some attributes were not recognized",
    0x0116: "a value was out of range",
}
_GENERAL = _GENERAL_WARNINGS | {
    SUCCESS: "success",
    CANCEL: "the operation was cancelled",
    PENDING: "still working",
    PENDING_KEYS_NOT_SUPPORTED: "still working, but some search keys are not supported",
    0x0105: "an attribute is unknown",
    INVALID_ATTRIBUTE_VALUE: "an attribute has a value that is not valid",
    PROCESSING_FAILURE: "it failed while processing the request",
    DUPLICATE_SOP_INSTANCE: "an object with this UID exists already",
    NO_SUCH_SOP_INSTANCE: "there is no object with this UID",
    NO_SUCH_EVENT_TYPE: "the event type is unknown",
    0x0114: "an argument is unknown",
    INVALID_ARGUMENT_VALUE: "an argument has a value that is not valid",
    INVALID_SOP_INSTANCE: "the object's UID is not valid",
    NO_SUCH_SOP_CLASS: "this kind of object is unknown",
    CLASS_INSTANCE_CONFLICT: "the object is of another kind than the request says",
    MISSING_ATTRIBUTE: "a required attribute is missing",
    0x0121: "a required attribute is empty",
    SOP_CLASS_NOT_SUPPORTED: "this kind of object or service is not supported",
    NO_SUCH_ACTION: "the action is unknown",
    NOT_AUTHORIZED: "the caller is not authorized; have its AE title approved there",
    0x0210: "the message ID is in use already",
    UNRECOGNIZED_OPERATION: "the operation is not supported",
    0x0212: "the request has an argument that was not agreed on",
    RESOURCE_LIMITATION: "it is out of resources",
}
_Meanings = dict[Container[int], str]
_QUERY: _Meanings = {
    range(0xA700, 0xA800): "it is out of resources",
    range(0xA900, 0xAA00): "the search keys do not fit the query level or model",
    range(0xC000, 0xD000): "it could not process the request",
}
_RETRIEVE: _Meanings = {
    (UNABLE_TO_CALCULATE_MATCHES,): "it could not work out what matches",
    (UNABLE_TO_PERFORM_SUB_OPERATIONS,): "it could not send the objects",
    (MOVE_DESTINATION_UNKNOWN,): (
        "it does not know the destination; add that AE title, host and port to its settings"
    ),
    (SUB_OPERATIONS_WITH_FAILURES,): "some objects were not sent, or drew a warning",
    **_QUERY,
}
_STORE: _Meanings = {
    range(0xA700, 0xA800): "it is out of resources; its disk may be full",
    range(0xA900, 0xAA00): "the object is not of the kind that it claims to be",
    range(0xC000, 0xD000): "it could not read the object",
    (COERCION_OF_DATA_ELEMENTS,): "it stored the object, but changed some values",
    (ELEMENTS_DISCARDED,): "it stored the object, but dropped some attributes",
    (STORED_BUT_DOES_NOT_MATCH_SOP_CLASS,): (
        "it stored the object, which is not of the kind that it claims to be"
    ),
}
_BY_SERVICE = {"C-STORE": _STORE, "C-FIND": _QUERY, "C-MOVE": _RETRIEVE, "C-GET": _RETRIEVE}


def is_pending(status: int) -> bool:
    return status in (PENDING, PENDING_KEYS_NOT_SUPPORTED)


def is_warning(status: int) -> bool:
    return status in _GENERAL_WARNINGS or 0xB000 <= status < 0xC000


def is_failure(status: int) -> bool:
    """A status that the standard does not class counts as a failure."""
    return not (status in (SUCCESS, CANCEL) or is_pending(status) or is_warning(status))


def describe(status: int, field: CommandField) -> str:
    """What the answering side means by a status. `field` is the request's or the response's."""
    meanings = _BY_SERVICE.get(field.service, {})
    specific = next((words for codes, words in meanings.items() if status in codes), None)
    unknown = "it gave a warning" if is_warning(status) else "it failed"
    return f"{_GENERAL.get(status) or specific or unknown} (status {status:04X})"


def describe_response(response: Command) -> str:
    comment = f': "{response.error_comment}"' if response.error_comment else ""
    return describe(response.status, response.field) + comment
