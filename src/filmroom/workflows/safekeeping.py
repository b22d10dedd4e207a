"""Backups by hand and by the clock, and the background check."""

import logging
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from filmroom.archive.archive import Archive
from filmroom.archive.audit_entry import Action, Outcome
from filmroom.archive.backup import watching
from filmroom.archive.backup.copying import Item, Progress
from filmroom.archive.backup.state import Run, scheduled_times
from filmroom.archive.backup.vault import Vault
from filmroom.archive.backup.writing import Written, write_backup
from filmroom.archive.jobs import Job, JobFailedError, Jobs, State
from filmroom.archive.locks import locked
from filmroom.errors import FilmroomError, StorageError
from filmroom.logs import Public
from filmroom.words import counted

_log = logging.getLogger(__name__)

KIND = "backup"
# How often the clock is looked at, and the check's place is saved.
_LOOK_SECONDS, _RECHECK_SECONDS = 15, 300
# A daily backup to a folder reads a share of its earlier copies, and so all in this many days.
_RECHECK_DAYS = 30


def back_up(
    archive: Archive,
    destination: str,
    progress: Progress = lambda done, total: None,
    *,
    new: bool = False,
    recheck: Callable[[Item], bool] = lambda item: False,
) -> Written:
    """Makes a backup, and records how that went."""
    vault, started = Vault(destination, archive.settings, archive.scratch), time.time()

    def note(written: Written, problem: str) -> None:
        archive.safety.note_run(
            Run(
                destination=vault.location,
                started_at=written.taken_at or started,
                finished_at=time.time(),
                snapshot=written.snapshot,
                objects=written.objects,
                problem=problem.encode(errors="replace").decode(),
            )
        )
        outcome = Outcome.FAILED if problem else Outcome.DONE
        archive.audit.record(Action.EXPORT, detail=f"Backup to {vault.location}", outcome=outcome)

    try:
        with locked(archive, f"backup {vault.location}", float("inf")):
            written = write_backup(archive, vault, progress, new=new, recheck=recheck)
    except FilmroomError as error:
        with suppress(StorageError):
            note(Written(vault.location), str(error))
        raise
    note(written, shortfall(written))
    return written


def shortfall(written: Written) -> str:
    if not written.lacking:
        return ""
    return (
        f"the backup lacks {counted(written.lacking, 'file')} that the archive holds only damaged; "
        "all else is in it. Send or import the originals again, or repair from another backup"
    )


def is_backup_due(archive: Archive) -> bool:
    if not (destination := archive.settings.backup_to):
        return False
    since, until = scheduled_times(archive.settings, time.time())
    runs = (run for run in archive.safety.runs() if run.destination == destination)
    # One from the future was made before the clock was set back.
    return not any(run.snapshot and since <= run.started_at < until for run in runs)


def schedule(archive: Archive) -> None:
    """Every node may ask, and one job comes of it."""
    if is_backup_due(archive):
        jobs, since = Jobs(archive.database), scheduled_times(archive.settings, time.time())[0]
        known = jobs.find(KIND)
        is_called_off = known and known.state is State.CANCELLED and (known.ended_at or 0) > since
        if not (is_called_off or (known and known.is_open)):
            jobs.ensure(KIND, KIND, title=_title(archive))


def reschedule(archive: Archive) -> None:
    """After the settings have changed, backs up now, so that the person sees whether it works."""
    jobs = Jobs(archive.database)
    known = jobs.find(KIND)
    if known and known.state is State.RUNNING:
        return
    if archive.settings.backup_to:
        jobs.add(KIND, KIND, {"asked": True}, title=_title(archive))
    elif known and known.state is not State.DONE:
        jobs.cancel(known.id)


def _title(archive: Archive) -> str:
    return f"Backup to {archive.settings.backup_to}"


def run_scheduled(archive: Archive, job: Job) -> None:
    destination, told_at = archive.settings.backup_to, 0.0
    if not (destination and (job.details.get("asked") or is_backup_due(archive))):
        return
    today = int(time.time() // 86400) % _RECHECK_DAYS

    def progress(done: int, total: int) -> None:
        nonlocal told_at
        if time.monotonic() > told_at + 2:
            told_at = time.monotonic()
            Jobs(archive.database).progress(job, done, total)

    def is_todays(item: Item) -> bool:
        is_free = not destination.startswith("s3:")  # reading from a bucket is paid for
        return is_free and zlib.crc32(ascii(item.key).encode()) % _RECHECK_DAYS == today

    if problem := shortfall(back_up(archive, destination, progress, recheck=is_todays)):
        raise JobFailedError(problem)


def check_for_a_while(archive: Archive, stop: threading.Event) -> bool:
    """False if there is nothing to do now, or another node is doing it."""
    rate = archive.settings.check_megabytes_per_second * 1e6
    if not (rate and watching.is_due(archive)):
        return False
    began, read = time.monotonic(), 0

    def rest(size: int) -> bool:
        nonlocal read
        read += size
        is_stopped = stop.wait(max(0, began + read / rate - time.monotonic()))
        return not is_stopped and time.monotonic() < began + _LOOK_SECONDS

    with locked(archive, "check") as is_ours:
        if is_ours and watching.is_due(archive):
            watching.check_some(archive, rest)
    return is_ours and not archive.safety.check().problem


@contextmanager
def safekeeping(archive: Archive) -> Iterator[None]:
    """Keeps the schedule, and checks, for as long as the block lasts."""
    stop, rechecked_at = threading.Event(), time.monotonic()

    def check() -> bool:
        nonlocal rechecked_at
        watching.check_suspects(archive)
        if time.monotonic() > rechecked_at + _RECHECK_SECONDS:
            rechecked_at = time.monotonic()
            watching.recheck_damage(archive)
        return check_for_a_while(archive, stop)

    threads = [
        threading.Thread(target=_repeat, args=(step, stop), name=name, daemon=True)
        for name, step in (("schedule", lambda: schedule(archive)), ("check", check))
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join(5)


def _repeat(step: Callable[[], bool | None], stop: threading.Event) -> None:
    while not stop.is_set():
        try:
            if step():
                continue
        except FilmroomError as error:
            _log.warning("The %s must wait: %s", Public(threading.current_thread().name), error)
        except Exception:
            _log.exception("The %s failed", Public(threading.current_thread().name))
        stop.wait(_LOOK_SECONDS)
