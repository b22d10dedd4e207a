"""One attempt at a claimed job: keeps its lease, and records how it ended."""

import contextvars
import logging
import threading
from collections.abc import Callable
from contextlib import suppress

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

_log = logging.getLogger(__name__)

# It returns None when the job is done, or the seconds after which it is to run again. An error
# has it tried again after a growing pause, but for `JobFailedError`. As a node may die at any
# moment, it must be harmless to begin twice.
Work = Callable[[Archive, Job], float | None]
OWN_FAULT = "Filmroom met a fault of its own"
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


def _record(archive: Archive, job: Job, work: Work) -> None:
    jobs = Jobs(archive.database)
    try:
        again = work(archive, job)
    except JobLostError:
        return
    except JobFailedError as error:
        jobs.fail(job, str(error))
    except Exception as error:
        if not (is_known := isinstance(error, FilmroomError | OSError)):
            _log.exception("A job failed")
        pause = min(LONGEST_PAUSE, _FIRST_PAUSE * 2.0 ** min(job.attempts - 1, 32))
        jobs.postpone(job, pause, (is_known and str(error)) or OWN_FAULT)
    else:
        if again is None:
            jobs.finish(job)
        else:
            jobs.postpone(job, again)


def _keep(jobs: Jobs, job: Job, ended: threading.Event) -> None:
    with suppress(JobLostError):
        while not ended.wait(LEASE_SECONDS / 4):
            with suppress(StorageError):
                jobs.renew(job)
