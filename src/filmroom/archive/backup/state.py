"""How safe the archive is: its backups, the background check, and the damage that was found."""

import logging
import time
from collections.abc import Collection
from dataclasses import asdict, dataclass, fields
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, delete, func, insert, or_, select

from filmroom import logs
from filmroom.archive.backup.schema import backups, check_round, damage
from filmroom.archive.batches import batches
from filmroom.archive.corrections.schema import emptied
from filmroom.archive.database import Database
from filmroom.archive.schema import objects
from filmroom.settings import Settings

# A daily backup may take some hours. One that is made by hand is given a week.
_SCHEDULED_SECONDS, _BY_HAND_SECONDS = 36 * 3600, 7 * 24 * 3600
_RUNS_KEPT = 100


@dataclass(frozen=True, kw_only=True)
class Run:
    destination: str
    # It holds what the archive held at this time.
    started_at: float
    finished_at: float
    # Empty if none was written.
    snapshot: str = ""
    objects: int = 0
    problem: str = ""


@dataclass(frozen=True)
class BackupStatus:
    last_good: Run | None
    # Only if no good run to the same place has followed it.
    last_failure: Run | None
    overdue: bool
    # The schedule, if there is one.
    destination: str
    next_at: float | None


@dataclass(frozen=True, kw_only=True)
class CheckProgress:
    # Objects, in this round.
    done: int = 0
    total: int = 0
    # None between two rounds.
    started_at: float | None = None
    # Of the last whole round.
    finished_at: float | None = None
    # Why it cannot go on, such as a store that is down.
    problem: str = ""
    last_object: int = 0
    last_film: str = ""


@dataclass(frozen=True)
class Damage:
    store: str
    key: str
    # It names the patient, so it is for a page and not for a log.
    detail: str
    found_at: float


def scheduled_times(settings: Settings, now: float) -> tuple[float, float]:
    """The latest time at which a backup fell due, and the next, by this machine's clock."""
    hour, minute = map(int, settings.backup_time.split(":"))
    today = datetime.fromtimestamp(now).replace(hour=hour, minute=minute, second=0, microsecond=0)
    times = [(today + timedelta(days)).timestamp() for days in (-2, -1, 0, 1, 2)]
    return max(at for at in times if at <= now), min(at for at in times if at > now)


class Safety:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings

    def backups(self) -> BackupStatus:
        now, scheduled, runs = time.time(), self._settings.backup_to, self.runs()
        good = next((run for run in runs if not run.problem), None)
        latest = {run.destination: run for run in reversed(runs)}
        failures = (run for run in runs if run.problem and latest[run.destination] is run)
        # A place that was given up, or mistyped once, is forgotten after the next good run.
        failure = next(
            (
                run
                for run in failures
                if not good or run.finished_at > good.finished_at or run.destination == scheduled
            ),
            None,
        )
        with self._database.reading() as db:
            first = db.scalar(select(objects.c.received_at).order_by(objects.c.id).limit(1))
        since = good.started_at if good else first
        allowed = _SCHEDULED_SECONDS if scheduled else _BY_HAND_SECONDS
        overdue = since is not None and now - since > allowed
        next_at = scheduled_times(self._settings, now)[1] if scheduled else None
        return BackupStatus(good, failure, overdue, scheduled, next_at)

    def runs(self) -> list[Run]:
        """Newest first."""
        listed = select(*(backups.c[f.name] for f in fields(Run))).order_by(backups.c.id.desc())
        with self._database.reading() as db:
            return [Run(**row) for row in db.execute(listed).mappings()]

    def check(self) -> CheckProgress:
        columns = select(*(check_round.c[f.name] for f in fields(CheckProgress)))
        with self._database.reading() as db:
            return CheckProgress(**db.execute(columns).mappings().first() or {})

    def damaged(self, limit: int | None = None, *, store: str = "") -> list[Damage]:
        """Oldest first."""
        listed = select(damage).where(_still_held()).order_by(damage.c.found_at).limit(limit)
        if store:
            listed = listed.filter_by(store=store)
        with self._database.reading() as db:
            return [Damage(**row) for row in db.execute(listed).mappings()]

    def damaged_count(self) -> int:
        with self._database.reading() as db:
            return db.scalar(select(func.count()).select_from(damage).where(_still_held())) or 0

    def note_run(self, run: Run) -> None:
        logs.event(
            "backup",
            "A backup failed; `filmroom status` says why." if run.problem else "A backup is done.",
            logging.ERROR if run.problem else logging.INFO,
            outcome="failed" if run.problem else "done",
            objects=run.objects,
            seconds=round(run.finished_at - run.started_at, 1),
        )
        # The last that reached each place stays: it shows that the place must hold a backup.
        reached = select(func.max(backups.c.id)).where(backups.c.snapshot != "")
        reached = reached.group_by(backups.c.destination, backups.c.problem == "")
        with self._database.writing() as db:
            number = db.execute(insert(backups).returning(backups.c.id), asdict(run)).scalar_one()
            old = backups.c.id <= number - _RUNS_KEPT
            db.execute(delete(backups).where(old, backups.c.id.not_in(reached)))

    def note_check(self, progress: CheckProgress) -> None:
        with self._database.writing() as db:
            db.execute(delete(check_round))
            db.execute(insert(check_round), asdict(progress) | {"id": 1})

    def note_damage(self, store: str, found: dict[str, str], sound: Collection[str] = ()) -> None:
        """`found` gives the detail for each damaged key."""
        named, known = select(damage.c.key).filter_by(store=store), set[str]()
        with self._database.reading() as db:
            for some in batches([*found, *sound]):
                known.update(db.scalars(named.where(damage.c.key.in_(some))))
        mended, new = known.intersection(sound), found.keys() - known
        if not (mended or new):
            return
        if new:
            found_now = "Damage was found; `filmroom status` says where."
            logs.event("damage", found_now, logging.ERROR, objects=len(new))
        with self._database.writing() as db:
            for key in (*mended, *new):
                db.execute(delete(damage).filter_by(store=store, key=key))
            for key in new:
                db.execute(insert(damage), asdict(Damage(store, key, found[key], time.time())))


def _still_held() -> ColumnElement[bool]:
    return or_(damage.c.store != "objects", damage.c.key.not_in(select(emptied.c.key)))
