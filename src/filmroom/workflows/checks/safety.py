"""Whether the images are whole, and backed up."""

import shlex
import time

from filmroom.archive.archive import Archive
from filmroom.archive.backup.copying import ledger
from filmroom.archive.backup.state import Run
from filmroom.words import counted
from filmroom.workflows.checks.findings import DAY, MOST_NAMED, Finding, State, local_time, sentence
from filmroom.workflows.daily_backup import is_lost, shares_the_disk

_RECENT_DAYS = 7
_SCHEDULE = (
    "Turn on the daily backup at the foot of the Status page, or run `filmroom backup FOLDER`."
)


def check_backup(archive: Archive) -> Finding:
    backups = archive.safety.backups()
    if good := backups.last_good:
        held = counted(good.objects, "object")
        summary = (
            f"The last good backup is from {_when(good.started_at)}: {held} in {good.destination}."
        )
    else:
        summary = "There is no backup yet."
    if backups.next_at:
        summary += f" The next is due on {local_time(backups.next_at)}."
    if failure := backups.last_failure:
        return Finding(
            State.PROBLEM,
            f"The backup of {_when(failure.started_at)} failed. {summary}",
            f"Put that right, then run `filmroom backup {shlex.quote(failure.destination)}`.",
            (sentence(failure.problem),),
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
    if last.started_at > time.time() + DAY:  # it would not fall overdue
        return "The last backup is dated in the future.", "Check the clock, and back up again."
    since = time.time() - _RECENT_DAYS * DAY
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


def check_integrity(archive: Archive) -> Finding:
    if count := archive.safety.damaged_count():
        named = [one.detail for one in archive.safety.damaged(MOST_NAMED)]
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
        return Finding(State.WARNING, summary, "Run `filmroom verify`.", (sentence(check.problem),))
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


def _when(seconds: float) -> str:
    days = int((time.time() - seconds) // DAY)
    return local_time(seconds) + (f" ({counted(days, 'day')} ago)" if days > 0 else "")
