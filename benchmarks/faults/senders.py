"""Made-up instances, and three programs that send them and yield each that is acknowledged."""

import random
import struct
import subprocess
from contextlib import closing, suppress
from functools import cache
from http.client import HTTPConnection, HTTPException
from typing import NamedTuple

from support.dimse import DX, EXPLICIT, associated, store_bytes
from support.peers import dcmtk_path
from support.samples import data_set_bytes, file_bytes, make_instance
from support.servers import LOOPBACK

_COLUMNS, _SMALL_ROWS, _LARGE_ROWS = 1024, 8, 1200
_PIXELS = random.Random(0).randbytes(4 << 20)
_MARK, _NO_MARK = b"STRIKE-HERE", b"LEAVE-ALONE"


def study_uid(number):
    return f"2.25.1{number:09}"


def _instance_uid(number):
    return f"2.25.2{number:09}"


@cache
def _head(rows):
    instance = make_instance(
        SOPInstanceUID=_instance_uid(0),
        StudyInstanceUID=study_uid(0),
        SeriesInstanceUID=f"{study_uid(0)}.1",
        ImageComments=_NO_MARK.decode(),
        Rows=rows,
        Columns=_COLUMNS,
        PixelData=None,
    )
    return file_bytes(instance) + struct.pack("<HH2s2xI", 0x7FE0, 0x10, b"OW", rows * _COLUMNS * 2)


class Instance(NamedTuple):
    """Its bytes follow from these, so none need be kept. The shim follows a `marked` one."""

    number: int
    study: int
    large: bool = False
    marked: bool = False

    @property
    def uid(self):
        return _instance_uid(self.number)

    def file(self):
        rows = _LARGE_ROWS if self.large else _SMALL_ROWS
        head = _head(rows).replace(_instance_uid(0).encode(), self.uid.encode())
        head = head.replace(study_uid(0).encode(), study_uid(self.study).encode())
        head = head.replace(_NO_MARK, _MARK) if self.marked else head
        return head + _PIXELS[self.number : self.number + rows * _COLUMNS * 2]

    def data_set(self):
        return data_set_bytes(self.file())


def by_storescu(site, instances):
    paths = {str(site.folder / f"{one.uid}.dcm"): one for one in instances}
    for one in instances:
        (site.folder / f"{one.uid}.dcm").write_bytes(one.file())
    command = [dcmtk_path("storescu"), "-v", "-R", "-nh", LOOPBACK, str(site.port), *paths]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, errors="replace", **pipes) as sender:
        for line in sender.stdout:
            if "Sending file:" in line:
                current = paths[line.partition("Sending file:")[2].strip()]
            elif "Store Response (Success)" in line:
                yield current
    for one in instances:
        (site.folder / f"{one.uid}.dcm").unlink()


def by_pynetdicom(site, instances):
    with associated(site, (DX, EXPLICIT)) as association:
        association.dimse_timeout = association.acse_timeout = 120
        for one in instances:
            if not association.is_established:
                return
            answer = store_bytes(
                association, association.accepted_contexts[0], one.uid, one.data_set()
            )
            if answer is None or getattr(answer, "Status", None) is None:
                association.abort()
            elif answer.Status == 0:
                yield one


def by_stow(site, instances):
    kind = {"Content-Type": 'multipart/related; type="application/dicom"; boundary=the-boundary'}
    with (
        closing(HTTPConnection(LOOPBACK, site.http_port, timeout=120)) as web,
        suppress(OSError, HTTPException),
    ):
        for one in instances:
            head = b"--the-boundary\r\nContent-Type: application/dicom\r\n\r\n"
            body = head + one.file() + b"\r\n--the-boundary--\r\n"
            web.request("POST", "/dicom-web/studies", body, site.bearer | kind)
            answer = web.getresponse()
            if answer.status == 200:
                yield one
            answer.read()


SENDERS = (by_storescu, by_stow, by_pynetdicom, by_stow)
