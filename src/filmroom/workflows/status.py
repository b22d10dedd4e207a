"""Whether all is well with the archive, and if not, what to do."""

import shlex
import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from filmroom import __version__
from filmroom.archive.archive import Archive
from filmroom.archive.backup.copying import ledger
from filmroom.archive.backup.state import Run
from filmroom.archive.jobs import Jobs
from filmroom.archive.outbox import Outbox
from filmroom.archive.privacy import is_private
from filmroom.errors import FilmroomError, StorageError
from filmroom.limits import GIB, MIB
from filmroom.words import counted
from filmroom.workflows.addresses import is_loopback
from filmroom.workflows.daily_backup import is_lost, shares_the_disk
from filmroom.workflows.encryption import certificate_in_use, exposure, tls_of

_DAY, _NOTICE_DAYS, _RECENT_DAYS, _MOST_NAMED = 86400, 30, 7, 10
_SCHEDULE = (
    "Turn on the daily backup at the foot of the Status page, or run `filmroom backup FOLDER`."
)


class State(StrEnum):
    OK = "ok"
    WARNING = "warning"
    PROBLEM = "problem"


@dataclass(frozen=True)
class Finding:
    state: State
    summary: str
    # What to do. Commands and settings are in backticks.
    advice: str = ""
    # They may name patients.
    details: tuple[str, ...] = ()


@dataclass(frozen=True)
class Status:
    version: str
    state: State
    summary: str
    checks: dict[str, Finding]


def status_of(archive: Archive, *, serves_tls: bool | None = None) -> Status:
    """Only a server knows whether it `serves_tls`. A command goes by the settings."""
    checks = {}
    outage = archive.node.outage() if archive.node else None
    for name, (_, check) in _CHECKS.items():
        if outage and name in _FROM_THE_INDEX:  # each would wait out its own timeout
            checks[name] = Finding(State.WARNING, "Not known while a back end is down.")
            continue
        try:
            checks[name] = check(archive)
        except FilmroomError as error:
            checks[name] = Finding(State.PROBLEM, _sentence(str(error)))
        except OSError as error:
            summary = f"{error.filename or 'The disk'} cannot be read: {error.strerror}."
            checks[name] = Finding(State.PROBLEM, summary, "Have the disk checked.")
    if serves_tls is False and checks["tls"].state is State.OK and _has_certificate(archive):
        summary = "Off: the certificate was made after Filmroom started."
        checks["tls"] = Finding(State.WARNING, summary, "Start Filmroom again.")
    checks["back_ends"] = _back_ends(archive, outage)
    worst = max((one.state for one in checks.values()), key=list(State).index)
    if not (amiss := sum(one.state is not State.OK for one in checks.values())):
        return Status(__version__, worst, "All is well.", checks)
    needs = counted(amiss, "thing needs", "things need")
    return Status(__version__, worst, f"{needs} your attention.", checks)


def alarm(archive: Archive) -> str:
    """What an admin must hear of on every page."""
    try:
        damaged, backups = archive.safety.damaged_count(), archive.safety.backups()
    except StorageError:
        return ""  # the page has its own way to say so
    said = [f"{counted(damaged, 'stored object is', 'stored objects are')} damaged."] * bool(
        damaged
    )
    if backups.overdue:
        said.append("A backup is overdue." if backups.last_good else "There is no backup yet.")
    return " ".join(said)


def _space(archive: Archive) -> Finding:
    if warning := archive.spools.warning():
        state = State.PROBLEM if archive.spools.is_full() else State.WARNING
        return Finding(state, warning, "Free some space, or move the data folder to a larger disk.")
    free = archive.spools.free_bytes()
    size = f"{free / GIB:,.1f} GB" if free >= GIB else f"{free // MIB:,} MB"
    return Finding(State.OK, f"{size} free{' for images in transit' if archive.node else ''}.")


