import warnings

import pytest

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.demo.populating import populate
from filmroom.dicom.dataset import read_dataset
from filmroom.settings import load_settings


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """An archive with every case. Tests only read it."""
    with Archive(load_settings(tmp_path_factory.mktemp("demo") / "data")) as archive:
        with warnings.catch_warnings():
            # One NaN in a model would black out a picture.
            warnings.simplefilter("error", RuntimeWarning)
            populate(archive)
        yield archive


@pytest.fixture(scope="session")
def instances(demo):
    found = []
    for stored in demo.index.instances(Query(Level.IMAGE)):
        with demo.images.open(stored) as data:
            found.append(read_dataset(data))
    return found
