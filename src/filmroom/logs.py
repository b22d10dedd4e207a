"""The server's log, which names no patient.

Nothing can tell a name from other text, so only what is known to be harmless gets in: the wording
that is in our source, numbers, and text that its author marks as `Public`.
"""

import json
import logging
import os
import sys
import threading
import traceback
from datetime import datetime
from pathlib import PurePath
from typing import Any

from filmroom import counters
from filmroom.errors import DiskFullError, StorageError, UnreachableError

_WITHHELD = "[withheld]"
# Their messages are fixed wording with arguments. Other libraries write values into the wording.
_FIXED_WORDING = ("filmroom", "uvicorn")
_log = logging.getLogger("filmroom")
# Commands tell their user directly. Events are for a server, which starts the log.
_events = logging.getLogger("filmroom.events")
_events.addHandler(logging.NullHandler())


class Public(str):
    """Text that cannot hold a patient's data: a device's address, a count in words, a setting."""


def event(name: str, message: str, level: int = logging.INFO, **facts: object) -> None:
    """The caller vouches for the message and the facts."""
    _events.log(level, "%s", Public(message), extra={"event": name, "facts": facts})


def start_logging(form: str, level: str) -> None:
    """Takes over all that Python itself would print on standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter(as_json=form == "json"))
    logging.basicConfig(handlers=[handler], level=max(logging.WARNING, _number(level)), force=True)
    _log.setLevel(_number(level))
    logging.raiseExceptions = False  # its report would print the arguments
    logging.captureWarnings(True)
    # It remarks on every odd value. The archive flags those that matter.
    logging.getLogger("pydicom").setLevel(logging.ERROR)
    threading.excepthook = sys.unraisablehook = _uncaught


def _number(level: str) -> int:
    return logging.getLevelNamesMapping()[level.upper()]


def _uncaught(fault: Any) -> None:
    _log.error("A background task failed", exc_info=fault.exc_value)


class Formatter(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        is_fault = record.levelno >= logging.ERROR
        if is_fault:
            counters.add("logged_errors")
        when = datetime.fromtimestamp(record.created).astimezone()
        message, trace = _message(record), _trace(record.exc_info[1] if record.exc_info else None)
        if not self._as_json:
            # A caller's AE title must not forge a line, or steer a terminal.
            message = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
            return "\n    ".join([f"{when:%Y-%m-%d %H:%M:%S} {record.levelname} {message}", *trace])
        entry = {
            "time": when.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": getattr(record, "event", "fault" if is_fault else "note"),
            "message": message,
            **getattr(record, "facts", {}),
        }
        return json.dumps(entry | ({"trace": trace} if trace else {}), default=_harmless)


def _message(record: logging.LogRecord) -> str:
    if record.name.partition(".")[0] not in _FIXED_WORDING or not isinstance(record.msg, str):
        place = _place(record.pathname, record.lineno)
        return f"A message from {record.name} ({place}) is withheld, as it may name a patient"
    if not (record.args and isinstance(record.args, tuple)):
        return record.msg.strip()
    try:
        return record.msg.strip() % tuple(map(_harmless, record.args))
    except (TypeError, ValueError):
        return record.msg.strip()


def _harmless(value: object) -> object:
    if isinstance(value, Public | int | float | None):
        return value
    if isinstance(value, DiskFullError | UnreachableError):
        return str(value)
    if isinstance(value, OSError) and isinstance(value.errno, int):
        return f"{type(value).__name__} ({os.strerror(value.errno)})"
    if isinstance(value, StorageError) and value.__cause__:
        return f"{type(value).__name__}: {_harmless(value.__cause__)}"
    return type(value).__name__ if isinstance(value, BaseException) else _WITHHELD


def _trace(error: BaseException | None) -> list[str]:
    """Each exception's kind and where it was raised, without its message."""
    lines: list[str] = []
    seen, waiting = set(), [error]
    while waiting:
        if (error := waiting.pop()) is None or id(error) in seen:
            continue
        seen.add(id(error))
        lines.append(f"{'caused by ' if lines else ''}{_harmless(error)}")
        for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
            lines.append(f"  {_place(frame.f_code.co_filename, line)} in {frame.f_code.co_name}")
        waiting.append(error.__cause__ or error.__context__)
        if isinstance(error, BaseExceptionGroup):
            waiting.extend(error.exceptions)
    return lines


def _place(file: str, line: int) -> str:
    return f"{'/'.join(PurePath(file).parts[-2:])}:{line}"
