"""Sessions, API tokens and one-time links: random secrets of which only a hash is kept."""

import hashlib
import secrets
import time
from enum import StrEnum

from sqlalchemy import ColumnElement, Connection, and_, bindparam, delete, insert, or_

from filmroom.archive.schema import credentials


class Kind(StrEnum):
    SESSION = "session"
    TOKEN = "token"
    SETUP_LINK = "setup-link"
    SIGN_IN_LINK = "sign-in-link"


def issue(
    db: Connection,
    kind: Kind,
    *,
    hours: float | None,
    user: int | None = None,
    name: str = "",
    role: str = "",
) -> str:
    """Returns the secret, which cannot be had again."""
    # Hexadecimal never starts with a dash, and a double click selects all of it.
    secret, now = secrets.token_hex(24), time.time()
    db.execute(delete(credentials).where(credentials.c.expires_at <= now))
    db.execute(
        insert(credentials).values(
            kind=kind.value,
            secret_hash=digest(secret),
            user=user,
            name=name,
            role=role,
            created_at=now,
            expires_at=None if hours is None else now + hours * 3600,
        )
    )
    return secret


def opened_by(kind: Kind, secret: str) -> ColumnElement[bool]:
    """Selects the credential with that secret, unless it has expired."""
    return _opened(**opening(kind, secret))


def opening(kind: Kind, secret: str) -> dict[str, object]:
    """The values that `IS_OPENED` takes."""
    return {"wanted": kind.value, "hashed": digest(secret), "now": time.time()}


def _opened(wanted: object, hashed: object, now: object) -> ColumnElement[bool]:
    return and_(
        credentials.c.kind == wanted,
        credentials.c.secret_hash == hashed,
        or_(credentials.c.expires_at.is_(None), credentials.c.expires_at > now),
    )


IS_OPENED = _opened(bindparam("wanted"), bindparam("hashed"), bindparam("now"))


def digest(secret: str) -> str:
    """A fast hash is enough for 192 random bits."""
    return hashlib.sha256(secret.encode("utf-8", "replace")).hexdigest()
