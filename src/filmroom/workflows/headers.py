"""A stored instance's attributes, with its corrections and without its pixels."""

from pydicom import Dataset

from filmroom.archive.archive import Archive
from filmroom.archive.queries import StoredInstance
from filmroom.dicom.dataset import read_dataset


def read_header(archive: Archive, image: StoredInstance) -> Dataset:
    with archive.images.open(image, for_header=True) as data:
        return read_dataset(
            data, limits=archive.limits, stop_before_pixels=True, charset=image.guessed_charset
        )
