"""The reports that a study holds, whoever wrote them."""

from dataclasses import dataclass

from filmroom.archive.queries import StoredInstance
from filmroom.errors import FilmroomError, raise_if_outage
from filmroom.sr import Report
from filmroom.workflows.reporting.casefile import (
    REPORTS,
    Casefile,
    is_report,
    own_series_uid,
    without_old_measurements,
)


@dataclass(frozen=True)
class Listed:
    instance: StoredInstance
    # The error, if it cannot be read.
    report: Report | FilmroomError
    # A later report names it as its predecessor, or other bytes have come under its UID.
    superseded: bool

    def readable(self) -> Report:
        if isinstance(self.report, FilmroomError):
            raise self.report
        return self.report

    @property
    def amendable(self) -> bool:
        instance = self.instance
        is_ours = instance.series_uid == own_series_uid(instance.study_uid, REPORTS)
        return is_ours and isinstance(self.report, Report) and not self.superseded


def list_reports(casefile: Casefile) -> list[Listed]:
    """Those that stand come first. Of the measurements, only the latest version is listed."""
    read: dict[StoredInstance, Report | FilmroomError] = {}
    for instance in filter(is_report, without_old_measurements(casefile.instances)):
        try:
            read[instance] = casefile.read(instance)
        except FilmroomError as error:
            raise_if_outage(error)
            read[instance] = error
    amended = {
        uid
        for report in read.values()
        if isinstance(report, Report)
        for uid in report.predecessors
        if uid != report.sop_instance
    }
    found = [
        Listed(instance, report, instance.sop_instance in amended or not instance.served)
        for instance, report in read.items()
    ]
    return sorted(found, key=lambda one: (one.superseded, not one.amendable))


def find_report(casefile: Casefile, key: str) -> Listed:
    instance = casefile.instance(key)
    listed = next((one for one in list_reports(casefile) if one.instance == instance), None)
    return listed or Listed(instance, casefile.read(instance), superseded=True)
