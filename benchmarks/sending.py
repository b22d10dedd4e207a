"""Made-up scans, and the ways that they are sent."""

import json
import os
import random
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext
from http.client import HTTPConnection
from io import BytesIO
from itertools import count
from pathlib import Path
from typing import TypeVar

from pydicom.uid import generate_uid
from support.samples import file_bytes, make_instance
from support.servers import LOOPBACK

from benchmarks.rivals import JSON, Side
from filmroom.dicom import part10
from filmroom.net.store_client import Outgoing, store_all

# Rows and columns of 16 bits: 86 KB, 530 KB and 15.7 MB.
PET, CT, RADIOGRAPH = (200, 200), (512, 512), (2560, 3072)
_FIRST = 100_000
_BOUNDARY = "sample-boundary"
_Share = TypeVar("_Share")


def scan(size: tuple[int, int], slices: int, **keywords: object) -> Iterator[bytes]:
    """The files of one series, of a new patient."""
    (rows, columns), stem = size, generate_uid(None)
    instance = make_instance(
        PatientID=f"SAMPLE-{random.getrandbits(48)}",
        SOPInstanceUID=f"{stem}.{_FIRST}",
        InstanceNumber=_FIRST,
        Rows=rows,
        Columns=columns,
        **{"PixelData": random.randbytes(2 * rows * columns)} | keywords,
    )
    # A scanner's header has about 250 elements, and reading them is part of the work.
    block = instance.private_block(0x0019, "FILMROOM SAMPLE", create=True)
    for offset in range(230):
        block.add_new(offset, "LO", f"sample value {offset:05}")
    # pydicom would take longer to write a slice than the servers take to store it.
    head, pixel_tag, pixels = file_bytes(instance).partition(b"\xe0\x7f\x10\0")
    for number in range(_FIRST, _FIRST + slices):
        own = head
        for before in (stem.encode() + b".", b"IS\6\0"):
            own = own.replace(b"%s%d" % (before, _FIRST), b"%s%d" % (before, number))
        yield own + pixel_tag + pixels


def saved(folder: Path, *scans: Iterable[bytes]) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    paths, numbers = [], count()
    for files in scans:
        for content in files:
            paths.append(path := folder / f"{next(numbers):05}")
            path.write_bytes(content)
    return paths


def at_once(work: Callable[[_Share], object], shares: Sequence[_Share]) -> None:
    with ThreadPoolExecutor(len(shares)) as threads:
        list(threads.map(work, shares))


def outgoing(content: bytes) -> Outgoing:
    file = part10.read_file(BytesIO(content))
    sop_class, sop_instance = map(file.meta_text, (part10.SOP_CLASS, part10.SOP_INSTANCE))
    syntax = file.data.transfer_syntax
    return Outgoing(sop_class, sop_instance, syntax, lambda: nullcontext(file.data))


def in_one_association(side: Side, files: Iterable[bytes]) -> None:
    """By Filmroom's own client: `storescu` takes longer to start than a store takes."""
    for result in store_all(side.peer, map(outgoing, files), calling_ae="SAMPLE"):
        assert result.status == 0, result.problem


def connection_to(side: Side) -> closing[HTTPConnection]:
    return closing(HTTPConnection(LOOPBACK, side.http_port, timeout=120))


def stow(side: Side, paths: Sequence[Path]) -> None:
    """In one request."""
    head = f"\r\n--{_BOUNDARY}\r\nContent-Type: application/dicom\r\n\r\n".encode()
    end = f"\r\n--{_BOUNDARY}--\r\n".encode()

    def body() -> Iterator[bytes]:
        for number, path in enumerate(paths):
            yield head if number else head.lstrip()
            yield path.read_bytes()
        yield end

    headers = side.headers | {
        "Accept": JSON,
        "Content-Type": f'multipart/related; type="application/dicom"; boundary={_BOUNDARY}',
        "Content-Length": str(sum(len(head) + p.stat().st_size for p in paths) - 2 + len(end)),
    }
    with connection_to(side) as connection:
        connection.request("POST", "/dicom-web/studies", body(), headers)
        answer = connection.getresponse()
        report = answer.read()
    assert answer.status == 200, report[:500]
    assert len(json.loads(report)["00081199"]["Value"]) == len(paths)


def write_and_sync(folder: Path, paths: Iterable[Path]) -> None:
    """The machine's limit for one file after another: no network, no checksum and no index."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in paths:
        with (folder / f"{time.time_ns()}-{path.name}").open("xb", buffering=0) as file:
            file.write(path.read_bytes())
            os.fsync(file.fileno())
