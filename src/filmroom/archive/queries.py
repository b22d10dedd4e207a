"""Questions to the image index."""

from collections.abc import Collection, Generator
from dataclasses import dataclass, replace

from sqlalchemy import bindparam, select

from filmroom.archive.attributes import BY_KEYWORD, Level
from filmroom.archive.corrections.stamp import read_stamp
from filmroom.archive.database import Database
from filmroom.archive.flags import IS_OPEN, SHOWN_IN, WITH_SUBJECTS, Flag, FlagKind, flagged_study
from filmroom.archive.listing import count_studies, cover_rows, distinct_values
from filmroom.archive.schema import flags, series, stored_syntaxes, studies
from filmroom.archive.selection import LISTS, Query, count_matches, read_page

__all__ = ["ImageIndex", "Match", "Query", "StoredInstance"]

# Keyword to text, with a backslash between several values. Also `patient_key` and, from the
# study level down, `study_key`.
Match = dict[str, str]


@dataclass(frozen=True)
class StoredInstance:
    study_key: str
    study_uid: str
    series_uid: str
    sop_instance: str
    sop_class: str
    transfer_syntax: str
    key: str
    checksum: str
    length: int
    received_at: float
    guessed_charset: str
    served: bool
    # Zero for an instance that is not an image.
    frames: int
    number: str
    # The corrections that `Images.open` applies, as `Stamp.encode` gives them.
    stamp: str = ""

    @property
    def original(self) -> "StoredInstance":
        """Opens as the bytes that were received."""
        return replace(self, stamp="")


_OF_INSTANCE = (
    *("study_key", "StudyInstanceUID", "SeriesInstanceUID", "SOPInstanceUID", "SOPClassUID"),
    *("AvailableTransferSyntaxUID", "key", "checksum", "length", "received_at"),
    *("guessed_charset", "served", "Rows_key", "NumberOfFrames_key"),
    *("InstanceNumber", "stamp", "Manufacturer"),
)


def _stamp_of(stamp: str, maker: str, rows: float | None) -> str:
    is_own_document = maker == "Filmroom" and not rows
    return stamp if is_own_document or not read_stamp(stamp).own_documents_only else ""


_FLAGS = [
    select(flags.c.id, studies.c.key, flags.c.kind, flags.c.detail)
    .select_from(WITH_SUBJECTS.join(studies, applies))
    .where(studies.c.key.in_(bindparam("keys", expanding=True)), IS_OPEN)
    for applies in (
        (flags.c.patient == studies.c.patient) & flags.c.study.is_(None),
        (flagged_study.c.StudyInstanceUID == studies.c.StudyInstanceUID)
        & (studies.c.id == SHOWN_IN),
    )
]


class ImageIndex:
    def __init__(self, database: Database) -> None:
        self._database = database

    def find(self, query: Query, keywords: Collection[str]) -> Generator[Match, None, None]:
        """Newest study first, series and instances by number. Lower levels' keys are left out."""
        names = ["patient_key", "study_key"][: query.level]
        names += [k for k in dict.fromkeys(keywords) if BY_KEYWORD[k].level <= query.level]
        lists = [name for name in names if name in LISTS]
        is_open_ended = query.limit is None and not query.exact
        opened = self._database.streaming() if is_open_ended else self._database.reading()
        with opened as db, read_page(db, query, tuple(names)) as rows:
            for row in rows:
                match = {n: "" if v is None else str(v) for n, v in zip(names, row, strict=True)}
                for name in lists:
                    match[name] = "\\".join(sorted(set(match[name].split("\\")) - {""}))
                yield match

    def count(self, query: Query) -> int:
        """It stops at the query's limit, and skips no offset."""
        with self._database.reading() as db:
            if query == Query(Level.STUDY, replaced=True):
                return count_studies(db)
            return count_matches(db, query, query.limit)

    def instances(self, query: Query) -> list[StoredInstance]:
        """For a query at the image level."""
        with self._database.reading() as db:
            found = read_page(db, query, _OF_INSTANCE)
            return [
                StoredInstance(  # type: ignore[call-arg]
                    *facts,
                    max(int(frames or 1), 1) if rows else 0,
                    number,
                    _stamp_of(stamp, maker, rows) if stamp else "",
                )
                for *facts, rows, frames, number, stamp, maker in found
            ]

    def covers(self, study_keys: Collection[str]) -> dict[str, StoredInstance]:
        """The image that stands for each study that has any, by study key."""
        with self._database.reading() as db:
            rows = cover_rows(db, study_keys)
        found = self.instances(Query(Level.IMAGE, exact={"instance_row": rows}, replaced=True))
        return {instance.study_key: instance for instance in found if instance.frames}

    def flags(self, study_keys: Collection[str]) -> dict[str, list[Flag]]:
        """Each study's open flags and its patient's, by study key."""
        found: dict[str, dict[Flag, None]] = {key: {} for key in study_keys}
        with self._database.reading() as db:
            rows = [row for one in _FLAGS for row in db.execute(one, {"keys": list(study_keys)})]
        for _, key, kind, detail in sorted(rows):
            found[key][Flag(FlagKind(kind), detail)] = None
        return {key: list(own) for key, own in found.items()}

    def distinct(self, keyword: str) -> list[str]:
        """The values that an attribute of series has, for a filter to offer."""
        with self._database.reading() as db:
            return distinct_values(db, series.c[keyword])

    def stored_syntaxes(self) -> dict[str, set[str]]:
        """By SOP class."""
        found: dict[str, set[str]] = {}
        with self._database.reading() as db:
            for sop_class, syntax in db.execute(select(stored_syntaxes)):
                found.setdefault(sop_class, set()).add(syntax)
        return found
