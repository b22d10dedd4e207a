"""A radiograph as the bytes of a DICOM file."""

import errno
import io
import os
from contextlib import suppress
from pathlib import Path

from pydicom.dataset import Dataset

from filmroom.capture.facts import CaptureError
from filmroom.dicom import part10, uids
from filmroom.dicom.dataset import encode_dataset
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.transcode import transcode
from filmroom.saving import whole_file

_NO_HARD_LINKS = (errno.EPERM, errno.ENOTSUP, errno.ENOSYS)


def plain(dataset: Dataset) -> EncodedDataSet:
    content = encode_dataset(dataset, uids.EXPLICIT_LITTLE)
    return EncodedDataSet.from_bytes(content, uids.EXPLICIT_LITTLE)


def encode(dataset: Dataset, syntax: str) -> bytes:
    """A whole file, from a data set whose pixels are not compressed."""
    file = io.BytesIO()
    file.write(part10.file_header(dataset.SOPClassUID, dataset.SOPInstanceUID, syntax))
    transcode(plain(dataset), syntax, file)
    return file.getvalue()


def require_new(path: Path) -> None:
    if os.path.lexists(path):
        raise CaptureError(f"{path} exists already, and is never overwritten; choose another name")


def write_new(path: Path, content: bytes) -> None:
    """Whole or not at all, and never in place of another file."""
    require_new(path)
    try:
        with whole_file(path, _name) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise CaptureError(f"{path} cannot be written: {error.strerror}") from error
    # Not every file system can sync a folder.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _name(part: Path, path: Path) -> None:
    """Unlike renaming, both ways fail if another process has taken the name meanwhile."""
    try:
        os.link(part, path)
    except OSError as error:
        if error.errno not in _NO_HARD_LINKS:
            raise
        path.touch(exist_ok=False)  # as on a USB stick
        part.replace(path)
