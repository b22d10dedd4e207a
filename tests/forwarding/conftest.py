import pytest
from support.forwarding import Pacs, save_peer
from support.quick_index import quick_index  # noqa: F401

from filmroom.archive.jobs import Jobs


@pytest.fixture
def pacs(archive):
    save_peer(archive, "Pacs", peer := Pacs())
    return peer


@pytest.fixture
def jobs(archive):
    return Jobs(archive.database)
