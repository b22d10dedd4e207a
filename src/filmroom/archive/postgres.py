"""The index in PostgreSQL, for several nodes."""

import math
import time
from contextlib import AbstractContextManager, nullcontext
from typing import Any, cast

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg.pq import TransactionStatus
from sqlalchemy import Connection, create_engine, event, exc

from filmroom.archive.postgres_dialect import adjust_dialect, adjust_values
from filmroom.archive.silence import Silence
from filmroom.errors import FilmroomError, LimitError, StorageError, UnreachableError

# The writers' lock, one for each schema. It ends with its transaction, once that is on disk.
_TAKE_TURN = "SELECT pg_advisory_xact_lock(1181314157, hashtext(current_schema()))"
_NO_LIMITS = "SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0"
_STREAMING = """
    BEGIN READ ONLY; SET LOCAL idle_in_transaction_session_timeout = 0;
    SET LOCAL cursor_tuple_fraction = 1
"""
_SESSION = """
    SET statement_timeout = {limit};
    -- A node that freezes or loses power as it writes must not stop the others for long.
    SET idle_in_transaction_session_timeout = {pause};
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4;
    SET extra_float_digits = 3; SET jit = off;
    -- Success means durable. A stricter choice of the server's stands.
    SELECT set_config(name, replace(current_setting(name), 'off', 'on'), false)
    FROM (VALUES ('synchronous_commit')) AS wanted (name)
"""
_SEQUENCES = """
    SELECT attrelid::regclass::text, pg_get_serial_sequence(attrelid::regclass::text, 'id')
    FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
    WHERE attname = 'id' AND relkind = 'r' AND relnamespace = current_schema()::regnamespace
"""
# Classes of SQLSTATE: connection, resources, lock not available, and shutdown or timeout.
_PASSING = ("08", "53", "55P03", "57", "25P03")


class _Connection(psycopg.Connection[Any]):
    """Gives up on a server that hangs, which no setting of the server's could do."""

    patience = math.inf
    silence: Silence
    # For the transaction that is open.
    is_slow = False

    def wait(self, gen: Any, *given: Any, **options: Any) -> Any:
        if self.pgconn.transaction_status == TransactionStatus.IDLE:
            self.is_slow = False
        return super().wait(gen if self.is_slow else self._watched(gen), *given, **options)

    def _watched(self, steps: Any) -> Any:
        try:
            wanted, heard_at = next(steps), time.monotonic()
            while True:
                if ready := (yield wanted):
                    heard_at = time.monotonic()
                elif time.monotonic() > heard_at + self.patience:
                    self.pgconn.finish()
                    self.silence.note()
                    raise psycopg.OperationalError("it does not answer")
                wanted = steps.send(ready)
        except StopIteration as end:
            return end.value


