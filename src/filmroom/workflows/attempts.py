"""One attempt at a claimed job: keeps its lease, and records how it ended."""

import contextvars
import logging
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from filmroom import counters, logs
from filmroom.archive.archive import Archive
from filmroom.archive.jobs import (
    LEASE_SECONDS,
    LONGEST_PAUSE,
    Job,
    JobFailedError,
    JobLostError,
    Jobs,
)
from filmroom.errors import FilmroomError, StorageError
from filmroom.words import counted

_log = logging.getLogger(__name__)

# It returns None when the job is done, or the seconds after which it is to run again. An error
# has it tried again after a growing pause, but for `JobFailedError`. As a node may die at any
# moment, it must be harmless to begin twice.
Work = Callable[[Archive, Job], float | None]
OWN_FAULT = "Filmroom met a fault of its own"
# How often work writes down its progress, and so learns that it was cancelled.
REPORT_SECONDS = 0.5
_FIRST_PAUSE = 2.0


def carry_out(archive: Archive, job: Job, work: Work) -> None:
    jobs, ended = Jobs(archive.database), threading.Event()
    keeper = threading.Thread(target=_keep, args=(jobs, job, ended), name="lease", daemon=True)
    keeper.start()
    try:
        _record(archive, job, work)
    except StorageError as error:  # the lease runs out, and it falls due again
        _log.warning("The end of a job could not be recorded: %s", error)
    finally:
        ended.set()
        keeper.join()


def in_background(archive: Archive, job: Job, work: Work) -> threading.Thread:
    """In the caller's context, so that the audit trail names who asked."""
    run, arguments = contextvars.copy_context().run, (carry_out, archive, job, work)
    thread = threading.Thread(target=run, args=arguments, name=job.kind, daemon=True)
    thread.start()
    return thread


def summary(problems: Counter[str]) -> str:
    """The commonest causes, each with the number of instances that it held back."""
    causes = problems.most_common(3)
    return "; ".join(f"{cause} ({counted(count, 'item')})" for cause, count in causes)


def _record(archive: Archive, job: Job, work: Work) -> None:
    jobs = Jobs(archive.database)
    try:
        again = work(archive, job)
    except JobLostError:
        return
    except JobFailedError as error:
        _tell(job, "failed")
        jobs.fail(job, str(error))
    except Exception as error:
        if not (is_known := isinstance(error, FilmroomError | OSError)):
            _log.exception("A job failed")
        pause = min(LONGEST_PAUSE, _FIRST_PAUSE * 2.0 ** min(job.attempts - 1, 32))
        _tell(job, "postponed")
        jobs.postpone(job, pause, (is_known and str(error)) or OWN_FAULT)
    else:
        _tell(job, "done" if again is None else "continued")
        if again is None:
            jobs.finish(job)
        else:
            jobs.postpone(job, again)


def _tell(job: Job, outcome: str) -> None:
    """Its title and its problem may name a patient, and stay out of the log."""
    counters.add("job_attempts", outcome)
    level = {"done": logging.INFO, "continued": logging.DEBUG}.get(outcome, logging.WARNING)
    message = f"Job {job.id} ({job.kind}), attempt {job.attempts}: {outcome}."
    logs.event("job", message, level, job=job.id, kind=job.kind, outcome=outcome)


def _keep(jobs: Jobs, job: Job, ended: threading.Event) -> None:
    with suppress(JobLostError):
        while not ended.wait(LEASE_SECONDS / 4):
            with suppress(StorageError):
                jobs.renew(job)
