"""Users, their sessions, and API tokens."""

import time
import unicodedata
from dataclasses import dataclass

from sqlalchemy import Connection, delete, insert, select, update

from filmroom.archive import throttle
from filmroom.archive.credentials import IS_OPENED, Kind, issue, opened_by, opening
from filmroom.archive.database import Database
from filmroom.archive.passwords import hash_password, password_matches
from filmroom.archive.prepared import Prepared
from filmroom.archive.roles import Role
from filmroom.archive.schema import credentials, users
from filmroom.errors import FilmroomError, NotFoundError

__all__ = ["Account", "Accounts", "Role", "SignInError"]

LINK_HOURS = 24
_MAX_NAME = 64


class SignInError(FilmroomError):
    """The password or the link is not right."""


@dataclass(frozen=True)
class Account:
    """A user or a token."""

    name: str
    role: Role
    created_at: float


_USERS = select(*users.c["name", "role", "created_at"])
_CREDENTIALS = select(*credentials.c["name", "role", "created_at"])
_TOKENS = _CREDENTIALS.filter_by(kind=Kind.TOKEN.value)
_BY_TOKEN = Prepared(_CREDENTIALS.where(IS_OPENED))
_BY_SESSION = Prepared(_USERS.join(credentials).where(IS_OPENED))
_ADMINS = select(users.c.id).filter_by(role=Role.ADMIN.value)
_WRONG_PASSWORD = "the name or the password is wrong"


class Accounts:
    def __init__(self, database: Database, session_hours: float = 12) -> None:
        self._database, self._session_hours = database, session_hours

    def users(self) -> list[Account]:
        with self._database.reading() as db:
            return [_account(*row) for row in db.execute(_USERS.order_by(users.c.name_key))]

    def has_admin(self) -> bool:
        with self._database.reading() as db:
            return db.scalar(_ADMINS) is not None

    def add_user(self, name: str, password: str, role: Role | str) -> None:
        name, role, hashed = _checked(name), Role.named(role), hash_password(password)
        with self._database.writing() as db:
            _insert_user(db, name, hashed, role)

    def set_password(self, name: str, password: str) -> None:
        self.change_user(name, password=password)

    def set_role(self, name: str, role: Role | str) -> None:
        self.change_user(name, role=Role.named(role))

    def change_user(
        self, name: str, *, password: str | None = None, role: Role | None = None
    ) -> None:
        """A new password ends the user's sessions, and lifts a wait that wrong ones caused."""
        hashed = None if password is None else hash_password(password)
        with self._database.writing() as db:
            user = _user_id(db, name)
            if role is not None:
                if role is Role.ADMIN:
                    _void_setup_links(db)
                else:
                    _require_another_admin(db, user)
                db.execute(update(users).filter_by(id=user).values(role=role.value))
            if hashed is not None:
                db.execute(update(users).filter_by(id=user).values(password_hash=hashed))
                db.execute(delete(credentials).filter_by(user=user))
                throttle.forgive(db, _key(name))

    def remove_user(self, name: str) -> None:
        with self._database.writing() as db:
            user = _user_id(db, name)
            _require_another_admin(db, user)
            db.execute(delete(credentials).filter_by(user=user))
            db.execute(delete(users).filter_by(id=user))

    def tokens(self) -> list[Account]:
        with self._database.reading() as db:
            return [_account(*row) for row in db.execute(_TOKENS.order_by(credentials.c.id))]

    def create_token(self, name: str, role: Role | str) -> str:
        name, role = _checked(name), Role.named(role)
        with self._database.writing() as db:
            if taken := _token_name(db, name):
                raise FilmroomError(
                    f"a token is already called {taken!r}; revoke it, or choose another name"
                )
            return issue(db, Kind.TOKEN, hours=None, name=name, role=role.value)

    def revoke_token(self, name: str) -> None:
        with self._database.writing() as db:
            if not (known := _token_name(db, name)):
                raise NotFoundError(f"no token is called {name!r}")
            db.execute(delete(credentials).filter_by(kind=Kind.TOKEN.value, name=known))

    def by_token(self, secret: str) -> Account | None:
        with self._database.reading() as db:
            rows = _BY_TOKEN.run(db, opening(Kind.TOKEN, secret))
        return _account(*rows[0]) if rows else None

    def by_session(self, secret: str) -> Account | None:
        with self._database.reading() as db:
            rows = _BY_SESSION.run(db, opening(Kind.SESSION, secret))
        return _account(*rows[0]) if rows else None

    def sign_in(self, name: str, password: str, address: str) -> str:
        """The secret of a new session, or `SignInError` or `ThrottledError`."""
        key = _key(name)
        with self._database.writing() as db:
            throttle.count_attempt(db, key, address)
            hashed = db.scalar(select(users.c.password_hash).filter_by(name_key=key))
        if not password_matches(password, hashed):
            raise SignInError(_WRONG_PASSWORD)
        with self._database.writing() as db:
            # The password may have been changed while it was being checked.
            user = db.scalar(select(users.c.id).filter_by(name_key=key, password_hash=hashed))
            if user is None:
                raise SignInError(_WRONG_PASSWORD)
            throttle.forgive(db, key, address)
            return self._start_session(db, user)

    def sign_out(self, secret: str) -> None:
        with self._database.writing() as db:
            db.execute(delete(credentials).where(opened_by(Kind.SESSION, secret)))

    def change_password(self, name: str, current: str, new: str, address: str) -> str:
        """Ends the user's sessions, and returns the secret of a new one."""
        try:
            self.sign_out(self.sign_in(name, current, address))
        except SignInError:
            raise FilmroomError("the current password is wrong") from None
        self.set_password(name, new)
        return self.sign_in(name, new, address)

    def create_setup_link(self) -> str:
        """The secret that lets one person create the first admin."""
        with self._database.writing() as db:
            return issue(db, Kind.SETUP_LINK, hours=LINK_HOURS)

    def check_setup_link(self, secret: str) -> None:
        with self._database.reading() as db:
            _check_setup_link(db, secret)

    def complete_setup(self, secret: str, name: str, password: str) -> str:
        """Creates the first admin, and returns the secret of a session."""
        self.check_setup_link(secret)
        name, hashed = _checked(name), hash_password(password)
        with self._database.writing() as db:
            _check_setup_link(db, secret)
            return self._start_session(db, _insert_user(db, name, hashed, Role.ADMIN))

    def create_sign_in_link(self, user_name: str) -> str:
        """The secret that signs one person in, once."""
        with self._database.writing() as db:
            return issue(db, Kind.SIGN_IN_LINK, hours=LINK_HOURS, user=_user_id(db, user_name))

    def sign_in_by_link(self, secret: str) -> str:
        used = delete(credentials).where(opened_by(Kind.SIGN_IN_LINK, secret))
        with self._database.writing() as db:
            if (user := db.scalar(used.returning(credentials.c.user))) is None:
                raise SignInError("this sign-in link has been used or has expired")
            return self._start_session(db, user)

    def _start_session(self, db: Connection, user: int) -> str:
        return issue(db, Kind.SESSION, hours=self._session_hours, user=user)


