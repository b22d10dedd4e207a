"""Sends a study to a peer as a job, of which any node can say how far it has come."""

import secrets
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from enum import StrEnum

from filmroom.archive import jobs
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.devices import Device
from filmroom.archive.identity import stable_key
from filmroom.archive.jobs import Job, JobFailedError, Jobs
from filmroom.archive.queries import Query, StoredInstance
from filmroom.errors import FilmroomError, LimitError, NotFoundError
from filmroom.workflows.attempts import REPORT_SECONDS, in_background, summary
from filmroom.workflows.peers import outgoing_instance, peer_of, send
from filmroom.workflows.reporting.casefile import without_old_measurements

KIND = "sending"
_MAX_RUNNING = 16


class State(StrEnum):
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"

    @classmethod
    def of(cls, job: Job) -> "State":
        if job.is_open:
            return cls.RUNNING
        return cls.DONE if job.state is jobs.State.DONE else cls.FAILED


@dataclass(frozen=True)
class Sending:
    id: str
    study_key: str
    to: str
    total: int
    # Of the instances that have not arrived yet, how many are images.
    images_left: int
    sent: int
    state: State
    # Each reason for a failure or a warning, and how many instances it applied to.
    problems: Counter[str]


def saved_peers(archive: Archive) -> list[Device]:
    return [device for device in archive.devices.all() if device.name and device.port]


def saved_peer(archive: Archive, name: str, noun: str = "device") -> Device:
    for device in saved_peers(archive):
        if (device.name or "").casefold() == name.strip().casefold():
            return device
    raise FilmroomError(f"no saved {noun} with a port is called {name!r}")


def find_job(archive: Archive, kind: str, token: str) -> Job | None:
    return Jobs(archive.database).find(f"{kind} {token}") if token.isalnum() else None


class Sendings:
    """Somebody is watching, so a failure ends it. One that a kill cut short is begun again."""

    def __init__(self, archive: Archive) -> None:
        self._archive, self._jobs = archive, Jobs(archive.database)

    def start(self, study_key: str, to: str, part: Sequence[StoredInstance] = ()) -> Sending:
        """The study, or a `part` of it, to a saved peer by its name.

        Asking again while it runs gives the same one.
        """
        device = saved_peer(self._archive, to)
        found = list(part) or without_old_measurements(_instances(self._archive, [study_key]))
        if not found:
            raise NotFoundError("there is no such study, or it has nothing left to send")
        if self._jobs.counts(KIND).running >= _MAX_RUNNING:
            raise LimitError(f"{_MAX_RUNNING} studies are being sent; wait for one to finish")
        wanted = Job(
            kind=KIND,
            key=f"{KIND} {secrets.token_hex(12)}",
            lane=f"{KIND} {device.id} {stable_key(study_key, *(one.checksum for one in part))}",
            title=f"Send to {device.name}",
            total=len(found),
            details={
                "study_key": study_key,
                "device": device.id,
                "to": device.name,
                "studies": sorted({one.study_key for one in found}),
                "checksums": [one.checksum for one in found],
                "images": sum(one.frames > 0 for one in found),
            },
        )
        if (job := self._jobs.begin(wanted)).key == wanted.key:
            in_background(self._archive, job, send_study)
        return _sending(job)

    def get(self, sending_id: str) -> Sending:
        if (job := find_job(self._archive, KIND, sending_id)) is None:
            raise NotFoundError("there is no such send; one that has ended is kept for a week")
        return _sending(job)


def send_study(archive: Archive, job: Job) -> None:
    held, wanted = Jobs(archive.database), set(job.details["checksums"])
    found = [one for one in _instances(archive, job.details["studies"]) if one.checksum in wanted]
    items = {outgoing_instance(archive, instance): instance for instance in found}
    sent = images = 0
    problems = +Counter({"it has been deleted or replaced since": job.total - len(found)})

    def report() -> None:
        held.progress(job, sent, job.total, {"images": images, "problems": dict(problems)})

    try:
        peer = peer_of(archive, archive.devices.get(job.details["device"]))
        report_at = time.monotonic() + REPORT_SECONDS
        with closing(send(archive, peer, items)) as results:
            for result in results:
                sent += result.stored
                images += result.stored and items[result.item].frames > 0
                if result.problem:
                    problems[result.problem] += 1
                if time.monotonic() > report_at:
                    report()
                    report_at = time.monotonic() + REPORT_SECONDS
    except FilmroomError as error:
        problems[str(error)] += job.total - sent
    report()
    if sent < job.total:
        raise JobFailedError(summary(problems))
    held.dismiss_failures(job.lane)


def _instances(archive: Archive, study_keys: list[str]) -> list[StoredInstance]:
    return archive.index.instances(Query(Level.IMAGE, exact={"study_key": study_keys}))


def _sending(job: Job) -> Sending:
    state, problems = State.of(job), Counter[str](job.report.get("problems", {}))
    if state is State.FAILED and not problems:
        problems[job.problem or "it was cancelled"] = job.total - job.done
    return Sending(
        job.key.removeprefix(f"{KIND} "),
        job.details["study_key"],
        job.details["to"],
        job.total,
        job.details["images"] - job.report.get("images", 0),
        job.done,
        state,
        problems,
    )
