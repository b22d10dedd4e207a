"""A draft as it would be signed now, and what its signer should know."""

from functools import cached_property

from filmroom.archive.drafts import StoredDraft
from filmroom.archive.identity import stable_key
from filmroom.errors import ConflictError, FilmroomError
from filmroom.sr import (
    Measurement,
    Reference,
    Report,
    Verification,
    build_report,
    read_measurements,
)
from filmroom.sr.output.wording import quantity_text
from filmroom.workflows.reporting.casefile import REPORTS, Casefile
from filmroom.workflows.reporting.composing import compose
from filmroom.workflows.reporting.draft import Draft
from filmroom.workflows.reporting.listing import Listed, find_report
from filmroom.workflows.reporting.measurements import Measurements
from filmroom.workflows.reporting.printing import print_warning

_NO_LETTERHEAD = (
    "No practice is named yet. An admin can set the letterhead under More > Report settings."
)


def content_of(stored: StoredDraft) -> Draft:
    return Draft.model_validate_json(stored.content)


def amended(casefile: Casefile, key: str) -> Listed:
    listed = find_report(casefile, key)
    if listed.superseded:
        raise ConflictError("that report has been superseded; amend the latest one")
    if not listed.amendable:
        raise FilmroomError("only a report that was signed in Filmroom can be amended here")
    return listed


class Review:
    def __init__(self, stored: StoredDraft, casefile: Casefile, author: str) -> None:
        draft = content_of(stored)
        self.casefile, self._uid, self._observer = (
            casefile,
            stored.report_uid,
            casefile.observer(author),
        )
        self._earlier = [amended(casefile, draft.amends).readable()] if draft.amends else []
        self._root = compose(draft, casefile, Measurements(casefile))
        values = (item.value for _, item in self._root.walk())
        self._cited = [value.sop_instance for value in values if isinstance(value, Reference)]

    @property
    def digest(self) -> str:
        """Of every word, figure and image."""
        images = (self.casefile.served(uid) for uid in self._cited)
        content = (f"{at} {item.name} {item.value!r}" for at, item in self._root.walk())
        earlier = (report.sop_instance for report in self._earlier)
        return stable_key(self._uid, *earlier, *content, *(one.checksum for one in images if one))

    @cached_property
    def unsigned(self) -> Report:
        return self._report(signed=False)

    def signed(self) -> Report:
        return self._report(signed=True)

    def _report(self, *, signed: bool) -> Report:
        observer = self._observer
        return build_report(
            self._root,
            self.casefile.evidence(self._cited),
            observer=observer,
            complete=signed,
            verification=Verification(observer.name, observer.organization) if signed else None,
            predecessors=self._earlier,
            attributes=self.casefile.next_in_series(REPORTS) | {"SOPInstanceUID": self._uid},
        )

    def warnings(self) -> list[str]:
        report = self.unsigned
        before = {one.uid: _figures(one) for old in self._earlier for one in read_measurements(old)}
        found = [
            f"{one.identifier} was signed as {before[one.uid]}, and is now {_figures(one)}."
            for one in read_measurements(report)
            if before.get(one.uid, _figures(one)) != _figures(one)
        ]
        if not self.casefile.archive.stationery.letterhead().name:
            found.append(_NO_LETTERHEAD)
        return list(dict.fromkeys(filter(None, [*found, print_warning(self.casefile, report)])))


def _figures(measurement: Measurement) -> str:
    return ", ".join(quantity_text(figure.quantity) for figure in measurement.figures)
