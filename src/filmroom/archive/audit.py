"""The audit trail: who did what, to whom.

    archive.audit.record(Action.CHANGE, study=study.key, detail="Species: Cat, was Dog")

Who is acting is known already in a route, a DIMSE handler or a command; see `acting_as`.
"""

import threading
import time
from collections import OrderedDict
from collections.abc import Hashable, Mapping
from contextlib import suppress
from pathlib import Path

from sqlalchemy import Connection

from filmroom.archive.audit_entry import Action, Actor, Entry, Outcome, Subject, current_actor
from filmroom.archive.audit_queue import AuditQueue
from filmroom.archive.audit_rows import find_subject, unfiled, write_entries
from filmroom.archive.database import Database
from filmroom.errors import StorageError

__all__ = ["Action", "Audit", "Outcome", "Subject", "unfiled"]

REPEAT_SECONDS = 300
_MOST_REMEMBERED = 10_000


class Audit:
    def __init__(self, database: Database, folder: Path) -> None:
        self._database, queue = database, AuditQueue(database, folder)
        self._add, self.flush, self.close = queue.add, queue.flush, queue.close
        self.warning = queue.warning
        self._noted_at: OrderedDict[Hashable, float] = OrderedDict()
        self._lock = threading.Lock()

    def record(
        self,
        action: Action,
        *,
        study: str = "",
        patient: str = "",
        subject: Subject | None = None,
        detail: str = "",
        outcome: Outcome = Outcome.DONE,
        actor: Actor | None = None,
        db: Connection | None = None,
        wait: bool = True,
    ) -> None:
        """`study` and `patient` are keys. Their names are copied, so call before deleting them.

        Inside `database.writing()` pass its `db`: the entry then stands or falls with the change.
        Otherwise this never raises. Without `wait`, the entry is written within a second.
        """
        subject = subject or self.subject(study=study, patient=patient, db=db)
        entry = Entry(time.time(), actor or current_actor(), action, outcome, detail, subject)
        if db is not None:
            write_entries(db, [entry])
            return
        self._add(entry)
        if wait:
            self.flush()

    def note(
        self,
        action: Action,
        *,
        study: str = "",
        subject: Subject | None = None,
        detail: str = "",
        outcome: Outcome = Outcome.DONE,
    ) -> None:
        """For what happens often: it waits for no disk, and leaves out repeats."""
        if self.is_news(action, study, subject, detail, outcome):
            self.record(
                action, study=study, subject=subject, detail=detail, outcome=outcome, wait=False
            )

    def note_stored(self, values: Mapping[str, str], checksum: str) -> None:
        named = values["PatientID"], values["PatientName"]
        if self.is_news(Action.STORE, values["StudyInstanceUID"], named):
            subject = self._find("checksum", checksum, None) or unfiled(*named)
            self.record(Action.STORE, subject=subject, wait=False)

    def is_news(self, *deed: Hashable) -> bool:
        """True once in a few minutes for the same actor and deed. It reads nothing."""
        key, now = (current_actor(), deed), time.monotonic()
        with self._lock:
            if key in self._noted_at and now < self._noted_at[key] + REPEAT_SECONDS:
                return False
            self._noted_at[key] = now
            self._noted_at.move_to_end(key)
            if len(self._noted_at) > _MOST_REMEMBERED:
                self._noted_at.popitem(last=False)
        return True

    def subject(
        self, *, study: str = "", patient: str = "", db: Connection | None = None
    ) -> Subject:
        """What the index says of them now; the keys alone, if it says nothing."""
        if study and (found := self._find("study", study, db)):
            return found
        if patient and (found := self._find("patient", patient, db)):
            return Subject(found.patient_key, found.patient_id, found.patient_name, study)
        return Subject(patient_key=patient, study_key=study)

    def _find(self, by: str, wanted: str, db: Connection | None) -> Subject | None:
        if db is not None:
            return find_subject(db, by, wanted)
        with suppress(StorageError), self._database.reading() as own:
            return find_subject(own, by, wanted)
        return None
