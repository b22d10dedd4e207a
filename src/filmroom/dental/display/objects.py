"""The images and presentation states that a display refers to, wherever they are kept."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from pydicom.dataset import Dataset
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_dataset

from filmroom.dicom import uids
from filmroom.dicom.charsets import TextReader
from filmroom.dicom.dataset import read_dataset
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.part10 import read_file
from filmroom.dicom.tree import Item
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import FilmroomError, InvalidDataError
from filmroom.limits import Limits

Source = Dataset | Path | AbstractContextManager[EncodedDataSet]
# Given a SOP Instance UID. It is called for each use, from any thread, and should be cheap.
Lookup = Callable[[str], Source | None]
Objects = Lookup | Mapping[str, Dataset | Path] | Iterable[Dataset]


def lookup_of(objects: Objects) -> Lookup:
    if callable(objects):
        return objects
    if isinstance(objects, Mapping):
        return objects.get
    return {str(one.get("SOPInstanceUID", "")): one for one in objects}.get


@contextmanager
def opened(source: Source, limits: Limits, *, pixels: bool = False) -> Iterator[Item]:
    with (
        _bytes_of(source, pixels=pixels) as data,
        open_tree(data, limits, stop_before_pixels=not pixels) as root,
    ):
        yield root


@contextmanager
def _bytes_of(source: Source, *, pixels: bool) -> Iterator[EncodedDataSet]:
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


def header_of(source: Source, limits: Limits) -> Dataset:
    if isinstance(source, Dataset):
        return source
    with _bytes_of(source, pixels=False) as data:
        return read_dataset(data, limits=limits, stop_before_pixels=True)


def words_in(root: Item, keyword: str, item: Item | None = None) -> str:
    """Text of a data set or of an item in it, in the data set's character set."""
    reader = TextReader(root.text("SpecificCharacterSet"))
    return reader.read((item or root).value(keyword)).strip("\0 ")
