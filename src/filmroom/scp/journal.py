"""Writes one association's entry in the connection log."""

import logging
import time
from collections import Counter
from enum import Enum

from filmroom import counters, logs
from filmroom.archive.connections import ConnectionLog, LogEntry
from filmroom.errors import StorageError
from filmroom.words import counted

_log = logging.getLogger(__name__)
_MAX_PROBLEMS, _MAX_CHARACTERS = 20, 600


class Deed(Enum):
    """A sentence, and the noun that it counts."""

    ECHO = "Answered {}.", "echo", "echoes"
    STORED = "Stored {}.", "instance", ""
    DUPLICATE = "Already held {}.", "instance", ""
    REPAIRED = "Restored {}.", "damaged instance", ""
    QUERY = "Answered {}.", "query", "queries"
    MATCH = "Found {}.", "match", "matches"
    SENT = "Sent {}.", "instance", ""
    NOT_SENT = "Could not send {}.", "instance", ""
    STEP = "Recorded {}.", "report of a procedure step", "reports of procedure steps"
    ASKED_TO_COMMIT = "Was asked to confirm {}.", "instance", ""
    COMMITTED = "Confirmed {}.", "instance", ""
    COMMITMENT_REPORT = "Received {}.", "storage commitment report", ""
    FILM = "Received {}.", "film", ""
    CANCELLED = "The caller cancelled {}.", "request", ""
    REFUSED = "Refused {}.", "request", ""


class Journal:
    def __init__(
        self, log: ConnectionLog, address: str, calling_ae: str, called_ae: str = ""
    ) -> None:
        self._log = log
        self._entry = LogEntry(address=address, calling_ae=calling_ae, called_ae=called_ae)
        self._deeds: Counter[Deed] = Counter()

    def count(self, deed: Deed, number: int = 1) -> None:
        self._deeds[deed] += number
        counters.add("dicom_operations", deed.name.lower(), number)

    def times(self, deed: Deed) -> int:
        return self._deeds[deed]

    def problem(self, text: str, ending: str = "") -> None:
        """With an `ending`, the entry is complete."""
        problems, text = self._entry.problems, text[:_MAX_CHARACTERS].rstrip(".") + "."
        text = text[0].upper() + text[1:]
        if not ending and (text in problems or len(problems) > _MAX_PROBLEMS):
            return
        problems.append(text if ending or len(problems) < _MAX_PROBLEMS else "More followed.")
        # At once, as someone may be looking for the reason while the device is still connected.
        self.save(ending or "It was still connected when this was written.")

    def close(self, *, encrypted: bool = False, may_quote: bool = False) -> None:
        """Tells the server's log. Problems may quote patients, so they are only counted there."""
        entry = self._entry
        counters.add("associations", "problem" if entry.problems else "ok")
        message = f"{entry.calling_ae or 'A caller'} at {entry.address}: {entry.summary}"
        if entry.problems:
            message += f" {entry.problems[-1] if may_quote else '`filmroom device log` says why.'}"
        logs.event(
            "association",
            message,
            logging.WARNING if entry.problems else logging.INFO,
            calling_ae=entry.calling_ae,
            address=entry.address,
            tls=encrypted,
            seconds=round(time.time() - entry.started_at, 3),
            problems=len(entry.problems),
            **{deed.name.lower(): number for deed, number in self._deeds.items()},
        )

    def save(self, ending: str = "") -> None:
        sentences = [
            deed.value[0].format(counted(self._deeds[deed], *deed.value[1:]))
            for deed in Deed
            if deed in self._deeds
        ]
        self._entry.summary = " ".join([*sentences, ending]).strip() or "It asked for nothing."
        try:
            self._log.save(self._entry)
        except StorageError as error:
            _log.warning("The connection log cannot be written: %s", error)