def _backup(archive: Archive) -> Finding:
    backups = archive.safety.backups()
    if good := backups.last_good:
        held = counted(good.objects, "object")
        summary = (
            f"The last good backup is from {_when(good.started_at)}: {held} in {good.destination}."
        )
    else:
        summary = "There is no backup yet."
    if backups.next_at:
        summary += f" The next is due on {_date(backups.next_at)}."
    if failure := backups.last_failure:
        return Finding(
            State.PROBLEM,
            f"The backup of {_when(failure.started_at)} failed. {summary}",
            f"Put that right, then run `filmroom backup {shlex.quote(failure.destination)}`.",
            (_sentence(failure.problem),),
        )
    if backups.overdue:
        place = shlex.quote(backups.destination)
        by_hand = f"Run `filmroom backup {place}`, and leave Filmroom running at night."
        advice = by_hand if backups.destination else _SCHEDULE
        return Finding(State.PROBLEM, f"A backup is overdue. {summary}", advice)
    if not good:
        return Finding(State.WARNING, summary, "" if backups.destination else _SCHEDULE)
    doubt, advice = _doubt_about(archive, good)
    return Finding(State.WARNING if doubt else State.OK, f"{doubt} {summary}".lstrip(), advice)


def _doubt_about(archive: Archive, last: Run) -> tuple[str, str]:
    """Why a backup that went well may not save the archive, and what to do."""
    if last.started_at > time.time() + _DAY:  # it would not fall overdue
        return "The last backup is dated in the future.", "Check the clock, and back up again."
    since = time.time() - _RECENT_DAYS * _DAY
    runs = (run for run in archive.safety.runs() if not run.problem and run.started_at > since)
    recent = {run.destination for run in runs}
    lost = {place for place in recent if is_lost(archive, place)}
    if lost == recent or archive.settings.backup_to in lost:
        return "The backup cannot be found now.", "Connect its drive, or back up again."
    if all(shares_the_disk(archive, place) for place in recent - lost):
        return (
            "The only recent backup is on the same disk as the archive.",
            "If that disk fails, both are lost. Back up to another drive.",
        )
    return "", ""


def _integrity(archive: Archive) -> Finding:
    if count := archive.safety.damaged_count():
        named = [one.detail for one in archive.safety.damaged(_MOST_NAMED)]
        good = archive.safety.backups().last_good
        source = f" {shlex.quote(good.destination) if good else 'BACKUP'}"
        more = [f"And {count - len(named):,} more."] * (count > len(named))
        return Finding(
            State.PROBLEM,
            f"{counted(count, 'stored object is', 'stored objects are')} damaged or missing.",
            f"Run `filmroom verify --repair{source}`, which takes good copies from the backup, or"
            " send the images again from the device. Have the disk checked.",
            (*named, *more),
        )
    if _lacks_its_oldest(archive):
        return Finding(
            State.PROBLEM,
            f"The oldest stored object is missing from {archive.store.location}.",
            "Check that its drive is connected, then run `filmroom verify`.",
        )
    check = archive.safety.check()
    if check.problem:
        summary = "The background check cannot go on."
        return Finding(
            State.WARNING, summary, "Run `filmroom verify`.", (_sentence(check.problem),)
        )
    said = ["No damage is known."]
    if check.finished_at:
        said.append(f"Everything had been read again by {_when(check.finished_at)}.")
    if check.started_at:
        said.append(f"The check that is under way has read {check.done:,} of {check.total:,}.")
    elif not check.finished_at:
        said.append("The background check has not run yet.")
    return Finding(State.OK, " ".join(said))


def _lacks_its_oldest(archive: Archive) -> bool:
    """If the whole store is away, the background check may not notice for weeks."""
    if (first := next(ledger(archive.database), None)) is None:
        return False
    key = first[1].key
    return archive.store.size(key) is None and not archive.bin.emptied_among([key])


