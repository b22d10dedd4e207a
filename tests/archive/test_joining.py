"""Settings that would split an archive, hide one, or show a password."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import backends
from support.product import filmroom, filmroom_json
from support.samples import make_instance, store
from support.servers import free_port

from filmroom.archive.accounts import Accounts, Role
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.errors import FilmroomError, StorageError
from filmroom.settings import load_settings

pytestmark = [pytest.mark.needs("postgresql"), pytest.mark.embedded]


def opened(folder, settings=(), **options):
    return Archive(load_settings(folder, **dict(settings)), **options)


def test_nodes_that_start_at_once_on_an_empty_database_form_one_archive(tmp_path):
    server = backends.postgres()
    settings = backends.new_settings() | {
        "database_url": server.url(server.create("TEMPLATE template0"))
    }

    def join(name):
        with opened(tmp_path / name, settings) as node:
            store(node, make_instance())

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(join, "abc"))
    with opened(tmp_path / "d", settings) as node:
        assert node.index.count(Query(Level.IMAGE)) == 3
    assert not [*tmp_path.rglob("*.dcm"), *tmp_path.rglob("*.sqlite")]


def test_a_database_and_a_store_of_different_archives_are_refused(tmp_path):
    ours, theirs, unused = (backends.new_settings() for _ in range(3))
    for name, settings in (("ours", ours), ("theirs", theirs)):
        with opened(tmp_path / name, settings):
            pass
    for wrong, message in (
        ({"s3_location": theirs["s3_location"]}, "keeps its objects somewhere other"),
        ({"s3_location": unused["s3_location"]}, "keeps its objects somewhere other"),
        ({"database_url": unused["database_url"]}, "whose database is not"),
        ({"database_url": ""}, "database_url is not set"),
        ({"s3_location": ""}, "s3_location is not set"),
    ):
        with pytest.raises(FilmroomError, match=message):
            opened(tmp_path / "new", ours | wrong)
    with opened(tmp_path / "new", unused) as spared:
        assert spared.node.outage() is None


def test_reindex_fills_a_new_database_from_the_bucket(tmp_path):
    lost = backends.new_settings()
    with opened(tmp_path, lost) as archive:
        store(archive, make_instance())
    new = lost | {"database_url": backends.new_settings()["database_url"]}
    assert "filmroom reindex" in filmroom("verify", data=tmp_path, status=1, **new).stderr
    for command in ("reindex", "verify"):
        assert filmroom_json(command, data=tmp_path, **new)["sound"] == 1


@pytest.mark.parametrize(
    "fill",
    [
        lambda archive: store(archive, make_instance()),
        lambda archive: Accounts(archive.database).add_user("Sam", "sample password", Role.ADMIN),
        lambda archive: archive.stores["outbox"].write("waiting", b"exposure"),
    ],
)
def test_an_embedded_archive_is_not_hidden_nor_revived(tmp_path, fill):
    settings = backends.new_settings()
    with opened(tmp_path) as embedded:
        fill(embedded)
    for _ in range(2):  # an unfinished migration changes nothing
        with pytest.raises(StorageError, match="filmroom migrate"):
            opened(tmp_path, settings)
        with opened(tmp_path, settings, migrating=True), opened(tmp_path):
            pass
    with opened(tmp_path, settings, migrating=True) as target:
        target.node.claim_folder()
    with opened(tmp_path, settings), pytest.raises(StorageError, match="are not set"):
        opened(tmp_path)
    with pytest.raises(StorageError, match="filmroom migrate"):
        opened(tmp_path, backends.new_settings())


def test_a_database_that_cannot_spell_every_name_is_refused(tmp_path):
    server = backends.postgres()
    latin = server.url(server.create("TEMPLATE template0 ENCODING 'LATIN1'"))
    with pytest.raises(StorageError, match="UTF8"):
        opened(tmp_path, backends.new_settings() | {"database_url": latin})


def test_no_error_shows_a_password(tmp_path):
    settings, up, down = backends.new_settings(), backends.postgres().port, free_port()
    for name, value, cause in (
        ("database_url", f"postgresql://filmroom:hush@127.0.0.1:{up}/x", "authentication failed"),
        ("database_url", f"postgresql://filmroom:hush@127.0.0.1:{down}/x", "refused"),
        ("database_url", f"postgresql://filmroom:a@hush@127.0.0.1:{down}/x", "%40"),
        ("database_url", f"postgresql://filmroom:a/hush@127.0.0.1:{down}/x", "%2F"),
        ("database_url", f"postgresql://filmroom:%hush@127.0.0.1:{down}/x", "%25"),
        ("database_url", f"mysql://filmroom:hush@127.0.0.1:{down}/x", "postgresql://"),
        ("s3_location", "s3://key:hush@bucket", "without keys"),
        ("s3_endpoint", f"http://key:hush@127.0.0.1:{down}", "without keys"),
        ("s3_secret_key", "hush\nhush", "stray character"),
        ("s3_secret_key", ["hush"], "s3-secret-key"),
    ):
        with pytest.raises(FilmroomError, match=cause) as caught:
            opened(tmp_path, settings | {name: value})
        assert "hush" not in f"{caught.value} {caught.value.__cause__}"
    shown = repr(load_settings(tmp_path, **settings))
    assert not [
        secret for secret in (backends.PASSWORD, *backends.KEYS.values()) if secret in shown
    ]


def test_an_embedded_start_loads_neither_driver():
    script = (
        "import sys, filmroom.archive.archive; print({'psycopg', 'obstore'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
