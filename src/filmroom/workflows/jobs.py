"""Runs the archive's jobs in the background, and tries those that fail again."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from filmroom.archive.archive import Archive
from filmroom.archive.jobs import LONGEST_PAUSE, Job, Jobs, news
from filmroom.errors import FilmroomError
from filmroom.workflows.commitment import giving

_log = logging.getLogger(__name__)

# A job is done when its function returns. It must be harmless to do twice.
_KINDS: dict[str, Callable[[Archive, Job], None]] = {giving.KIND: giving.report_anew}
_FIRST_PAUSE, _LOOK_SECONDS = 2.0, 1.0
# A silent peer holds a thread until it times out, and must not hold up the others.
_MAX_THREADS = 8


def attempt(archive: Archive, job: Job) -> None:
    jobs = Jobs(archive.database)
    try:
        _KINDS[job.kind](archive, job)
    except Exception as error:
        if not isinstance(error, FilmroomError):
            _log.exception("A job failed")
        pause = min(LONGEST_PAUSE, _FIRST_PAUSE * 2.0 ** min(job.attempts - 1, 32))
        jobs.postpone(job, pause, str(error))
    else:
        jobs.finish(job)


@contextmanager
def working(archive: Archive) -> Iterator[None]:
    """Works for as long as the block lasts."""
    stop, running = threading.Event(), dict[Job, threading.Thread]()
    watcher = threading.Thread(target=_watch, args=(archive, stop, running), name="jobs")
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        news.set()
        watcher.join()
        for job, thread in running.items():
            if thread.is_alive():  # the next start need not wait for the claim to run out
                Jobs(archive.database).postpone(job, 0, job.problem)


def _watch(archive: Archive, stop: threading.Event, running: dict[Job, threading.Thread]) -> None:
    while not stop.is_set():
        news.clear()
        for job in [job for job, thread in running.items() if not thread.is_alive()]:
            del running[job]
        try:
            while len(running) < _MAX_THREADS and (
                claimed := Jobs(archive.database).claim(_KINDS, but=[job.id for job in running])
            ):
                running[claimed] = threading.Thread(
                    target=attempt, args=(archive, claimed), name=claimed.kind, daemon=True
                )
                running[claimed].start()
        except Exception:
            _log.exception("Jobs cannot be started")
            stop.wait(30)
        if not stop.is_set():
            news.wait(_LOOK_SECONDS)
