"""Prints as a job, of which any node can say how far it has come."""

import logging
import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial

from filmroom.archive.archive import Archive
from filmroom.archive.jobs import Job, JobFailedError, JobLostError, Jobs
from filmroom.errors import ConflictError, NotFoundError, StorageError
from filmroom.film.options import Options
from filmroom.film.plan import Sheet
from filmroom.net.peer import Peer
from filmroom.workflows.attempts import OWN_FAULT, in_background
from filmroom.workflows.peers import peer_of
from filmroom.workflows.printing.filming import Outcome, print_films
from filmroom.workflows.sending import State, find_job, saved_peer

KIND = "printing"
_LOOK = "look at the printer before you print again"


@dataclass(frozen=True)
class Printing:
    id: str
    to: str
    images: int
    outcome: Outcome
    sent: int
    state: State


class Printings:
    """Only the node that was asked prints, and only once: a second film is the user's decision."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive

    def start(self, to: str, sheets: Sequence[Sheet], options: Options) -> Printing:
        """Only to a saved device, by its name, and one job at a time for each."""
        device = saved_peer(self._archive, to, "printer")
        peer = peer_of(self._archive, device)
        wanted = Job(
            kind=KIND,
            key=f"{KIND} {secrets.token_hex(12)}",
            lane=f"{KIND} {device.id}",
            title=f"Print on {device.name}",
            total=sum(len(sheet.placements) for sheet in sheets),
            details={"to": device.name},
            report=asdict(Outcome(len(sheets))),
        )
        if (job := Jobs(self._archive.database).begin(wanted)).key != wanted.key:
            raise ConflictError(f"{device.name} is still taking a job; wait for it to finish")
        in_background(self._archive, job, partial(_print, peer, sheets, options))
        return _printing(job)

    def get(self, printing_id: str) -> Printing:
        if (job := find_job(self._archive, KIND, printing_id)) is None:
            raise NotFoundError(f"Filmroom does not know this job; {_LOOK}")
        return _printing(job)


def give_up(archive: Archive, job: Job) -> None:
    """What a worker does with a print job that it takes over."""
    raise JobFailedError(f"Filmroom was interrupted, and some films may have come out; {_LOOK}")


def _print(
    peer: Peer, sheets: Sequence[Sheet], options: Options, archive: Archive, job: Job
) -> None:
    jobs, sent = Jobs(archive.database), 0

    def count() -> None:
        nonlocal sent
        sent += 1
        with suppress(StorageError):  # no reason to spoil a film
            jobs.progress(job, sent, job.total)

    try:
        outcome = print_films(archive, peer, sheets, options, count)
    except JobLostError:
        raise
    except Exception:
        logging.getLogger(__name__).exception("Printing failed")
        raise JobFailedError(f"{OWN_FAULT}; {_LOOK}") from None
    jobs.progress(job, sent, job.total, asdict(outcome))
    if outcome.failure:
        raise JobFailedError(outcome.failure)


def _printing(job: Job) -> Printing:
    state, outcome = State.of(job), Outcome(**job.report)
    if state is State.FAILED:
        outcome.failure = outcome.failure or job.problem or f"it was cancelled; {_LOOK}"
    token = job.key.removeprefix(f"{KIND} ")
    return Printing(token, job.details["to"], job.total, outcome, job.done, state)
