"""Whether the server has room, gets its work done, and is closed to others."""

import time

from filmroom.archive.archive import Archive
from filmroom.archive.jobs import Jobs
from filmroom.archive.outbox import Outbox
from filmroom.archive.privacy import is_private
from filmroom.limits import GIB, MIB
from filmroom.words import counted
from filmroom.workflows.addresses import is_loopback
from filmroom.workflows.checks.findings import DAY, MOST_NAMED, Finding, State, local_time
from filmroom.workflows.encryption import certificate_in_use, exposure, tls_of

_NOTICE_DAYS = 30


def check_space(archive: Archive) -> Finding:
    if warning := archive.spools.warning():
        state = State.PROBLEM if archive.spools.is_full() else State.WARNING
        return Finding(state, warning, "Free some space, or move the data folder to a larger disk.")
    free = archive.spools.free_bytes()
    size = f"{free / GIB:,.1f} GB" if free >= GIB else f"{free // MIB:,} MB"
    return Finding(State.OK, f"{size} free{' for images in transit' if archive.node else ''}.")


def check_jobs(archive: Archive) -> Finding:
    jobs = Jobs(archive.database)
    counts = jobs.counts()
    stuck = [one for one in Outbox(archive).entries() if one.problem and not one.delivered_at]
    if not (counts.failed or counts.retrying or stuck):
        return Finding(
            State.OK, f"None has failed. {counts.running:,} running, {counts.waiting:,} waiting."
        )
    said = [f"{counted(counts.failed, 'job has', 'jobs have')} failed."] * bool(counts.failed)
    if counts.retrying:
        said.append(f"{counted(counts.retrying, 'job is', 'jobs are')} being tried again.")
    steps = ["try again or cancel on the Forwarding page"] * bool(said)
    if stuck:
        said.append(f"{counted(len(stuck), 'exposure waits', 'exposures wait')} in the outbox.")
        steps.append("send again from the outbox")
    return Finding(
        State.PROBLEM if counts.failed or any(one.refused for one in stuck) else State.WARNING,
        " ".join(said),
        f"Put the cause right, then {', and '.join(steps)}.",
        (
            *(f"{j.title or j.kind}: {j.problem}" for j in jobs.troubled(MOST_NAMED)),
            *(f"{one.patient} to {one.destination}: {one.problem}" for one in stuck[:MOST_NAMED]),
        ),
    )


def check_audit(archive: Archive) -> Finding:
    if warning := archive.audit.warning():
        return Finding(State.PROBLEM, warning)
    return Finding(State.OK, "No entry is held up.")


def check_tls(archive: Archive) -> Finding:
    settings = archive.settings
    exposed = exposure(settings)
    if (certificate := certificate_in_use(settings)) is None:
        if is_loopback(settings.host):
            return Finding(State.OK, f"Off, and not needed while host is {settings.host}.")
        return Finding(State.WARNING, "Off.", exposed)
    until, left = local_time(certificate.expires_at), certificate.expires_at - time.time()
    renew = "Run `filmroom tls create --replace`, and give each device the new certificate."
    if settings.tls_certificate:
        renew = f"Put a renewed certificate in {settings.tls_certificate}. No restart is needed."
    if left < 0:
        return Finding(State.PROBLEM, f"The certificate expired on {until}.", renew)
    if certificate.starts_at > time.time():
        summary = f"The certificate is not valid before {local_time(certificate.starts_at)}."
        return Finding(State.PROBLEM, summary, "Check this computer's clock.")
    if left < _NOTICE_DAYS * DAY:
        days = counted(int(left // DAY), "day") if left >= DAY else "less than a day"
        return Finding(State.WARNING, f"The certificate expires in {days}, on {until}.", renew)
    # Old devices need the plain port, and a warning that cannot be heeded hides those that can.
    state = State.WARNING if exposed and not settings.https else State.OK
    return Finding(state, f"On. The certificate is valid until {until}.", exposed)


def has_certificate(archive: Archive) -> bool:
    return tls_of(archive.settings).certificate is not None


def check_folder(archive: Archive) -> Finding:
    if is_private(folder := archive.settings.data):
        return Finding(State.OK, f"{folder} is private to its owner.")
    return Finding(
        State.WARNING,
        f"Other users of this computer can open {folder}, and Filmroom cannot change that.",
        "Make Filmroom's user its owner, or move it to a disk that keeps rights, unlike exFAT.",
    )


def check_back_ends(archive: Archive, outage: str | None) -> Finding:
    if not archive.node:
        return Finding(State.OK, "The index and the images are in the data folder.")
    places = f"Database: {archive.database.location}", f"Objects: {archive.store.location}"
    if outage:
        advice = "Start it, or check the network. Filmroom then carries on by itself."
        return Finding(State.PROBLEM, outage, advice, places)
    return Finding(State.OK, "PostgreSQL and the object store answer.", details=places)
