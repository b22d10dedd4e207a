"""A private PostgreSQL cluster and moto's S3 server, on loopback, started when first needed.

`@pytest.mark.both_backends` runs a test a second time with its `archive` or `data_folder` there.
TEST_BACKEND=shared (`make test-shared`) moves every archive of every test there.
"""

import json
import os
import pwd
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from functools import cache
from http.client import HTTPConnection
from pathlib import Path

import pytest

from filmroom.archive.archive import Archive
from filmroom.settings import SETTINGS_FILE, load_settings
from support.peers import program, run
from support.servers import LOOPBACK, free_port, running

EVERYWHERE = os.environ.get("TEST_BACKEND") == "shared"
SHARED = pytest.param("shared", marks=pytest.mark.needs("postgresql"))
BOTH = ["embedded", SHARED]
BUCKET, PASSWORD = "filmroom", "sample-password"
KEYS = {"s3_access_key": "SAMPLEACCESSKEY", "s3_secret_key": "sample-secret-key"}
_started = ExitStack()


class Postgres:
    def __init__(self, folder):
        self.folder, self.port, self._owner = folder, free_port(), {"cwd": folder}
        (folder / "password").write_text(PASSWORD)
        if os.geteuid() == 0:  # it refuses to run as root
            nobody = pwd.getpwnam("nobody")
            self._owner |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (folder, folder / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        # A language's order, as most real clusters have, which Filmroom must not depend on.
        locale = "--encoding=UTF8 --locale=C --locale-provider=icu --icu-locale=en"
        options = f"-D cluster -U filmroom --pwfile=password --auth=password --no-sync {locale}"
        run(program("initdb"), *options.split(), **self._owner)
        self.start()

    def start(self):
        import psycopg

        # Tests kill processes, never the machine, so the page cache is as good as the disk.
        options = f"-D cluster -h {LOOPBACK} -p {self.port} -F -c unix_socket_directories="
        with (self.folder / "log.txt").open("ab") as log:
            command = [Path(program("initdb")).with_name("postgres"), *options.split()]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, **self._owner)
        deadline = time.monotonic() + 60
        while True:
            try:
                return self.execute("SELECT 1")
            except psycopg.OperationalError:
                is_starting = self.process.poll() is None and time.monotonic() < deadline
                assert is_starting, (self.folder / "log.txt").read_text()
                time.sleep(0.02)

    def crash(self):
        """Its immediate shutdown, after which it must recover from its log."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait(60)

    def url(self, name, port=None):
        return f"postgresql://filmroom:{PASSWORD}@{LOOPBACK}:{port or self.port}/{name}"

    def execute(self, statement, database="postgres"):
        import psycopg

        with psycopg.connect(self.url(database), autocommit=True) as connection:
            connection.execute(statement)

    def create(self, options=None):
        """A new database's name. Without options, it has Filmroom's tables already."""
        name = f"test_{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {name} {options or f'TEMPLATE {_template()}'}")
        return name


@cache
def postgres():
    folder = Path(_started.enter_context(tempfile.TemporaryDirectory(prefix="filmroom-pg-")))
    server = Postgres(folder)
    _started.callback(server.crash)
    return server


@cache
def _template():
    from filmroom.archive.database import Database
    from filmroom.archive.postgres import PostgresIndex

    name = postgres().create("TEMPLATE template0")
    Database(PostgresIndex(postgres().url(name), 60)).close()
    return name


@cache
def s3_port():
    port, folder = free_port(), Path(tempfile.mkdtemp(prefix="filmroom-s3-"))
    _started.callback(shutil.rmtree, folder)
    command = [sys.executable, "-m", "moto.server", "-H", LOOPBACK, "-p", port]
    _started.enter_context(running(command, folder / "log.txt", port))
    connection = HTTPConnection(LOOPBACK, port, timeout=60)
    connection.request("PUT", f"/{BUCKET}")
    assert connection.getresponse().status == 200
    connection.close()
    return port


def stop():
    _started.close()


def s3_settings(port=None):
    """How to reach the bucket `BUCKET`."""
    return {"s3_endpoint": f"http://{LOOPBACK}:{port or s3_port()}", **KEYS}


def new_settings():
    """Those of a new, empty archive. Any number of data folders can share them."""
    name = postgres().create()
    places = {"database_url": postgres().url(name), "s3_location": f"s3://{BUCKET}/{name}"}
    # Long, as a busy machine is no outage.
    return places | s3_settings() | {"backend_timeout_seconds": 60}


def write_settings(folder, settings):
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (folder / SETTINGS_FILE).open("a") as file:
        file.writelines(f"\n{name} = {json.dumps(value)}" for name, value in settings.items())


@contextmanager
def folder_on(backend, folder):
    if backend == "embedded":
        yield folder
        return
    write_settings(folder, settings := new_settings())
    yield folder
    postgres().execute(f"DROP DATABASE {settings['database_url'].rpartition('/')[2]} (FORCE)")


def move_if_asked(folder):
    folder = Path(folder)
    if EVERYWHERE and not folder.is_file():
        path = folder / SETTINGS_FILE
        if not path.exists() or b"database_url" not in path.read_bytes():
            write_settings(folder, new_settings())


def _open_moved(archive, settings, _open=Archive.__init__, **options):
    if not settings.is_shared:
        move_if_asked(settings.data)
        moved = load_settings(settings.data)
        names = ("database_url", "s3_location", "backend_timeout_seconds", *s3_settings())
        settings = settings.model_copy(update={name: getattr(moved, name) for name in names})
    _open(archive, settings, **options)


if EVERYWHERE:
    Archive.__init__ = _open_moved
