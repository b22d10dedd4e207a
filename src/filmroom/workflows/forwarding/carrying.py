"""One attempt at a forwarding job. An instance stays owed until the peer has confirmed it."""

import time
from collections import Counter, defaultdict
from contextlib import closing
from functools import cache

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.audit import Action
from filmroom.archive.devices import Device
from filmroom.archive.forward_rules import ForwardRules
from filmroom.archive.forwards import Forwards, Owed
from filmroom.archive.jobs import Job, JobFailedError, Jobs
from filmroom.archive.queries import Query
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.net.store_client import Outgoing, StoreResult
from filmroom.workflows.attempts import REPORT_SECONDS, summary
from filmroom.workflows.forwarding.sorting import comes_from, of_right_species
from filmroom.workflows.peers import outgoing_instance, peer_of, send

# The words of `filmroom.net` for an instance that the peer will not take in any form.
_UNWELCOME = ("did not agree to receive", "does not take")


def forward(archive: Archive, job: Job) -> None:
    forwards = Forwards(archive.database)
    try:
        device = archive.devices.get(job.details["device"])
    except NotFoundError:
        raise JobFailedError("its destination has been removed from the devices") from None
    items = _outgoing(archive, job, device)
    problems = _send(archive, job, device, items) if items else Counter[str]()
    tried = {one.id for owed in items.values() for one in owed}
    if not forwards.conclude(job, tried, summary(problems)):
        raise FilmroomError(summary(problems))
    if job.problem and items and not problems:  # the peer is back
        Jobs(archive.database).hurry_lane(job.lane)


def _outgoing(archive: Archive, job: Job, device: Device) -> dict[Outgoing, list[Owed]]:
    """As things stand now: an image may have been replaced, corrected or deleted meanwhile."""
    forwards, is_from = Forwards(archive.database), cache(comes_from)
    rules = {rule.id: rule for rule in ForwardRules(archive.database).all()}
    owed = of_right_species(forwards, forwards.of_job(job), rules)
    by_checksum, needless = defaultdict[str, list[Owed]](list), []
    for one in owed:
        if one.served and not is_from(one.served.source, device):
            by_checksum[one.served.checksum].append(one)
        else:
            needless.append(one)
    forwards.drop(needless)
    forwards.record(job, ())
    study_keys = sorted({one.served.study_key for one in owed if one.served})
    query = Query(Level.IMAGE, exact={"study_key": study_keys})
    held = archive.index.instances(query) if study_keys else []
    items = [
        (outgoing_instance(archive, one), by_checksum[one.checksum])
        for one in held
        if one.checksum in by_checksum
    ]
    # Each attempt starts elsewhere, or an instance at which the peer hangs would block the rest.
    start = (job.attempts - 1) % max(len(items), 1)
    return dict(items[start:] + items[:start])


def _send(
    archive: Archive, job: Job, device: Device, items: dict[Outgoing, list[Owed]]
) -> Counter[str]:
    forwards, problems = Forwards(archive.database), Counter[str]()
    sent, refused, audited = list[Owed](), list[Owed](), set[str]()
    report_at = time.monotonic() + REPORT_SECONDS
    with closing(send(archive, peer_of(archive, device), items)) as results:
        for result in results:
            owed = items[result.item]
            if not result.stored:
                problems[result.problem] += 1
                refused += owed if _is_refusal(result) else ()
            else:
                sent += owed
                if (served := owed[0].served) and served.study_key not in audited:
                    audited.add(served.study_key)
                    detail = f"Forwarded to {device.name} by rule {owed[0].rule}"
                    archive.audit.record(Action.SEND, study=served.study_key, detail=detail)
            if time.monotonic() > report_at:
                forwards.record(job, sent)
                sent, report_at = [], time.monotonic() + REPORT_SECONDS
    forwards.record(job, sent, refused)
    return problems


def _is_refusal(result: StoreResult) -> bool:
    """Of this instance. A peer that is down, or out of room (A7xx), is waited for without end."""
    if result.status is None:
        return any(words in result.problem for words in _UNWELCOME)
    return result.status >> 8 != 0xA7
