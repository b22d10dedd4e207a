"""A CT series of 500 slices, fetched from Filmroom and from Orthanc in turn."""

import json
import os
import random
from collections.abc import Iterable, Iterator
from functools import partial
from io import BytesIO
from pathlib import Path

from blake3 import blake3
from pydicom import Dataset, dcmread
from pydicom.uid import generate_uid
from support.peers import PYDICOM_FILES
from support.samples import save
from support.servers import Server, storescp

from benchmarks.result import Result
from benchmarks.rivals import JSON, PDU_BYTES, Race, Side, filmroom_side, orthanc_side

SLICES, ROUNDS = 500, 5
_AS_STORED = 'multipart/related; type="application/dicom"; transfer-syntax=*'
_CHARSET, _PADDING = 0x00080005, 0xFFFCFFFC


def _make_series(folder: Path) -> tuple[Dataset, list[Path]]:
    """With a real scanner's header of about 260 elements, changed as it would be along a scan."""
    ct, paths = dcmread(PYDICOM_FILES / "test_files" / "CT_small.dcm"), []
    del ct[_PADDING]
    ct.StudyInstanceUID, ct.SeriesInstanceUID = generate_uid(), generate_uid()
    ct.Rows = ct.Columns = 512
    for number in range(SLICES):
        height = round(random.random() / 100 - 0.625 * number, 4)
        ct.SOPInstanceUID = ct.file_meta.MediaStorageSOPInstanceUID = generate_uid()
        ct.InstanceNumber, ct.XRayTubeCurrent = number + 1, random.randrange(80, 400)
        ct.ImagePositionPatient, ct.SliceLocation = [-158.1, -179.0, height], height
        ct.ContentTime = ct.AcquisitionTime = f"{112900 + number / 37:.3f}"
        ct[0x00191024].value = f"{number / 37:.4f}"  # the maker's time of mid-scan
        ct[0x00271044].value = height  # and the centre of the plane
        ct.PixelData = random.randbytes(2 * 512 * 512)
        paths.append(save(ct, folder / str(number)))
    return ct, paths


def _address(ct: Dataset) -> str:
    return f"/dicom-web/studies/{ct.StudyInstanceUID}/series/{ct.SeriesInstanceUID}"


def _keys(ct: Dataset) -> list[str]:
    uids = (f"{keyword}={ct.get(keyword)}" for keyword in ("StudyInstanceUID", "SeriesInstanceUID"))
    return ["--study", *(a for key in ("QueryRetrieveLevel=SERIES", *uids) for a in ("-k", key))]


def _metadata(side: Side, ct: Dataset) -> bytes:
    return side.get(JSON, _address(ct) + "/metadata")[0]


def _move(side: Side, ct: Dataset, receiver: Server) -> None:
    side.dimse("movescu", *_keys(ct), "--move", receiver.peer.ae_title)


def _get(side: Side, ct: Dataset, *options: object) -> None:
    side.dimse("getscu", *_keys(ct), *options)


def _wado(side: Side, ct: Dataset) -> None:
    """Keeps nothing, as the other receivers do: to hold it all would time the client's memory."""
    for answer in side.answers(_AS_STORED, _address(ct)):
        received = sum(iter(partial(answer.readinto, bytearray(1 << 20)), 0))
        assert received > SLICES * len(ct.PixelData)


def _contents(files: Iterable[Path | BytesIO]) -> list[tuple[str, list[int], str]]:
    return sorted(
        (one.SOPInstanceUID, list(one.keys()), blake3(one.PixelData).hexdigest())
        for one in map(dcmread, files)
    )


def _parts(body: bytes) -> list[BytesIO]:
    delimiter = b"\r\n" + body[: body.index(b"\r\n")]
    return [BytesIO(part.partition(b"\r\n\r\n")[2]) for part in body.split(delimiter)[:-1]]


def _values(metadata: bytes) -> dict[tuple[str, str], object]:
    """Bytes are left out, as each server has its own addresses for them."""
    return {
        (one["00080018"]["Value"][0], tag): member["Value"]
        for one in json.loads(metadata)
        for tag, member in one.items()
        if "Value" in member and tag != f"{_CHARSET:08X}"
    }


def _check(sides: list[Side], keeper: Server, folder: Path) -> None:
    """Each way out of each server must give what was sent."""
    ct, paths = _make_series(folder / "files")
    sent = _contents(paths)
    for side in sides:
        side.store(paths)
        _move(side, ct, keeper)
        _get(side, ct, "--output-directory", got := _made(folder / side.peer.ae_title))
        for files in (keeper.files(), got.iterdir(), _parts(*side.get(_AS_STORED, _address(ct)))):
            assert _contents(files) == sent, side.peer
        for path in keeper.files():
            path.unlink()
    ours, theirs = (_values(_metadata(side, ct)) for side in sides)
    differing = [key for key in ours.keys() | theirs.keys() if ours.get(key) != theirs.get(key)]
    assert len(ours) > 200 * SLICES and not differing, [
        (key, ours.get(key), theirs.get(key)) for key in differing[:5]
    ]


def _made(folder: Path) -> Path:
    folder.mkdir()
    return folder


def run(top: Path) -> Iterator[Result]:
    metadata = Race(f"Metadata of {SLICES} slices, first request", 3)
    move, get, wado = (Race(f"{way} of the series", 1.5) for way in ("C-MOVE", "C-GET", "WADO-RS"))
    with (
        storescp(top / "keeper", "--max-pdu", PDU_BYTES, ae_title="KEEPER") as keeper,
        storescp(top / "sink", "--max-pdu", PDU_BYTES, "--ignore", ae_title="SINK") as sink,
        filmroom_side(top / "filmroom", keeper.peer, sink.peer) as filmroom,
        orthanc_side(top / "orthanc", keeper.peer, sink.peer) as orthanc,
    ):
        _check(sides := [filmroom, orthanc], keeper, top / "check")
        for _ in range(ROUNDS):
            ct, paths = _make_series(top / "files")
            for side in sides:
                side.store(paths)
            os.sync()
            metadata.lap(sides, _metadata, ct)
            move.lap(sides, _move, ct, sink)
            get.lap(sides, _get, ct, "--ignore")
            wado.lap(sides, _wado, ct)
    yield from (race.result() for race in (metadata, move, get, wado))
