"""Prints in the background, and keeps track of how far each job has come."""

import logging
import secrets
import threading
from collections.abc import Sequence
from dataclasses import dataclass

from filmroom.archive.archive import Archive
from filmroom.errors import ConflictError, FilmroomError, NotFoundError
from filmroom.film.options import Options
from filmroom.film.plan import Sheet
from filmroom.net.peer import Peer
from filmroom.workflows.peers import peer_of
from filmroom.workflows.printing.filming import Outcome, print_films
from filmroom.workflows.sending import State, saved_peers

_KEPT = 200


@dataclass
class Printing:
    id: str
    to: str
    images: int
    outcome: Outcome
    sent: int = 0
    state: State = State.RUNNING


class Printings:
    """In memory only, and never tried again: a second film is the user's decision."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._jobs: dict[str, Printing] = {}
        self._lock = threading.Lock()

    def start(self, to: str, sheets: Sequence[Sheet], options: Options) -> Printing:
        """Only to a saved device, by its name, and one job at a time for each."""
        named = (
            one
            for one in saved_peers(self._archive)
            if (one.name or "").casefold() == to.strip().casefold()
        )
        if (device := next(named, None)) is None:
            raise FilmroomError(f"no saved printer with a port is called {to!r}")
        peer, images = peer_of(device), sum(len(sheet.placements) for sheet in sheets)
        job = Printing(secrets.token_hex(12), device.name or "", images, Outcome(len(sheets)))
        with self._lock:
            if any(one.to == job.to and one.state is State.RUNNING for one in self._jobs.values()):
                raise ConflictError(f"{job.to} is still taking a job; wait for it to finish")
            ended = [key for key, one in self._jobs.items() if one.state is not State.RUNNING]
            for key in ended[:-_KEPT]:
                del self._jobs[key]
            self._jobs[job.id] = job
        work = (job, peer, sheets, options)
        threading.Thread(target=self._run, args=work, name="printing", daemon=True).start()
        return job

    def get(self, printing_id: str) -> Printing:
        if printing_id not in self._jobs:
            raise NotFoundError(
                "Filmroom does not know this job, and may have been restarted; "
                "look at the printer before you print again"
            )
        return self._jobs[printing_id]

    def _run(self, job: Printing, peer: Peer, sheets: Sequence[Sheet], options: Options) -> None:
        def count() -> None:
            job.sent += 1

        try:
            job.outcome = print_films(self._archive, peer, sheets, options, count)
        except Exception:
            logging.getLogger(__name__).exception("Printing failed")
            job.outcome.failure = "Filmroom met a fault of its own; look at what was printed"
        job.state = State.FAILED if job.outcome.failure else State.DONE
