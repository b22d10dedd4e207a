"""Filmroom and Orthanc side by side, as their clients see them."""

import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPResponse
from pathlib import Path
from urllib.parse import urlsplit

from support.peers import dcmtk
from support.product import Server, serving
from support.servers import LOOPBACK, orthanc

from benchmarks.result import Result
from filmroom.net.peer import Peer

PDU_BYTES = 131072
JSON = "application/dicom+json"
_PLUGINS = [Path(f"/usr/share/orthanc/plugins/libOrthanc{n}.so") for n in ("DicomWeb", "Gdcm")]
_FILES_PER_COMMAND = 250


@dataclass(frozen=True)
class Side:
    peer: Peer
    http_port: int
    headers: dict[str, str]

    def dimse(self, tool: str, *arguments: object) -> str:
        """Runs one of DCMTK's clients."""
        called = "-aec", self.peer.ae_title, self.peer.host, self.peer.port
        return str(dcmtk(tool, "--max-pdu", PDU_BYTES, *called, *arguments).stdout)

    def store(self, paths: Sequence[Path], *options: str) -> None:
        for start in range(0, len(paths), _FILES_PER_COMMAND):
            self.dimse("storescu", *options, *paths[start : start + _FILES_PER_COMMAND])

    def get(self, accept: str, *paths: str) -> list[bytes]:
        """The bodies of the answers, over one connection."""
        return [answer.read() for answer in self.answers(accept, *paths)]

    def answers(self, accept: str, *paths: str) -> Iterator[HTTPResponse]:
        with closing(HTTPConnection(LOOPBACK, self.http_port, timeout=120)) as connection:
            for path in paths:
                connection.request("GET", path, headers=self.headers | {"Accept": accept})
                answer = connection.getresponse()
                assert answer.status == 200, (path, answer.status, answer.read(500))
                yield answer


def side_of(server: Server) -> Side:
    name = f"bench-{time.time_ns()}"
    token = server.run("token", "create", name, "--role", "clinician").stdout.strip()
    return Side(
        Peer("FILMROOM", LOOPBACK, server.port),
        int(urlsplit(server.url).port),
        {"Authorization": f"Bearer {token}"},
    )


@contextmanager
def filmroom_side(folder: Path, *destinations: Peer) -> Iterator[Side]:
    with serving(folder, log_level="warning") as server:
        for peer in destinations:
            server.run("device", "add", peer.ae_title, f"{peer.ae_title}@{peer.host}:{peer.port}")
        yield side_of(server)


@contextmanager
def orthanc_side(folder: Path, *destinations: Peer) -> Iterator[Side]:
    if not all(plugin.exists() for plugin in _PLUGINS):
        raise SystemExit("Orthanc's plugins are missing: install orthanc-dicomweb and orthanc-gdcm")
    with orthanc(
        folder,
        Plugins=list(map(str, _PLUGINS)),
        MaximumPduLength=PDU_BYTES,
        DicomModalities={p.ae_title: [p.ae_title, p.host, p.port] for p in destinations},
    ) as server:
        yield Side(server.peer, server.http_port, {})


def seconds_for(work: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


class Race:
    """One row of the table: Filmroom's times and Orthanc's, which take turns to go first."""

    def __init__(self, label: str, target: float, *, requests: int = 1) -> None:
        self._label, self._target, self._requests = label, target, requests
        self._seconds: tuple[list[float], list[float]] = [], []

    def lap(self, sides: Sequence[Side], work: Callable[..., object], *arguments: object) -> None:
        """Times `work(side, *arguments)` for each side."""
        for index in (0, 1) if len(self._seconds[0]) % 2 else (1, 0):
            self._seconds[index].append(seconds_for(work, sides[index], *arguments))

    def result(self) -> Result:
        ours, theirs = (1000 * statistics.median(s) / self._requests for s in self._seconds)
        return Result(
            f"{self._label}: Filmroom {ours:.1f} ms, Orthanc {theirs:.1f} ms, "
            f"{theirs / ours:.2f}x (target: {self._target}x)",
            theirs / ours >= self._target,
        )
