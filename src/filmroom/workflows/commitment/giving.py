"""Answers a device that asks whether we hold its images. The answer is owed until it is taken."""

import time
from collections import defaultdict
from collections.abc import Sequence

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.connections import LogEntry
from filmroom.archive.jobs import Job, Jobs
from filmroom.archive.queries import Query, StoredInstance
from filmroom.dicom import uids
from filmroom.errors import DamagedObjectError, FilmroomError
from filmroom.net import status
from filmroom.net.association import Association, Context
from filmroom.net.client import PLAIN_SYNTAXES, connect, failure
from filmroom.net.command import Command
from filmroom.net.commitment import Reference, Request, describe, send_report
from filmroom.net.negotiation import Proposal
from filmroom.net.peer import Peer
from filmroom.words import counted
from filmroom.workflows.peers import is_at, peer_of

KIND = "commitment"
# The device may stay connected without taking its answer there.
SAME_ASSOCIATION_SECONDS = 30
# A device may be switched off over a long weekend.
GIVE_UP_DAYS = 4
_UIDS_PER_QUERY = 500


def owe(archive: Archive, request: Request, ae_title: str, address: str) -> Job:
    details = {
        "transaction_uid": request.transaction_uid,
        "references": request.references,
        "ae_title": ae_title,
        "address": address,
    }
    key = f"{KIND} {request.transaction_uid} {ae_title}@{address}"
    return Jobs(archive.database).add(KIND, key, details, pause=SAME_ASSOCIATION_SECONDS)


def examine(archive: Archive, job: Job) -> dict[Reference, int]:
    """Reads every byte anew, however lately it was checked."""
    references = [Reference(*pair) for pair in job.details["references"]]
    held = defaultdict[str, list[StoredInstance]](list)
    for start in range(0, len(references), _UIDS_PER_QUERY):
        wanted = [one.sop_instance for one in references[start : start + _UIDS_PER_QUERY]]
        for instance in archive.index.instances(
            Query(Level.IMAGE, exact={"SOPInstanceUID": wanted})
        ):
            held[instance.sop_instance].append(instance)
    return {one: _verdict(archive, one, held[one.sop_instance]) for one in references}


def _verdict(archive: Archive, reference: Reference, held: Sequence[StoredInstance]) -> int:
    if not held:
        return status.NO_SUCH_SOP_INSTANCE
    if all(instance.sop_class != reference.sop_class for instance in held):
        return status.CLASS_INSTANCE_CONFLICT
    try:
        # Where patients share a UID, any of them may be the one that the device means.
        for instance in held:
            with archive.images.checked.open(instance.key, instance.checksum, recheck=True):
                pass
    except DamagedObjectError:
        return status.PROCESSING_FAILURE
    return status.SUCCESS


def report(
    archive: Archive,
    job: Job,
    verdicts: dict[Reference, int],
    association: Association,
    context: Context,
) -> Command:
    transaction_uid, title = job.details["transaction_uid"], archive.settings.ae_title
    return send_report(association, context, transaction_uid, verdicts, title)


def problems(verdicts: dict[Reference, int]) -> list[str]:
    """A sentence for each reason, which names one of its instances."""
    failed = defaultdict[int, list[str]](list)
    for reference, reason in verdicts.items():
        if reason:
            failed[reason].append(reference.sop_instance)
    return [
        f"Told it to keep {instances[0][:64]}"
        f"{f' and {len(instances) - 1:,} more' if instances[1:] else ''}:"
        f" {describe(reason).replace('there', 'here')}."
        for reason, instances in failed.items()
    ]


def report_anew(archive: Archive, job: Job) -> None:
    """Calls the device. The connection log tells of the first failure, and of the end."""
    entry = LogEntry(address=job.details["address"], calling_ae=job.details["ae_title"])
    try:
        verdicts = call_back(archive, job, _peer(archive, entry.calling_ae, entry.address))
    except FilmroomError as error:
        gives_up = time.time() > job.created_at + GIVE_UP_DAYS * 86400
        if gives_up or str(error) != job.problem:
            then = "has given up" if gives_up else f"will keep trying for {GIVE_UP_DAYS} days"
            entry.summary = f"Filmroom could not call back to confirm its images, and {then}."
            entry.problems = [f"{str(error)[0].upper()}{str(error)[1:]}."]
            archive.connections.save(entry)
        if not gives_up:
            raise
    else:
        held = sum(not reason for reason in verdicts.values())
        entry.summary = f"Filmroom called back, and confirmed {counted(held, 'instance')}."
        entry.problems = problems(verdicts)
        archive.connections.save(entry)


def _peer(archive: Archive, ae_title: str, address: str) -> Peer:
    saved = [d for d in archive.devices.titled(ae_title) if d.approved and is_at(d, address)]
    if not saved:
        raise FilmroomError(
            f"{ae_title}@{address} is not a saved device; add it, with the port that it listens on"
        )
    return peer_of(archive, max(saved, key=lambda device: device.port is not None))


def call_back(archive: Archive, job: Job, peer: Peer) -> dict[Reference, int]:
    def call() -> Association:
        proposal = Proposal(uids.STORAGE_COMMITMENT, PLAIN_SYNTAXES, as_scp=True)
        return connect(
            peer, [proposal], calling_ae=archive.settings.ae_title, limits=archive.limits
        )

    if job.attempts > 1:  # or a device that is off would have its images read at every attempt
        call().close()
    verdicts = examine(archive, job)
    with call() as association:
        # Many devices take the report without confirming the roles.
        if (context := next(iter(association.contexts.values()), None)) is None:
            raise FilmroomError(f"{peer} answers, but takes no Storage Commitment report there")
        command = report(archive, job, verdicts, association, context)
        response = association.receive_response(command).command
    if status.is_failure(response.status):
        raise failure(peer, response)
    return verdicts