class PostgresIndex:
    errors: tuple[type[Exception], ...] = (psycopg.Error, exc.TimeoutError)

    def __init__(self, url: str, timeout_seconds: float) -> None:
        self.turn_seconds = self._seconds = timeout_seconds
        self._silence = Silence(timeout_seconds)
        try:
            given: dict[str, Any] = conninfo_to_dict(url)
        except (psycopg.Error, UnicodeError):  # its message would quote the password
            raise FilmroomError(
                "database_url has an unknown option, or a % that is not written as %25"
            ) from None
        defaults = {
            "connect_timeout": math.ceil(timeout_seconds),
            "application_name": "filmroom",
            # These end a slow transaction's wait for a server that has vanished.
            "keepalives_idle": 10,
            "keepalives_interval": 5,
            "keepalives_count": 4,
        }
        self._parameters: dict[str, Any] = defaults | given | {"client_encoding": "UTF8"}
        self.location = f"{given.get('dbname', '')} on {given.get('host', 'this computer')}".strip()
        self.engine = create_engine(
            "postgresql+psycopg://",
            creator=self._connect,
            pool_size=8,
            max_overflow=24,
            pool_timeout=timeout_seconds,
            pool_pre_ping=True,
            pool_use_lifo=True,
            hide_parameters=True,
            use_native_hstore=False,
        )
        adjust_dialect(self.engine.dialect)
        event.listen(self.engine, "commit", _refuse_if_failed)

    def _connect(self) -> _Connection:
        if self._silence.is_recent:
            raise psycopg.OperationalError("it does not answer")
        with self._silence.watching():
            connection = _Connection.connect(autocommit=True, **self._parameters)
        # A little longer than the server's own limit, which leaves the connection usable.
        connection.patience, connection.silence = self._seconds * 1.2, self._silence
        adjust_values(connection.adapters)
        limit = math.ceil(self._seconds * 1000)
        try:
            connection.execute(_SESSION.format(limit=limit, pause=min(2 * limit, 2**31 - 1)))
        except BaseException:
            connection.close()
            raise
        return connection

    def connect(self) -> Connection:
        return self.engine.connect()

    def release(self, db: Connection) -> None:
        db.close()

    def close(self) -> None:
        self.engine.dispose()

    def opening(self) -> AbstractContextManager[None]:
        return nullcontext()

    def prepare(self, db: Connection) -> None:
        if (encoding := db.exec_driver_sql("SHOW server_encoding").scalar()) != "UTF8":
            raise StorageError(
                f"the database {self.location} holds {encoding}, which cannot spell every name. "
                "Create it with ENCODING 'UTF8' TEMPLATE template0"
            )

    def begin_writing(self, db: Connection, *, slow: bool) -> None:
        # Read committed, so that what follows the lock sees all that earlier writers did.
        begin = "BEGIN ISOLATION LEVEL READ COMMITTED"
        if slow:
            self._begin_slow(db, begin)
        _driver(db).execute(_TAKE_TURN if slow else f"{begin}; {_TAKE_TURN}", prepare=False)

    def without_sync(self, db: Connection) -> AbstractContextManager[None]:
        """It syncs all the same: asking it not to would cost a round trip."""
        return nullcontext()

    def begin_snapshot(self, db: Connection) -> None:
        self._begin_slow(db, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")

    def begin_streaming(self, db: Connection) -> None:
        # A cursor needs a transaction. Each fetch has the usual limit, and the reader has none.
        db.execution_options(yield_per=2000).begin()
        _driver(db).execute(_STREAMING, prepare=False)

    def _begin_slow(self, db: Connection, begin: str) -> None:
        _driver(db).execute(f"{begin}; {_NO_LIMITS}; SELECT 1", prepare=False)
        _driver(db).is_slow = True

    def settle_failed_commit(self, db: Connection) -> None:
        """The next writer's turn comes only once it has been decided."""

    def faults(self, db: Connection) -> list[str]:
        """PostgreSQL's files are its own to check, with pg_amcheck."""
        return []

    def advance_numbering(self, db: Connection) -> None:
        for table, sequence in db.exec_driver_sql(_SEQUENCES).all():
            if sequence is not None:
                db.exec_driver_sql(
                    f"SELECT setval(%(name)s, max(id)) FROM {table} "
                    f"HAVING max(id) >= (SELECT last_value FROM {sequence})",
                    {"name": sequence},
                )

    def is_broken(self, db: Connection) -> bool:
        return not db.invalidated and _driver(db).closed

    def explained(self, error: BaseException | None) -> FilmroomError:
        state = getattr(error, "sqlstate", None) or ""
        if state.startswith("54"):
            return LimitError("a value is too long for the index")
        # Later lines can quote a patient's row.
        said = " ".join(str(error).partition("\n")[0].split()).removeprefix("connection failed: ")
        if isinstance(error, exc.TimeoutError) or state == "57014":
            said = f"it is busy, and gave no answer in {self._seconds:g} s"
        if password := self._parameters.get("password"):
            said = said.replace(str(password), "…")
        is_lost = not state and isinstance(error, psycopg.OperationalError | exc.TimeoutError)
        kind = UnreachableError if is_lost or state.startswith(_PASSING) else StorageError
        return kind(f"the database {self.location} cannot be used: {said}")


def _driver(db: Connection) -> _Connection:
    return cast(_Connection, db.connection.dbapi_connection)


def _refuse_if_failed(db: Connection) -> None:
    """After an error that someone caught, PostgreSQL would roll back and call it a commit."""
    if _driver(db).pgconn.transaction_status == TransactionStatus.INERROR:
        _driver(db).rollback()
        raise psycopg.InternalError("a statement failed, so nothing was saved")
