"""The statuses that each service gives. The codes are found in its source; only causes are here."""

import ast
import inspect
from importlib import import_module

from filmroom.net import status
from filmroom.scp.printer import answers

from .markdown import Parts, table

_PRINTER = " ".join(f"scp.printer{name}" for name in ("", ".films", ".boxes", ".job"))
_UNWRITABLE = "The disk is full, the archive cannot be written, or a limit was passed"

# By service: its modules, and the cause of each status but success.
_SERVICES = {
    "C-STORE": (
        "scp.storage workflows.receiving",
        {
            0xA700: f"{_UNWRITABLE}. Keep the instance.",
            0xC000: "The data set is cut short or unreadable, or has no SOP class or instance UID",
        },
    ),
    "C-FIND, also of the worklist": (
        "scp.query scp.worklist",
        {
            0xA700: "The index cannot be read, or a limit was passed",
            0xA900: "A bad level, date, time or number, or an unreadable identifier",
            0xFE00: "C-CANCEL",
            0xFF00: "A match",
            0xFF01: "A match, where a key with a value was not matched on",
        },
    ),
    "C-MOVE, C-GET": (
        "scp.retrieval",
        {
            0xA701: "The index cannot be read, or a limit was passed",
            0xA702: "Every sub-operation failed",
            0xA801: "The destination is not saved with a port, or its AE title is ambiguous",
            0xA900: "A bad level, or no unique key of that level",
            0xB000: "Some sub-operations failed or drew a warning",
            0xFE00: "C-CANCEL",
            0xFF00: "Between sub-operations; of 100 or more, not after each",
        },
    ),
    "Procedure step": (
        "scp.procedure_steps",
        {
            0x0106: "A status that is not allowed there, or an unreadable data set",
            0x0110: "The step has ended; Error ID is A710",
            0x0111: "N-CREATE with a UID that exists",
            0x0112: "N-SET of an unknown UID",
            0x0120: "N-CREATE without a status",
            0x0213: _UNWRITABLE,
        },
    ),
    "Commitment, N-ACTION": (
        "scp.commitment",
        {
            0x0115: "No Transaction UID, no instance, or an item without its UIDs",
            0x0123: "Action Type ID is not 1",
            0x0213: _UNWRITABLE,
        },
    ),
    "Commitment, Failure Reason": (
        "workflows.commitment.giving",
        {
            0x0110: "The stored object fails its checksum",
            0x0112: "It is not stored, or is in the bin",
            0x0119: "It is stored under another SOP class",
        },
    ),
    "Commitment, answer to a peer's N-EVENT-REPORT": (
        "workflows.commitment.asking",
        {
            0x0113: "Event Type ID is neither 1 nor 2",
            0x0115: "The report is unreadable, or lacks a UID",
            0x0211: "Another request came in its place",
        },
    ),
    "Print": (
        _PRINTER,
        {
            0x0106: "Unusable pixels or LUT, an unknown LUT, or no free box at that position",
            0x0111: "A new session, or a film box's UID again, while a film is unprinted",
            0x0112: "The instance was never created, or is deleted",
            0x0118: "The command names a class that the printer lacks",
            0x0120: "An empty image box is set without an image sequence",
            0x0123: "Action Type ID is not 1",
            0x0211: "The class has no such operation",
            0x0213: "Too many films, LUTs or annotations, or another limit",
            0xB602: "The session has no image; nothing is kept",
            0xB603: "The film has no image; nothing is kept",
            0xB604: "Requested Image Size did not fit, and the image was shrunk",
            0xB609: "The same, and it was cropped as asked",
            0xB60A: "The same, and it was shrunk as `DECIMATE` asked",
            0xC600: "The session has no film box",
            0xC601: "The session's films cannot be stored",
            0xC602: "The film cannot be stored",
            0xC603: "Requested Image Size does not fit, and `FAIL` was asked",
            0xC605: "The image is past a limit, or the disk is full",
        },
    ),
    "Any": ("scp.server", {0x0211: "The operation is not part of the context's SOP class"}),
    "STOW-RS, Failure or Warning Reason": (
        "web.dicomweb.store_report workflows.receiving",
        {
            0x0110: "It belongs to another study than the one in the address",
            0xA700: "As for C-STORE",
            0xB007: "Stored, but it lacks some of its pixels",
            0xC000: "As for C-STORE",
        },
    ),
}


def codes_in(modules: str) -> set[int]:
    """Each `status.NAME`, and `answers.NAME` of the printer, that is a status."""
    holders, found = {"status": status, "answers": answers}, set()
    for name in modules.split():
        for node in ast.walk(ast.parse(inspect.getsource(import_module(f"filmroom.{name}")))):
            if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                found.add(_number(holders.get(node.value.id), node.attr))
    return found - {status.SUCCESS}


def _number(holder: object, name: str) -> int:
    value = getattr(holder, name, None)
    return value if isinstance(value, int) else status.SUCCESS


def parts() -> Parts:
    rows = []
    for service, (modules, causes) in _SERVICES.items():
        codes = codes_in(modules)
        if odd := codes ^ causes.keys():
            named = ", ".join(f"{code:04X}" for code in sorted(odd))
            raise LookupError(f"{service}: the code and {__file__} disagree about {named}")
        rows += [(service, f"{code:04X}", _kind(code), causes[code]) for code in sorted(codes)]
    return {"statuses": table("Service | Status | Kind | Cause", rows)}


def _kind(code: int) -> str:
    if status.is_failure(code):
        return "Failure"
    return (
        "Warning" if status.is_warning(code) else "Pending" if status.is_pending(code) else "Cancel"
    )
