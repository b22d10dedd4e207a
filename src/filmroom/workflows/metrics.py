"""Prometheus's text format. No figure takes a pass over the instances. Labels are fixed."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from filmroom import __version__, counters
from filmroom.archive.archive import Archive
from filmroom.archive.jobs import Jobs
from filmroom.errors import FilmroomError, StorageError
from filmroom.workflows.encryption import certificate_in_use

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_STATUSES = "2xx 3xx 4xx 5xx"
# Each counter's help, its label, and the values that are shown even before they occur.
_COUNTERS = {
    "associations": ("DICOM associations that have ended.", "outcome", "ok problem"),
    "dicom_operations": ("What devices have had done.", "kind", "stored sent query refused"),
    "http_requests": ("HTTP requests that were answered.", "status", _STATUSES),
    "http_request_seconds": ("The time that they took.", "status", _STATUSES),
    "job_attempts": ("Attempts at jobs.", "outcome", "done postponed failed"),
    "logged_errors": ("Errors in the server's log.", "", ""),
}


def exposition(archive: Archive) -> str:
    families = [*_of_node(archive), *_counted()]
    is_up = False
    if not (archive.node and archive.node.outage()):
        with suppress(StorageError):
            families += list(_of_archive(archive))
            is_up = True
    families.append(_gauge("archive_up", "1 if the index and the store can be used.", is_up))
    return "".join(families)


def _of_node(archive: Archive) -> Iterator[str]:
    yield _family("build_info", "gauge", "Filmroom's version.", "version", {__version__: 1})
    yield _gauge("start_time_seconds", "When this process started.", counters.STARTED_AT)
    yield _gauge("disk_free_bytes", "Free on the data folder's disk.", archive.spools.free_bytes())
    yield _gauge("disk_full", "1 if images are refused for lack of it.", archive.spools.is_full())
    try:
        expiry = own.expires_at if (own := certificate_in_use(archive.settings)) else None
    except FilmroomError:
        expiry = 0
    if expiry is not None:
        yield _gauge("certificate_expiry_time_seconds", "0 if it cannot be used.", expiry)


def _of_archive(archive: Archive) -> Iterator[str]:
    backups, check = archive.safety.backups(), archive.safety.check()
    good = backups.last_good.started_at if backups.last_good else 0
    yield _gauge("backup_time_seconds", "When the last good backup began, or 0.", good)
    yield _gauge("backup_overdue", "1 if a backup is overdue.", backups.overdue)
    yield _gauge("backup_failed", "1 if the last backup failed.", bool(backups.last_failure))
    yield _gauge("damaged_objects", "Known to be damaged or lost.", archive.safety.damaged_count())
    ended = check.finished_at or 0
    yield _gauge("check_time_seconds", "When the last whole check ended, or 0.", ended)
    states = vars(Jobs(archive.database).counts())
    yield _family("jobs", "gauge", "Those retrying also wait or run.", "state", states)


def _counted() -> Iterator[str]:
    for name, (description, label, usual) in _COUNTERS.items():
        values = dict.fromkeys(usual.split(" "), 0.0) | counters.totals(name)
        yield _family(f"{name}_total", "counter", description, label, values)


def _gauge(name: str, description: str, value: float) -> str:
    return _family(name, "gauge", description, "", {"": value})


def _family(name: str, kind: str, description: str, label: str, values: Mapping[str, float]) -> str:
    lines = [f"# HELP filmroom_{name} {description}", f"# TYPE filmroom_{name} {kind}"]
    for word, value in values.items():
        labels = f'{{{label}="{word}"}}' if label else ""
        lines.append(f"filmroom_{name}{labels} {float(value)}")
    return "\n".join(lines) + "\n"