def _account(name: str, role: str, created_at: float) -> Account:
    return Account(name, Role(role), created_at)


def _key(name: str) -> str:
    folded = unicodedata.normalize("NFKC", " ".join(name.split())).casefold()
    return folded.encode("utf-8", "replace").decode()


def _checked(name: str) -> str:
    name = " ".join(name.split())
    if not 0 < len(name) <= _MAX_NAME or not name.isprintable():
        raise FilmroomError(f"a name needs 1 to {_MAX_NAME} printable characters")
    return name


def _user_id(db: Connection, name: str) -> int:
    if (user := db.scalar(select(users.c.id).filter_by(name_key=_key(name)))) is None:
        raise NotFoundError(f"no user is called {name!r}")
    return int(user)


def _token_name(db: Connection, name: str) -> str | None:
    return next((known for known in db.scalars(_TOKENS).all() if _key(known) == _key(name)), None)


def _insert_user(db: Connection, name: str, hashed: str, role: Role) -> int:
    if taken := db.scalar(select(users.c.name).filter_by(name_key=_key(name))):
        raise FilmroomError(f"a user is already called {taken!r}")
    if role is Role.ADMIN:
        _void_setup_links(db)
    row = insert(users).values(
        name=name,
        name_key=_key(name),
        role=role.value,
        password_hash=hashed,
        created_at=time.time(),
    )
    return int(db.execute(row.returning(users.c.id)).scalar_one())


def _require_another_admin(db: Connection, user: int) -> None:
    if db.scalars(_ADMINS).all() == [user]:
        raise FilmroomError("that is the last admin; make another user an admin first")


def _void_setup_links(db: Connection) -> None:
    db.execute(delete(credentials).filter_by(kind=Kind.SETUP_LINK.value))


def _check_setup_link(db: Connection, secret: str) -> None:
    if db.scalar(_ADMINS) is not None:
        raise SignInError("Filmroom is already set up; sign in instead")
    if db.scalar(select(credentials.c.id).where(opened_by(Kind.SETUP_LINK, secret))) is None:
        raise SignInError(
            "this setup link is incomplete or has expired; start Filmroom again to get a new one"
        )
