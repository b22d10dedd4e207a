"""The audit trail: who did what, to whom.

    archive.audit.record(Action.CHANGE, study=study.key, detail="Species: Cat, was Dog")

Who is acting is known already in a route, a DIMSE handler or a command; see `acting_as`.
"""

import logging
import time

from sqlalchemy import Connection, insert, select

from filmroom.archive.audit_entry import Action, Actor, Outcome, current_actor
from filmroom.archive.audit_schema import audit
from filmroom.archive.database import Database
from filmroom.archive.schema import patients, studies
from filmroom.errors import StorageError

__all__ = ["Action", "Audit", "Outcome"]

_log = logging.getLogger(__name__)


class Audit:
    def __init__(self, database: Database) -> None:
        self._database = database

    def record(
        self,
        action: Action,
        *,
        study: str = "",
        patient: str = "",
        detail: str = "",
        outcome: Outcome = Outcome.DONE,
        actor: Actor | None = None,
        db: Connection | None = None,
    ) -> None:
        """`study` and `patient` are keys. Their names are copied, so call before deleting them.

        Inside `database.writing()` pass its `db`: the entry then stands or falls with the change.
        Otherwise this never raises.
        """
        actor = actor or current_actor()
        row = {"at": time.time(), "who": actor.name, "entrance": actor.entrance.value}
        row |= {"address": actor.address, "action": action.value, "outcome": outcome.value}
        row["detail"] = detail
        if db is not None:
            db.execute(insert(audit), row | _subject(db, study, patient))
            return
        try:
            with self._database.writing() as own:
                own.execute(insert(audit), row | _subject(own, study, patient))
        except StorageError as error:
            _log.error("the audit trail cannot be written: %s", error)


def _subject(db: Connection, study: str, patient: str) -> dict[str, str]:
    s, p = studies.c, patients.c
    about = select(p.key, p.PatientID, p.PatientName)
    if study:
        query = about.add_columns(s.StudyInstanceUID, s.StudyDescription)
        found = db.execute(query.join_from(studies, patients).where(s.key == study)).first()
    else:
        found = db.execute(about.where(p.key == patient)).first() if patient else None
    names = ("patient_key", "patient_id", "patient_name", "study_uid", "study_label")
    known = dict(zip(names, found or (patient,), strict=False))
    return dict.fromkeys(names, "") | known | {"study_key": study}
