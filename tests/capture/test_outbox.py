import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pydicom
import pytest
from pynetdicom import AE, ALL_TRANSFER_SYNTAXES, evt
from support.product import COMMAND, serving
from support.servers import free_port

from filmroom.archive.archive import Archive
from filmroom.archive.devices import Device
from filmroom.workflows.station import delivery


class Receiver:
    """Another maker's archive, which is down until it is `running`."""

    def __init__(self):
        self.port, self.status, self.images = free_port(), 0, []
        self.peer = f"PACS@127.0.0.1:{self.port}"
        self.stored = threading.Event()

    @contextmanager
    def running(self, *, called="PACS"):
        ae = AE(called)
        ae.require_called_aet = True
        ae.add_supported_context(
            pydicom.uid.DigitalXRayImageStorageForPresentation, ALL_TRANSFER_SYNTAXES
        )
        server = ae.start_server(
            ("127.0.0.1", self.port), block=False, evt_handlers=[(evt.EVT_C_STORE, self._store)]
        )
        try:
            yield
        finally:
            server.shutdown()

    def _store(self, event):
        if not self.status:
            self.images.append(event.dataset)
            self.images[-1].file_meta = event.file_meta
            self.stored.set()
        return self.status


@pytest.fixture
def pacs():
    return Receiver()


def waiting(run):
    return run("outbox", "list", "--json").json


def test_it_waits_for_the_archive_and_goes_with_the_next_exposure(
    capture, run, pacs, values, tmp_path
):
    first = capture("--json", to=pacs.peer, syntax="jpeg-lossless")
    assert "Not delivered yet" in first.err
    assert [(one["state"], one["attempts"]) for one in waiting(run)] == [("waiting", 1)]
    assert "still in the outbox" in run("outbox", "send", status=1).err
    with pacs.running():
        second = capture("--json", to=pacs.peer)
    assert second.json["outbox"]["state"] == "delivered"
    assert [one.SOPInstanceUID for one in pacs.images] == [
        one.json["sop_instance_uid"] for one in (first, second)
    ]
    assert all(np.array_equal(one.pixel_array, values) for one in pacs.images)
    assert waiting(run) == [] and list((tmp_path / "data/outbox").glob("*.dcm")) == []


def test_a_refusal_stays_with_its_reason(capture, run, pacs):
    with pacs.running(called="OTHER"):
        capture(to=pacs.peer)
    [entry] = waiting(run)
    assert entry["state"] == "refused" and "its AE title is not PACS" in entry["problem"]
    pacs.status = 0xA700
    with pacs.running():
        run("outbox", "send", status=1)
        [entry] = waiting(run)
        assert entry["state"] == "refused" and "A700" in entry["problem"]
        pacs.status = 0
        assert run("outbox", "send", "--json").json == {"delivered": 1, "waiting": []}


def test_pauses_grow_and_never_end(capture, archive, pacs):
    capture(to=pacs.peer)
    pauses = []
    for _ in range(10):
        pauses.append(round(delivery.pending(archive)[0].due_at - time.time()))
        delivery.deliver_now(archive)
    assert pauses == pytest.approx([2, 4, 8, 16, 32, 64, 128, 256, 300, 300], abs=1)
    assert delivery.pause_after(10**6) == 300


def test_an_exposure_survives_a_kill_in_its_first_attempt(png, tmp_path, pacs, values):
    flags = ["--patient-id=7", "--anatomy=thorax", "--view=VD", "--pixel-spacing=0.1"]
    with socket.create_server(("127.0.0.1", pacs.port)) as silent:
        silent.settimeout(60)
        process = subprocess.Popen(
            [COMMAND, "capture", png, *flags, "--to", pacs.peer, "--data", tmp_path / "data"]
        )
        try:
            connection = silent.accept()[0]
        finally:
            process.kill()
            process.wait()
        connection.close()
    with serving(tmp_path / "data"), pacs.running():
        assert pacs.stored.wait(60)
    assert np.array_equal(pacs.images[0].pixel_array, values)


def test_it_outlives_the_index(capture, run, pacs, tmp_path):
    capture(to=pacs.peer)
    for path in (tmp_path / "data").glob("index.sqlite*"):
        path.unlink()
    assert [(one["patient"], one["destination"]) for one in waiting(run)] == [
        ("Rex (7)", pacs.peer)
    ]
    with pacs.running():
        run("outbox", "send")
    assert len(pacs.images) == 1


@pytest.mark.both_backends
def test_senders_at_once_deliver_each_exposure_once(capture, archive, pacs):
    uids = [capture("--json", to=pacs.peer).json["sop_instance_uid"] for _ in range(4)]

    def send(_):
        with Archive(archive.settings) as own:
            delivery.deliver_now(own)

    with pacs.running(), ThreadPoolExecutor() as senders:
        list(senders.map(send, range(3)))
    assert [one.SOPInstanceUID for one in pacs.images] == uids


@pytest.mark.parametrize("place", [140, -9])
def test_a_damaged_exposure_is_shown_and_holds_up_no_other(capture, run, archive, pacs, place):
    store, name = archive.stores["outbox"], capture("--json", to=pacs.peer).json["outbox"]["key"]
    with store.open(f"{name}.dcm") as file:
        content = bytearray(file.read())
    content[place : place + 8] = b"damaged!"
    store.write(f"{name}.dcm", bytes(content))
    with pacs.running():
        capture(to=pacs.peer)
    assert len(pacs.images) == 1
    assert "is damaged" in waiting(run)[0]["problem"] and store.size(f"{name}.dcm")


def test_mending_a_saved_device_mends_its_deliveries(capture, run, archive, pacs):
    archive.devices.save(
        Device(name="Surgery", ae_title="PACS", host="127.0.0.1", port=free_port())
    )
    capture(to="Surgery")
    run("device", "change", "Surgery", "--port", pacs.port)
    with pacs.running():
        run("outbox", "send")
    assert len(pacs.images) == 1


def test_an_exposure_can_go_elsewhere_or_into_a_file(capture, run, pacs, tmp_path, values):
    wrong = f"TYPO@127.0.0.1:{free_port()}"
    one, other = (capture("--json", to=wrong).json["outbox"]["key"] for _ in range(2))
    with pacs.running():
        run("outbox", "send", one, "--to", pacs.peer)
    assert len(pacs.images) == 1
    run("outbox", "withdraw", other, "-o", "panel.png", status=1)
    assert len(waiting(run)) == 1
    run("outbox", "withdraw", other, "-o", "kept.dcm")
    assert np.array_equal(pydicom.dcmread(tmp_path / "kept.dcm").pixel_array, values)
    assert waiting(run) == []
