"""The server's memory: at rest, and against the size of what it takes in and gives out."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from pydicom.uid import generate_uid
from support.product import serving
from support.samples import file_bytes, make_instance, save
from support.servers import storescp

from benchmarks import sending
from benchmarks.result import Result
from benchmarks.rivals import Side, side_of
from filmroom.limits import MIB

# Slices of 530 KB: 53 MB, and 1 GB.
SMALL, LARGE = 100, 2000
_AT_REST_MB, _OBJECT_MB, _STUDY_MB = 200, 64, 16
AS_STORED = 'multipart/related; type="application/dicom"; transfer-syntax=*'


def megabytes(process_id: int, field: str = "VmRSS") -> float:
    status = Path(f"/proc/{process_id}/status").read_text()
    return int(re.findall(rf"{field}:\s+(\d+) kB", status)[0]) / 1024


def forget_peak(process_id: int) -> None:
    Path(f"/proc/{process_id}/clear_refs").write_text("5")


def _peak_during(process_id: int, work: Callable[..., object], *arguments: object) -> float:
    forget_peak(process_id)
    work(*arguments)
    return megabytes(process_id, "VmHWM")


def _one_object(folder: Path) -> Iterator[Result]:
    frames, frame = 512, bytes(range(256)) * 8192
    header = make_instance(Rows=1024, Columns=1024, NumberOfFrames=frames, PixelData=None)
    with (folder / "large").open("wb") as file:
        file.write(file_bytes(header) + b"\xe0\x7f\x10\0OW\0\0")
        file.write((frames * len(frame)).to_bytes(4, "little"))
        file.writelines([frame] * frames)
    with serving(folder / "object", log_level="warning") as server:
        side = side_of(server)
        side.store([save(make_instance(), folder / "small")])
        side.get("text/html", "/")
        rest = megabytes(server.process.pid)
        yield Result(
            f"Memory at rest: {rest:.0f} MB (target: under {_AT_REST_MB} MB)", rest < _AT_REST_MB
        )
        added = _peak_during(server.process.pid, side.store, [folder / "large"]) - rest
        assert server.cli("verify")["sound"] == 2
    text = f"Receiving one object of 1 GB adds {added:.0f} MB (target: under {_OBJECT_MB} MB)"
    yield Result(text, added < _OBJECT_MB)


def _download(side: Side, path: str, accept: str, at_least: int) -> None:
    with sending.connection_to(side) as connection:
        connection.request("GET", path, headers=side.headers | {"Accept": accept})
        answer = connection.getresponse()
        assert sum(map(len, iter(lambda: answer.read(MIB), b""))) >= at_least, answer.status


def study_keys(uid: str) -> list[str]:
    return ["--study", "-k", "QueryRetrieveLevel=STUDY", "-k", f"StudyInstanceUID={uid}"]


def _peaks(side: Side, process_id: int, slices: int, folder: Path) -> dict[str, float]:
    peaks = {}
    for way, send in {"C-STORE": Side.store, "STOW-RS": sending.stow}.items():
        uid = generate_uid()
        paths = sending.saved(folder, sending.scan(sending.CT, slices, StudyInstanceUID=uid))
        peaks[way] = _peak_during(process_id, send, side, paths)
    size = slices * 2 * sending.CT[0] * sending.CT[1]
    listed = json.loads(*side.get("*/*", "/api/studies"))["studies"]
    (key,) = (study["key"] for study in listed if study["uid"] == uid)
    for way, (work, *arguments) in {
        "C-GET": (Side.dimse, "getscu", *study_keys(uid), "--ignore"),
        "C-MOVE": (Side.dimse, "movescu", *study_keys(uid), "--move", "SINK"),
        "WADO-RS": (_download, f"/dicom-web/studies/{uid}", AS_STORED, size),
        "ZIP": (_download, f"/api/studies/{key}/download", "*/*", size),
    }.items():
        peaks[way] = _peak_during(process_id, work, side, *arguments)
    return peaks


def run(folder: Path) -> Iterator[Result]:
    yield from _one_object(folder)
    with (
        storescp(folder / "sink", "--ignore", ae_title="SINK") as sink,
        serving(folder / "studies", log_level="warning") as server,
    ):
        server.run("device", "add", "SINK", f"SINK@{sink.peer.host}:{sink.peer.port}")
        side, pid = side_of(server), server.process.pid
        # The first turn loads the code and fills the caches.
        _, small, large = (_peaks(side, pid, n, folder / "files") for n in (SMALL, SMALL, LARGE))
    for way in small:
        yield Result(
            f"Peak memory in {way} of a study: {small[way]:.0f} MB for {SMALL} slices, "
            f"{large[way]:.0f} MB for {LARGE:,} (target: under {_STUDY_MB} MB more)",
            large[way] - small[way] < _STUDY_MB,
        )
