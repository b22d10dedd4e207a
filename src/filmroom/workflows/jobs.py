"""Runs the archive's jobs in the background, and tries those that fail again."""

import itertools
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filmroom.archive.archive import Archive
from filmroom.archive.jobs import Job, Jobs, news
from filmroom.errors import StorageError
from filmroom.workflows import safekeeping, sending
from filmroom.workflows.attempts import Work, carry_out, in_background
from filmroom.workflows.commitment import giving
from filmroom.workflows.forwarding import carrying, sorting
from filmroom.workflows.printing import background

_log = logging.getLogger(__name__)

_KINDS: dict[str, Work] = {
    safekeeping.KIND: safekeeping.run_scheduled,
    sorting.KIND: carrying.forward,
    sending.KIND: sending.send_study,
    background.KIND: background.give_up,
    giving.KIND: giving.report_anew,
}
_LOOK_SECONDS = 1.0
# How soon a study is forwarded whose species has been corrected.
_LOOKS_PER_REVIEW = 10
# A silent peer holds a thread until it times out, and must not hold up the others.
_MAX_THREADS = 32


def attempt(archive: Archive, job: Job) -> None:
    carry_out(archive, job, _KINDS[job.kind])


@contextmanager
def working(archive: Archive) -> Iterator[None]:
    """Works for as long as the block lasts."""
    stop, running = threading.Event(), dict[Job, threading.Thread]()
    watcher = threading.Thread(target=_watch, args=(archive, stop, running), name="jobs")
    # Apart, as it may wait for a name server.
    sorter = threading.Thread(target=_sort, args=(archive, stop), name="sorting")
    watcher.start()
    sorter.start()
    try:
        yield
    finally:
        stop.set()
        news.set()
        watcher.join()
        sorter.join()
        for job, thread in running.items():
            if thread.is_alive():  # the next start need not wait for the claim to run out
                with suppress(StorageError):
                    Jobs(archive.database).postpone(job, 0, job.problem)


def _sort(archive: Archive, stop: threading.Event) -> None:
    for look in itertools.count():
        pause = _LOOK_SECONDS
        try:
            sorting.sort_arrivals(archive, watched=look % _LOOKS_PER_REVIEW == 0)
        except StorageError:  # `_watch` says so
            pause = 5
        except Exception:
            _log.exception("Forwarding rules cannot be applied")
            pause = 30
        if stop.wait(pause):
            return


def _watch(archive: Archive, stop: threading.Event, running: dict[Job, threading.Thread]) -> None:
    while not stop.is_set():
        news.clear()
        for job in [job for job, thread in running.items() if not thread.is_alive()]:
            del running[job]
        try:
            while len(running) < _MAX_THREADS and (
                claimed := Jobs(archive.database).claim(_KINDS, but=[job.id for job in running])
            ):
                running[claimed] = in_background(archive, claimed, _KINDS[claimed.kind])
        except StorageError as error:
            _log.warning("Jobs cannot be started: %s", error)
            stop.wait(5)
        except Exception:
            _log.exception("Jobs cannot be started")
            stop.wait(30)
        if not stop.is_set():
            news.wait(_LOOK_SECONDS)
