"""The archive as the holder of a link finds it: one study's images and signed reports.

Whatever reads through it cannot reach a prior, or follow a reference out of the study.
"""

import copy
from collections.abc import Collection, Generator
from dataclasses import replace

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.corrections.stamp import discreetly
from filmroom.archive.flags import Flag
from filmroom.archive.queries import ImageIndex, Match, Query, StoredInstance
from filmroom.dental.display.model import DISPLAY_CLASS
from filmroom.sr import Report
from filmroom.workflows.reporting.casefile import Casefile, is_report
from filmroom.workflows.reporting.listing import list_reports

# A mount needs these to turn and window its films.
_PRESENTATION_STATES = "1.2.840.10008.5.1.4.1.1.11."


def confined(archive: Archive, study_key: str) -> Archive:
    narrow = copy.copy(archive)
    narrow.index = _StudyIndex(archive, study_key)
    return narrow


def study_query(study_key: str, level: Level = Level.STUDY) -> Query:
    return Query(level, exact={"study_key": [study_key]})


class _StudyIndex(ImageIndex):
    def __init__(self, archive: Archive, study_key: str) -> None:
        super().__init__(archive.database)
        self._archive, self._key = archive, study_key
        self._known: tuple[list[StoredInstance], set[StoredInstance]] = [], set()

    def find(self, query: Query, keywords: Collection[str]) -> Generator[Match, None, None]:
        return super().find(self._narrowed(query), keywords)

    def count(self, query: Query) -> int:
        return super().count(self._narrowed(query))

    def instances(self, query: Query) -> list[StoredInstance]:
        found = super().instances(self._narrowed(query))
        reported = set() if all(map(_is_picture, found)) else self._reported()
        # What a correction replaced may have been another patient's.
        return [
            replace(one, stamp=discreetly(one.stamp)) if one.stamp else one
            for one in found
            if _is_picture(one) or one in reported
        ]

    def flags(self, study_keys: Collection[str]) -> dict[str, list[Flag]]:
        return {key: [] for key in study_keys}

    def distinct(self, keyword: str) -> list[str]:
        return []

    def _narrowed(self, query: Query) -> Query:
        keys = [key for key in query.exact.get("study_key", [self._key]) if key == self._key]
        return replace(query, exact={**query.exact, "study_key": keys})

    def _reported(self) -> set[StoredInstance]:
        """The signed reports that stand, and the very images that they mark, even if replaced."""
        held = super().instances(replace(study_query(self._key, Level.IMAGE), replaced=True))
        known, shown = self._known
        if held != known:
            shown = (
                _signed(Casefile(self._archive, self._key)) if any(map(is_report, held)) else set()
            )
            self._known = held, shown
        return shown


def _is_picture(instance: StoredInstance) -> bool:
    kind = instance.sop_class
    arranges = kind == DISPLAY_CLASS or kind.startswith(_PRESENTATION_STATES)
    return instance.served and bool(instance.frames or arranges)


def _signed(casefile: Casefile) -> set[StoredInstance]:
    shown = set()
    for listed in list_reports(casefile):
        report, written_at = listed.report, listed.instance.received_at
        if isinstance(report, Report) and report.is_verified and not listed.superseded:
            references = filter(None, (report.image_of(item) for _, item in report.root.walk()))
            cited = (casefile.version_at(one.sop_instance, written_at) for one in references)
            shown |= {listed.instance, *(one for one in cited if one and one.frames)}
    return shown
