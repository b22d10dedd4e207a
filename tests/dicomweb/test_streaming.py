"""The server in a process of its own, where its memory can be watched. `-s` prints the figures."""

import struct
import threading
import time
from contextlib import contextmanager
from itertools import chain, repeat

import httpx
import psutil
import pytest
from support.product import serving
from support.samples import file_bytes, make_instance

from filmroom.dicom import uids
from filmroom.limits import MIB

FRAMES, FRAME_BYTES = 128, 2 * MIB
INSTANCE = make_instance(
    uids.IMPLICIT_LITTLE, Rows=1024, Columns=1024, NumberOfFrames=FRAMES, PixelData=None
)
STUDY = f"/studies/{INSTANCE.StudyInstanceUID}"
PATH = f"{STUDY}/series/{INSTANCE.SeriesInstanceUID}/instances/{INSTANCE.SOPInstanceUID}"


@contextmanager
def flat_memory(process, what):
    samples, done, start = [process.memory_info().rss], threading.Event(), time.monotonic()

    def watch():
        while not done.wait(0.005):
            samples.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
    growth = (max(samples) - samples[0]) // MIB
    print(f"{what}: {time.monotonic() - start:.1f} s, {growth} MB more memory")
    assert growth < 48, what


def upload(http, path):
    pixels = struct.pack("<HHI", 0x7FE0, 0x0010, FRAMES * FRAME_BYTES)
    head = b"--b\r\n\r\n" + file_bytes(INSTANCE) + pixels
    pieces = chain([head], repeat(bytes(FRAME_BYTES), FRAMES), [b"\r\n--b--"])
    headers = {"Content-Type": "multipart/related; boundary=b"}
    assert http.post(path, content=pieces, headers=headers).status_code == 200


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("data")) as running:
        token = running.run("token", "create", "tests", "--role", "clinician").stdout.strip()
        headers = {"Authorization": f"Bearer {token}"}
        url = f"{running.url}/dicom-web"
        with httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=120) as http:
            process = psutil.Process(running.process.pid)
            with flat_memory(process, "store"):
                upload(http, "/studies")
            yield http, process


def test_storing_into_a_named_study(server):
    http, process = server
    with flat_memory(process, "store into a study"):
        upload(http, STUDY)


@pytest.mark.parametrize(
    ("what", "path"),
    [
        ("as received", PATH + "?accept=application/dicom;transfer-syntax=*"),
        ("converted", STUDY),
        ("frames", PATH + "/frames/" + ",".join(map(str, range(1, FRAMES + 1)))),
        ("bulk data", PATH + "/bulkdata/7FE00010"),
    ],
    ids=["as received", "converted", "frames", "bulk data"],
)
def test_retrieving(server, what, path):
    http, process = server
    with flat_memory(process, what), http.stream("GET", path) as response:
        size = sum(map(len, response.iter_raw()))
    assert 0 < size - FRAMES * FRAME_BYTES < MIB


@pytest.mark.embedded
def test_a_client_that_leaves_early_leaves_no_file_open(server):
    http, process = server

    def open_objects():
        return [file for file in process.open_files() if "objects" in file.path]

    with http.stream("GET", PATH + "/bulkdata/7FE00010"):
        assert open_objects()
    deadline = time.monotonic() + 10
    while open_objects() and time.monotonic() < deadline:
        http.get("/studies")
    assert not open_objects()
