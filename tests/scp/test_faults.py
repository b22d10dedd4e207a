"""Kills, full disks, broken transfers and limits, against the running server."""

import json
import random
import socket
import struct
import subprocess
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from urllib.error import HTTPError
from urllib.request import urlopen

import psutil
import pytest
from pydicom import Dataset, uid
from pynetdicom import evt
from pynetdicom.sop_class import Verification
from support import dimse
from support.dimse import DX, EXPLICIT, associated
from support.peers import dcmtk_path
from support.product import serving
from support.samples import encoded, in_series_of, make_instance, save
from support.stored import keys_in


def leftovers(server):
    return list((server.data / "incoming").iterdir())


def health(server):
    try:
        return json.dumps(json.load(urlopen(f"{server.url}/healthz")))
    except HTTPError as error:
        return error.read().decode()


def served(server, study):
    return dimse.get(server, dimse.identifier("STUDY", StudyInstanceUID=study.StudyInstanceUID))[0]


@pytest.mark.needs("dcmtk")
def test_sigkill_loses_nothing_acknowledged_and_serves_nothing_partial(tmp_path):
    rng, first = random.Random(5), make_instance()
    files = {}
    for number in range(240):
        instance = in_series_of(first, Rows=rng.choice([16, 400]), Columns=400)
        files[str(save(instance, tmp_path / "in" / str(number)))] = encoded(instance)
    acknowledged, ports = set(), {}

    def send_until_killed(server, paths, quota, enough):
        command = [dcmtk_path("storescu"), "-v", "127.0.0.1", str(server.port), *paths]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        ) as sender:
            for line in sender.stdout:
                if "Sending file:" in line:
                    current = line.split("Sending file:")[1].strip()
                elif "Store Response (Success)" in line:
                    acknowledged.add(current)
                    if len(acknowledged) >= quota:
                        enough.set()

    for _ in range(5):
        with serving(tmp_path / "data", **ports) as server, ThreadPoolExecutor(3) as pool:
            ports = {"dicom_port": server.port, "http_port": server.url.rpartition(":")[2]}
            assert leftovers(server) == []
            unsent, enough = sorted(files.keys() - acknowledged), threading.Event()
            quota = len(acknowledged) + rng.randint(1, 15)
            senders = [
                pool.submit(send_until_killed, server, unsent[n::3], quota, enough)
                for n in range(3)
            ]
            workers = psutil.Process(server.process.pid).children(recursive=True)
            assert enough.wait(60)
            server.process.kill()
            for sender in senders:
                sender.result()
            assert workers == []
    assert len(acknowledged) < len(files), "every kill must land during a transfer"
    with serving(tmp_path / "data", **ports) as server:
        assert (
            {files[path] for path in acknowledged}
            <= set(served(server, first))
            <= set(files.values())
        )
        server.run("verify")


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mounted = subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", disk], capture_output=True
    )
    if mounted.returncode:
        pytest.skip("a really full disk needs the right to mount a tmpfs")
    yield disk
    subprocess.run(["umount", disk], check=True)


@pytest.mark.parametrize("spare", [1_500_000, 0])
def test_a_really_full_disk(small_disk, spare):
    first = make_instance()
    second = in_series_of(first, Rows=500, Columns=500)
    with serving(small_disk / "data") as server:
        assert dimse.send(server, first) == [0]
        with suppress(OSError), (small_disk / "filler").open("wb", buffering=0) as filler:
            while psutil.disk_usage(small_disk).free > spare:
                filler.write(bytes(4096))
        assert dimse.send(server, second, second) == [0xA700, 0xA700]
        assert "disk is full" in health(server)
        assert "disk is full" in urlopen(f"{server.url}/sign-in").read().decode()
        assert (served(server, first), leftovers(server)) == ([encoded(first)], [])
        (small_disk / "filler").unlink()
        assert dimse.send(server, second) == [0]
        assert "disk is full" not in health(server)
        server.run("verify")


def test_the_reserve_refuses_images_before_the_disk_is_full(tmp_path):
    with serving(tmp_path, min_free_bytes=1 << 60) as server:
        assert dimse.send(server, make_instance()) == [0xA700]
        assert "disk is full" in server.cli("device", "log")[-1]["problems"][0]
        assert "disk is full" in health(server)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    limits = {"max_object_bytes": 300_000, "max_inflated_bytes": 400_000, "max_nesting_depth": 5}
    with serving(tmp_path_factory.mktemp("data"), max_associations=4, **limits) as running:
        yield running


