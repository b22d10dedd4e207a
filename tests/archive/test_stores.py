import io
import random
import traceback

import pytest
from support import backends
from support.relay import Relay
from support.servers import free_port

from filmroom.archive.objects import S3Access, open_store
from filmroom.archive.s3 import PART_BYTES
from filmroom.errors import FilmroomError, StorageError, UnreachableError
from filmroom.settings import load_settings


def s3(tmp_path, location=None, port=None):
    access = S3Access.of(load_settings(tmp_path, **backends.s3_settings(port)))
    return open_store(location or f"s3://{backends.BUCKET}/{tmp_path.name}", access, tmp_path)


@pytest.fixture(params=["folder", "s3"])
def objects(request, tmp_path):
    return (
        s3(tmp_path) if request.param == "s3" else open_store(tmp_path / "a", S3Access(), tmp_path)
    )


def test_objects_are_written_listed_replaced_and_discarded(objects):
    keys = ["a/1", "a/b/2 ü+%41#?.dcm", "ab/3", "empty"]
    assert list(objects.keys()) == []
    for key in keys:
        objects.write(key, key.encode())
    objects.write("empty", io.BytesIO())
    assert (sorted(objects.keys()), sorted(objects.keys("a"))) == (keys, keys[:2])
    with objects.open(keys[1]) as file, objects.open("empty") as empty:
        assert (file.read(), empty.read()) == (keys[1].encode(), b"")
    for _ in range(2):
        objects.discard("a/1")
    assert [objects.size(key) for key in ("a/1", "a", "ab/3", "empty")] == [None, None, 4, 0]
    for missing in ("a/1", "../a/empty", "/empty"):
        with pytest.raises(FileNotFoundError):
            objects.open(missing)


def test_a_large_object_goes_in_parts_and_can_be_read_anywhere(objects):
    rng = random.Random(9)
    content = rng.randbytes(2 * PART_BYTES + 77)
    source = io.BytesIO(b"skipped" + content)
    source.seek(7)
    objects.write("large", source)
    with objects.open("large") as file:
        assert file.seek(0, 2) == len(content)
        for start in (PART_BYTES - 5, len(content) - 9, *rng.sample(range(len(content)), 20)):
            file.seek(start)
            assert file.read(70_000) == content[start : start + 70_000]
        file.seek(0)
        assert file.read() == content


def test_a_source_that_fails_midway_leaves_the_old_object(objects):
    class Failing(io.BytesIO):
        def read(self, size):
            if self.tell() >= 2 * PART_BYTES:
                raise OSError(5, "Input/output error")
            return super().read(size)

    objects.write("kept", b"old")
    with pytest.raises(OSError, match="Input/output"):
        objects.write("kept", Failing(bytes(3 * PART_BYTES)))
    assert (list(objects.keys()), objects.size("kept")) == (["kept"], 3)


def test_a_server_that_stops_between_two_parts_holds_no_part_of_the_object(tmp_path):
    class Interrupted(io.BytesIO):
        def read(self, size):
            if self.tell() == 2 * PART_BYTES:
                relay.stop()
            return super().read(size)

    with Relay(backends.s3_port()) as relay, pytest.raises(UnreachableError):
        s3(tmp_path, port=relay.port).write("cine", Interrupted(bytes(2 * PART_BYTES + 1)))
    assert list(s3(tmp_path).keys()) == []


def test_each_part_is_fetched_only_when_needed_and_only_once(tmp_path):
    s3(tmp_path).write("cine", bytes(PART_BYTES) + b"last")
    with Relay(backends.s3_port()) as relay, s3(tmp_path, port=relay.port).open("cine") as file:
        file.seek(PART_BYTES)
        assert file.read() == b"last"
        relay.stop()
        file.seek(0)
        with pytest.raises(UnreachableError):
            file.read(1)
        file.seek(PART_BYTES)
        assert file.read() == b"last"


def test_a_missing_bucket_or_server_is_not_a_missing_object(tmp_path):
    for store, cause in (
        (s3(tmp_path, "s3://no-such-bucket"), "no such bucket"),
        (s3(tmp_path, port=free_port()), "down or does not answer"),
    ):
        for use in (store.open, lambda key, store=store: store.write(key, b"")):
            with pytest.raises(StorageError, match=cause) as caught:
                use("key")
            told = "".join(traceback.format_exception(caught.value))
            assert not [key for key in backends.KEYS.values() if key in told]


def test_variables_meant_for_another_program_are_ignored(tmp_path, monkeypatch):
    for name in ("AWS_ENDPOINT", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("AWS_SESSION_TOKEN", "sample-token")
    with Relay(backends.s3_port()) as relay:
        relay.lose_answer_to = b"sample-token"
        s3(tmp_path, port=relay.port).write("key", b"four")
        assert relay.lose_answer_to, "the token was sent"
    assert s3(tmp_path).size("key") == 4


@pytest.mark.parametrize("keys", [{}, {"access_key": "A"}, {"secret_key": "B"}])
def test_without_both_keys_none_are_looked_for(tmp_path, keys):
    access = S3Access(endpoint=f"http://127.0.0.1:{free_port()}", **keys)
    with pytest.raises(FilmroomError, match="both s3_access_key and s3_secret_key"):
        open_store("s3://bucket", access, tmp_path)