def _jobs(archive: Archive) -> Finding:
    jobs = Jobs(archive.database)
    counts = jobs.counts()
    stuck = [one for one in Outbox(archive).entries() if one.problem and not one.delivered_at]
    if not (counts.failed or counts.retrying or stuck):
        return Finding(
            State.OK, f"None has failed. {counts.running:,} running, {counts.waiting:,} waiting."
        )
    said = [f"{counted(counts.failed, 'job has', 'jobs have')} failed."] * bool(counts.failed)
    if counts.retrying:
        said.append(f"{counted(counts.retrying, 'job is', 'jobs are')} being tried again.")
    steps = ["try again or cancel on the Forwarding page"] * bool(said)
    if stuck:
        said.append(f"{counted(len(stuck), 'exposure waits', 'exposures wait')} in the outbox.")
        steps.append("send again from the outbox")
    return Finding(
        State.PROBLEM if counts.failed or any(one.refused for one in stuck) else State.WARNING,
        " ".join(said),
        f"Put the cause right, then {', and '.join(steps)}.",
        (
            *(f"{j.title or j.kind}: {j.problem}" for j in jobs.troubled(_MOST_NAMED)),
            *(f"{one.patient} to {one.destination}: {one.problem}" for one in stuck[:_MOST_NAMED]),
        ),
    )


def _audit(archive: Archive) -> Finding:
    if warning := archive.audit.warning():
        return Finding(State.PROBLEM, warning)
    return Finding(State.OK, "No entry is held up.")


def _tls(archive: Archive) -> Finding:
    settings = archive.settings
    exposed = exposure(settings)
    if (certificate := certificate_in_use(settings)) is None:
        if is_loopback(settings.host):
            return Finding(State.OK, f"Off, and not needed while host is {settings.host}.")
        return Finding(State.WARNING, "Off.", exposed)
    until, left = _date(certificate.expires_at), certificate.expires_at - time.time()
    renew = "Run `filmroom tls create --replace`, and give each device the new certificate."
    if settings.tls_certificate:
        renew = f"Put a renewed certificate in {settings.tls_certificate}. No restart is needed."
    if left < 0:
        return Finding(State.PROBLEM, f"The certificate expired on {until}.", renew)
    if certificate.starts_at > time.time():
        summary = f"The certificate is not valid before {_date(certificate.starts_at)}."
        return Finding(State.PROBLEM, summary, "Check this computer's clock.")
    if left < _NOTICE_DAYS * _DAY:
        days = counted(int(left // _DAY), "day") if left >= _DAY else "less than a day"
        return Finding(State.WARNING, f"The certificate expires in {days}, on {until}.", renew)
    # Old devices need the plain port, and a warning that cannot be heeded hides those that can.
    state = State.WARNING if exposed and not settings.https else State.OK
    return Finding(state, f"On. The certificate is valid until {until}.", exposed)


def _has_certificate(archive: Archive) -> bool:
    return tls_of(archive.settings).certificate is not None


def _folder(archive: Archive) -> Finding:
    if is_private(folder := archive.settings.data):
        return Finding(State.OK, f"{folder} is private to its owner.")
    return Finding(
        State.WARNING,
        f"Other users of this computer can open {folder}, and Filmroom cannot change that.",
        "Make Filmroom's user its owner, or move it to a disk that keeps rights, unlike exFAT.",
    )


def _back_ends(archive: Archive, outage: str | None) -> Finding:
    if not archive.node:
        return Finding(State.OK, "The index and the images are in the data folder.")
    places = f"Database: {archive.database.location}", f"Objects: {archive.store.location}"
    if outage:
        advice = "Start it, or check the network. Filmroom then carries on by itself."
        return Finding(State.PROBLEM, outage, advice, places)
    return Finding(State.OK, "PostgreSQL and the object store answer.", details=places)


_CHECKS: dict[str, tuple[str, Callable[[Archive], Finding]]] = {
    "space": ("Free space", _space),
    "backup": ("Backup", _backup),
    "integrity": ("Stored images", _integrity),
    "jobs": ("Jobs", _jobs),
    "audit": ("Audit trail", _audit),
    "tls": ("Encryption (TLS)", _tls),
    "data_folder": ("Data folder", _folder),
}
_FROM_THE_INDEX = ("backup", "integrity", "jobs")
TITLES = {name: title for name, (title, _) in _CHECKS.items()} | {"back_ends": "Back ends"}


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "."


def _date(seconds: float) -> str:
    moment = time.localtime(seconds)
    return f"{moment.tm_mday} {time.strftime('%b %Y at %H:%M', moment)}"


def _when(seconds: float) -> str:
    days = int((time.time() - seconds) // _DAY)
    return _date(seconds) + (f" ({counted(days, 'day')} ago)" if days > 0 else "")
