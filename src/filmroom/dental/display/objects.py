"""The images and presentation states that a display refers to, wherever they are kept."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pydicom.dataset import Dataset

from filmroom.dicom.charsets import TextReader
from filmroom.dicom.dataset import read_dataset
from filmroom.dicom.sources import Source, bytes_of
from filmroom.dicom.tree import Item
from filmroom.dicom.tree_reader import open_tree
from filmroom.limits import Limits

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
        bytes_of(source, pixels=pixels) as data,
        open_tree(data, limits, stop_before_pixels=not pixels) as root,
    ):
        yield root


def header_of(source: Source, limits: Limits) -> Dataset:
    if isinstance(source, Dataset):
        return source
    with bytes_of(source, pixels=False) as data:
        return read_dataset(data, limits=limits, stop_before_pixels=True)


def words_in(root: Item, keyword: str, item: Item | None = None) -> str:
    """Text of a data set or of an item in it, in the data set's character set."""
    reader = TextReader(root.text("SpecificCharacterSet"))
    return reader.read((item or root).value(keyword)).strip("\0 ")
