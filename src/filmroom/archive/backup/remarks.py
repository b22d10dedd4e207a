"""What whoever restores a backup must be told before they start its server."""

import re
from collections.abc import Iterator

from sqlalchemy import func, select

from filmroom.archive.backup.vault import Manifest, Vault
from filmroom.archive.database import Database
from filmroom.archive.job_schema import forward_rules, jobs
from filmroom.archive.jobs import IS_OPEN
from filmroom.archive.station_schema import outbox
from filmroom.words import counted

_SENDERS = {
    "forwarding rule": (forward_rules, forward_rules.c.enabled),
    "unfinished job": (jobs, IS_OPEN & (jobs.c.kind != "backup")),
    "waiting exposure": (outbox, outbox.c.delivered_at.is_(None)),
}


def about_snapshot(vault: Vault, manifest: Manifest) -> Iterator[str]:
    if manifest.lacking:
        yield "The archive was already damaged when this backup was made."
    others = (name for name in vault.of_other_copies(manifest.archive) if name < manifest.name)
    if other := next(others, None):
        yield (
            f"Snapshot {int(other.partition('-')[0])} was made by another copy of this archive, "
            "and may hold what this one lacks. See --list and --snapshot."
        )


def about_sending(index: Database) -> Iterator[str]:
    with index.reading() as db:
        found = [
            counted(count, what)
            for what, (table, which) in _SENDERS.items()
            if (count := db.scalar(select(func.count()).select_from(table).where(which)))
        ]
    if found:
        yield (
            f"Once it is served, this archive sends to your peers again ({', '.join(found)}). "
            "For a trial, look at `filmroom forward list`, `job list` and `outbox list` first, "
            "or keep it off the network."
        )


def about_settings(content: bytes, name: str) -> Iterator[str]:
    if b"# backup_to = " in content:
        yield f"The daily backup is off. Once this is the archive in use, see {name}."
    if re.search(rb"(?m)^\s*tls_(certificate|key|trusted)\b", content):
        yield f"{name} names TLS files, which no backup holds. Copy them in before you serve."
