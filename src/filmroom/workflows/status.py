"""Whether all is well with the archive, and if not, what to do."""

from collections.abc import Callable
from dataclasses import dataclass

from filmroom import __version__
from filmroom.archive.archive import Archive
from filmroom.errors import FilmroomError, StorageError
from filmroom.words import counted
from filmroom.workflows.checks import safety, server
from filmroom.workflows.checks.findings import Finding, State, sentence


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
            checks[name] = Finding(State.PROBLEM, sentence(str(error)))
        except OSError as error:
            summary = f"{error.filename or 'The disk'} cannot be read: {error.strerror}."
            checks[name] = Finding(State.PROBLEM, summary, "Have the disk checked.")
    if serves_tls is False and checks["tls"].state is State.OK and server.has_certificate(archive):
        summary = "Off: the certificate was made after Filmroom started."
        checks["tls"] = Finding(State.WARNING, summary, "Start Filmroom again.")
    checks["back_ends"] = server.check_back_ends(archive, outage)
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


_CHECKS: dict[str, tuple[str, Callable[[Archive], Finding]]] = {
    "space": ("Free space", server.check_space),
    "backup": ("Backup", safety.check_backup),
    "integrity": ("Stored images", safety.check_integrity),
    "jobs": ("Jobs", server.check_jobs),
    "audit": ("Audit trail", server.check_audit),
    "tls": ("Encryption (TLS)", server.check_tls),
    "data_folder": ("Data folder", server.check_folder),
}
_FROM_THE_INDEX = ("backup", "integrity", "jobs")
TITLES = {name: title for name, (title, _) in _CHECKS.items()} | {"back_ends": "Back ends"}