def nested(depth):
    item = Dataset()
    item.ContentSequence = [nested(depth - 1)] if depth else []
    return item


@pytest.mark.parametrize(
    ("content", "syntax", "status", "named"),
    [
        (encoded(make_instance())[:-10], EXPLICIT, 0xC000, "cut short"),
        (encoded(make_instance(Rows=500, Columns=500)), EXPLICIT, 0xA700, "max_object_bytes"),
        (
            encoded(make_instance(ContentSequence=[nested(5)])),
            EXPLICIT,
            0xA700,
            "max_nesting_depth",
        ),
        (
            zlib.compress(encoded(make_instance(PixelData=bytes(500_000))), wbits=-15),
            uid.DeflatedExplicitVRLittleEndian,
            0xA700,
            "max_inflated_bytes",
        ),
    ],
    ids=["truncated", "size", "depth", "inflated"],
)
def test_a_refused_instance_leaves_nothing_and_the_next_is_stored(
    server, content, syntax, status, named
):
    before, good = len(keys_in(server.data)), make_instance()
    with associated(server, (DX, syntax), (DX, EXPLICIT)) as association:
        refused, accepted = association.accepted_contexts
        assert dimse.store_bytes(association, refused, "1.2.3", content).Status == status
        assert (
            dimse.store_bytes(association, accepted, good.SOPInstanceUID, encoded(good)).Status == 0
        )
    assert named in server.cli("device", "log")[-1]["problems"][0]
    assert (len(keys_in(server.data)), leftovers(server)) == (before + 1, [])


def recorded_store(server):
    """The bytes of a real device's association, up to its release."""
    sent = []
    dimse.send(
        server, make_instance(), evt_handlers=[(evt.EVT_DATA_SENT, lambda e: sent.append(e.data))]
    )
    request, *message, _release = sent
    return request, b"".join(message).replace(b"SAMPLE-1", b"ABORTED!")


def until_closed(connection):
    connection.settimeout(60)
    return b"".join(iter(lambda: connection.recv(65536), b""))


@pytest.mark.parametrize("ending", ["close", "abort", "huge PDU"])
def test_a_transfer_that_breaks_off_leaves_nothing(server, ending):
    request, message = recorded_store(server)
    command_end = 6 + struct.unpack(">I", message[2:6])[0]
    unfinished = message[: command_end + 11] + b"\0" + message[command_end + 12 :]  # "more follows"
    tail = {
        "close": message[:-20],
        "abort": unfinished + b"\7\0\0\0\0\4\0\0\0\0",
        "huge PDU": unfinished + b"\4\0\xff\xff\xff\xff",
    }
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        connection.sendall(request)
        assert connection.recv(1) == b"\2"
        connection.sendall(tail[ending])
        connection.shutdown(socket.SHUT_WR)
        until_closed(connection)
    assert (server.cli("find", "--patient-id", "ABORTED!"), leftovers(server)) == ([], [])
    problems = " ".join(server.cli("device", "log")[-1]["problems"])
    assert {"close": "closed", "abort": "abort", "huge PDU": "max_pdu_bytes"}[ending] in problems


def test_past_the_association_limit_the_others_are_still_served(tmp_path):
    with serving(tmp_path, max_associations=3) as server, ExitStack() as stack:
        held = [stack.enter_context(associated(server, Verification)) for _ in range(3)]
        assert stack.enter_context(associated(server, Verification)).is_rejected
        assert [association.send_c_echo().Status for association in held] == [0, 0, 0]
        assert "max_associations" in server.run("device", "log").stdout


def test_an_idle_association_is_ended(server, tmp_path):
    request, _ = recorded_store(server)
    with serving(tmp_path, max_idle_seconds=0.3) as impatient:
        with socket.create_connection(("127.0.0.1", impatient.port)) as connection:
            connection.sendall(request)
            assert until_closed(connection)[-10] == 7  # A-ABORT
        assert "max_idle_seconds" in impatient.run("device", "log").stdout


def test_sigterm_ends_the_server_cleanly(tmp_path):
    with serving(tmp_path) as server, associated(server, Verification):
        server.process.terminate()
        assert server.process.wait(60) == 0
