"""Links that open one study without an account. Only a hash of each secret is kept."""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields

from sqlalchemy import ColumnElement, Connection, func, insert, select, update

from filmroom.archive.audit import REPEAT_SECONDS, Action, Audit
from filmroom.archive.audit_entry import Actor, Entrance, current_actor
from filmroom.archive.audit_schema import share_links
from filmroom.archive.credentials import digest
from filmroom.archive.database import Database
from filmroom.archive.schema import patients, studies
from filmroom.errors import FilmroomError, NotFoundError, StorageError
from filmroom.words import counted

USUAL_DAYS, MOST_DAYS = 14, 90
_MAX_RECIPIENT, _MOST_LISTED = 100, 1000


@dataclass(frozen=True)
class Link:
    id: int
    study_key: str
    recipient: str
    download: bool
    created_by: str
    created_at: float
    expires_at: float
    revoked_at: float | None
    openings: int
    opened_at: float | None

    @property
    def state(self) -> str:
        if self.revoked_at is not None:
            return "revoked"
        return "open" if time.time() < self.expires_at else "expired"

    @property
    def label(self) -> str:
        return f"link {self.id} for {self.recipient}"

    def actor(self, address: str) -> Actor:
        return Actor(f"{self.recipient} (link {self.id})", Entrance.LINK, address)


_COLUMNS = [share_links.c[field.name] for field in fields(Link)]


class Links:
    def __init__(self, database: Database, audit: Audit) -> None:
        self._database, self._audit = database, audit

    def create(self, study_key: str, recipient: str, days: int, download: bool) -> tuple[Link, str]:
        """Also returns the secret, which cannot be had again."""
        recipient = " ".join(recipient.split())
        if not 0 < len(recipient) <= _MAX_RECIPIENT or not recipient.isprintable():
            raise FilmroomError(f"say whom the link is for, in 1 to {_MAX_RECIPIENT} characters")
        if not 1 <= days <= MOST_DAYS:
            raise FilmroomError(f"a link lasts from 1 to {MOST_DAYS} days, not {days}")
        secret, now = secrets.token_hex(24), time.time()
        row = insert(share_links).values(
            secret_hash=digest(secret),
            study_key=study_key,
            recipient=recipient,
            download=download,
            created_by=current_actor().name,
            created_at=now,
            expires_at=now + days * 86400,
            openings=0,
        )
        with self._database.writing() as db:
            link = Link(*db.execute(row.returning(*_COLUMNS)).one())
            terms = f"{counted(days, 'day')}, {'with' if download else 'without'} download"
            detail = f"Made {link.label}: {terms}"
            self._audit.record(Action.SHARE, study=study_key, detail=detail, db=db)
        return link, secret

    def revoke(self, link_id: int) -> Link:
        """A second time changes nothing."""
        if not (found := self._where(share_links.c.id == link_id) if 0 < link_id < 1 << 63 else ()):
            raise NotFoundError(f"there is no link {link_id}")
        with self._database.writing() as db:
            _revoke(db, self._audit, found[0])
        return found[0]

    def list(self, *, study_key: str = "", ended: bool = False) -> tuple[Link, ...]:
        """The newest first. With `ended`, also the latest that have expired or were revoked."""
        of_study = [share_links.c.study_key == study_key] if study_key else []
        is_open = _is_open()
        found = self._where(is_open, *of_study)
        return found + (self._where(~is_open, *of_study, limit=_MOST_LISTED) if ended else ())

    def opened_by(self, link_id: str, secret: str) -> Link | None:
        """Whatever its state."""
        found = self._where(share_links.c.secret_hash == digest(secret)) if secret else ()
        return next((link for link in found if str(link.id) == link_id), None)

    def count_opening(self, link: Link) -> None:
        """Coming back within minutes is the same opening. A full disk must not stop it."""
        if (now := time.time()) > (link.opened_at or 0) + REPEAT_SECONDS:
            change = update(share_links).filter_by(id=link.id)
            with suppress(StorageError), self._database.writing() as db:
                db.execute(change.values(openings=share_links.c.openings + 1, opened_at=now))

    def _where(
        self, *conditions: ColumnElement[bool], limit: int | None = None
    ) -> tuple[Link, ...]:
        statement = select(*_COLUMNS).where(*conditions).order_by(share_links.c.id.desc())
        with self._database.reading() as db:
            return tuple(Link(*row) for row in db.execute(statement.limit(limit)))


@contextmanager
def ending_misled_links(db: Connection, audit: Audit) -> Iterator[None]:
    """Around a correction. A link's recipient was chosen for one patient's study, as it was."""
    before = _what_they_open(db)
    yield
    for link, now in _what_they_open(db).items():
        patient, host, halves = before.get(link, now)
        if now[:2] != (patient, host) or now[2] > halves:
            _revoke(db, audit, link, ", as a correction changed whose images it would show")


def _what_they_open(db: Connection) -> dict[Link, tuple[str, int | None, int]]:
    """The patient, the study that it has been joined to, and how many have been joined to it."""
    half = studies.alias()
    same_uid = half.c.StudyInstanceUID == studies.c.StudyInstanceUID
    halves = select(func.count()).where(same_uid, half.c.joined == studies.c.id).scalar_subquery()
    linked = share_links.join(studies.join(patients), studies.c.key == share_links.c.study_key)
    listed = select(patients.c.key, studies.c.joined, halves, *_COLUMNS).select_from(linked)
    return {Link(*row[3:]): tuple(row[:3]) for row in db.execute(listed.where(_is_open()))}


def _is_open() -> ColumnElement[bool]:
    return share_links.c.revoked_at.is_(None) & (share_links.c.expires_at > time.time())


def _revoke(db: Connection, audit: Audit, link: Link, why: str = "") -> None:
    change = update(share_links).filter_by(id=link.id, revoked_at=None)
    if db.execute(change.values(revoked_at=time.time())).rowcount:
        detail = f"Revoked {link.label}{why}"
        audit.record(Action.SHARE, study=link.study_key, detail=detail, db=db)
