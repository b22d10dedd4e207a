"""The encoded bytes of whatever a caller has in hand."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from pydicom.dataset import Dataset
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_dataset

from filmroom.dicom import uids
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.part10 import read_file
from filmroom.errors import FilmroomError, InvalidDataError

Source = Dataset | Path | AbstractContextManager[EncodedDataSet]


@contextmanager
def bytes_of(source: Source, *, pixels: bool) -> Iterator[EncodedDataSet]:
    with ExitStack() as stack:
        if isinstance(source, Dataset):
            data = _encoded(source, pixels)
        elif isinstance(source, Path):
            try:
                data = read_file(stack.enter_context(source.open("rb"))).data
            except OSError as error:
                raise FilmroomError(f"cannot read {source}: {error.strerror}") from error
        else:
            data = stack.enter_context(source)
        yield data


def _encoded(dataset: Dataset, pixels: bool) -> EncodedDataSet:
    syntax = str(getattr(dataset, "file_meta", Dataset()).get("TransferSyntaxUID") or "")
    if not syntax or syntax == uids.DEFLATED_LITTLE:
        syntax = uids.EXPLICIT_LITTLE
    buffer = DicomBytesIO()
    buffer.is_little_endian = syntax != uids.EXPLICIT_BIG
    buffer.is_implicit_VR = syntax == uids.IMPLICIT_LITTLE
    try:
        write_dataset(buffer, dataset if pixels else dataset[:0x7FE00000])
    except (ValueError, TypeError, OSError, AttributeError, NotImplementedError) as error:
        reason = str(error).partition("\n")[0]
        raise InvalidDataError(f"the data set cannot be encoded: {reason}") from error
    return EncodedDataSet.from_bytes(buffer.getvalue(), syntax)
