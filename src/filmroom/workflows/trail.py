"""The audit trail as admins ask for it, and as a spreadsheet."""

import csv
import datetime
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from enum import StrEnum
from io import StringIO

from filmroom.archive.archive import Archive
from filmroom.archive.audit_entry import Action, Entry, Outcome
from filmroom.archive.audit_search import AuditSearch, Filter
from filmroom.errors import FilmroomError
from filmroom.sr.output.csv import inert

COLUMNS = (
    *("id", "time", "who", "entrance", "address", "action", "outcome", "detail"),
    *("patient_key", "patient_id", "patient_name", "study_key", "study_uid", "study_label"),
)
_CHUNK_CHARACTERS = 64 * 1024


@dataclass(frozen=True, kw_only=True)
class Question:
    """As it was typed. The days are the server's, and both are included."""

    who: str = ""
    patient: str = ""
    patient_key: str = ""
    study_key: str = ""
    action: str = ""
    outcome: str = ""
    since: str = ""
    until: str = ""

    def checked(self) -> Filter:
        since, until = _midnight(self.since, 0), _midnight(self.until, 1)
        if since is not None and until is not None and since >= until:
            raise FilmroomError("the first date is later than the last")
        return Filter(
            who=self.who.strip(),
            patient=self.patient,
            patient_key=self.patient_key,
            study_key=self.study_key,
            action=_one_of(Action, self.action),
            outcome=_one_of(Outcome, self.outcome),
            since=since,
            until=until,
        )


def open_trail(archive: Archive) -> AuditSearch:
    """With all that this process has noted so far."""
    archive.audit.flush()
    return AuditSearch(archive.database)


def plain_values(entry: Entry) -> dict[str, object]:
    time = datetime.datetime.fromtimestamp(entry.at).astimezone().isoformat(timespec="seconds")
    actor, deed = entry.actor, (entry.action.value, entry.outcome.value, entry.detail)
    values = (entry.id, time, actor.name, actor.entrance.value, actor.address, *deed)
    return dict(zip(COLUMNS, (*values, *vars(entry.subject).values()), strict=True))


def csv_chunks(entries: Iterable[Entry]) -> Generator[bytes, None, None]:
    out = StringIO()
    out.write("\ufeff")  # Excel needs the mark
    writer = csv.writer(out)
    writer.writerow(COLUMNS)
    for entry in entries:
        writer.writerow([inert(str(value)) for value in plain_values(entry).values()])
        if out.tell() > _CHUNK_CHARACTERS:
            yield out.getvalue().encode()
            out.seek(0)
            out.truncate()
    yield out.getvalue().encode()


def _midnight(text: str, days_later: int) -> float | None:
    if not text:
        return None
    try:
        day = datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise FilmroomError(f"{text!r} is not a date; write it as 2026-01-31") from None
    day = min(max(day, datetime.date(1971, 1, 1)), datetime.date(2999, 1, 1))
    return datetime.datetime.combine(
        day + datetime.timedelta(days_later), datetime.time()
    ).timestamp()


def _one_of(kind: type[StrEnum], text: str) -> str:
    known = [member.value for member in kind]
    if (word := text.strip().lower()) and word not in known:
        raise FilmroomError(
            f"an {kind.__name__.lower()} is one of {', '.join(known)}, not {text!r}"
        )
    return word
