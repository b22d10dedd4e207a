"""Other people's DICOM servers, each on a free port for the length of a `with`."""

import json
import socket
import subprocess
import time
import urllib.request
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filmroom.net.peer import Peer
from support.peers import dcmtk_path, program

LOOPBACK = "127.0.0.1"


def free_port():
    with socket.create_server((LOOPBACK, 0)) as probe:
        return probe.getsockname()[1]


@dataclass(frozen=True)
class Server:
    peer: Peer
    folder: Path
    log: Path

    def files(self):
        return sorted(path for path in self.folder.iterdir() if path.name != "index.dat")


@dataclass(frozen=True)
class Orthanc(Server):
    http_port: int

    def call(self, path, body=None, method=None):
        """Orthanc's REST API. A body that is not bytes goes as JSON, and JSON comes back parsed."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        url = f"http://{LOOPBACK}:{self.http_port}{path}"
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(urllib.request.Request(url, data, method=method), timeout=60) as answer:
            content = answer.read()
            return json.loads(content) if "json" in answer.headers.get_content_type() else content


@contextmanager
def running(command, log, *ports):
    with log.open("wb") as output:
        process = subprocess.Popen([str(part) for part in command], stdout=output, stderr=output)
    try:
        for port in ports:
            _wait_for(port, process, log)
        yield
    finally:
        process.kill()
        process.wait()


def _wait_for(port, process, log):
    # None of these programs signals that it listens, so the port is tried until it answers.
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline and process.returncode is None:
        with suppress(OSError), socket.create_connection((LOOPBACK, port), 1):
            return
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.02)
    raise AssertionError(f"{process.args[0]} did not start:\n{log.read_text(errors='replace')}")


def storage_in(folder):
    (folder / "files").mkdir(parents=True, exist_ok=True)
    return folder / "files", folder / "log.txt"


@contextmanager
def storescp(folder, *options, ae_title="STORESCP"):
    """DCMTK's receiver. It takes every syntax with `+xa`, and keeps the bytes with `+B`."""
    port, (files, log) = free_port(), storage_in(folder)
    command = [dcmtk_path("storescp"), "-aet", ae_title, "-od", files, *options, port]
    with running(command, log, port):
        yield Server(Peer(ae_title, LOOPBACK, port), files, log)


@contextmanager
def dcmqrscp(folder, *options, destinations=(), ae_title="QRSCP"):
    """DCMTK's archive. `destinations` are the peers that it may C-MOVE to."""
    port, (files, log) = free_port(), storage_in(folder)
    hosts = [f"{p.ae_title.lower()} = ({p.ae_title}, {p.host}, {p.port})" for p in destinations]
    lines = [
        *(f"NetworkTCPPort = {port}", "MaxPDUSize = 16384", "MaxAssociations = 16"),
        *("HostTable BEGIN", *hosts, "HostTable END", "VendorTable BEGIN", "VendorTable END"),
        *("AETable BEGIN", f"{ae_title} {files} RW (500, 1024mb) ANY", "AETable END", ""),
    ]
    config = folder / "dcmqrscp.cfg"
    config.write_text("\n".join(lines))
    with running([dcmtk_path("dcmqrscp"), "-c", config, *options], log, port):
        yield Server(Peer(ae_title, LOOPBACK, port), files, log)


@contextmanager
def orthanc(folder, **config):
    """Orthanc, answering any caller's queries. Keywords are settings, such as DicomModalities."""
    files, log = storage_in(folder)
    settings = {
        "DicomAet": "ORTHANC",
        "DicomPort": free_port(),
        "HttpPort": free_port(),
        "StorageDirectory": str(files),
        "IndexDirectory": str(files),
        "RemoteAccessAllowed": False,
        "AuthenticationEnabled": False,
        "Plugins": [],
        "DicomAlwaysAllowFind": True,
        "DicomAlwaysAllowGet": True,
        "DicomAlwaysAllowMove": True,
    } | config
    path = folder / "orthanc.json"
    path.write_text(json.dumps(settings))
    dicom_port, http_port = settings["DicomPort"], settings["HttpPort"]
    with running([program("Orthanc"), path], log, http_port, dicom_port):
        yield Orthanc(Peer(settings["DicomAet"], LOOPBACK, dicom_port), files, log, http_port)
