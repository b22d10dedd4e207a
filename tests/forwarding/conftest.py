import pytest
from support.forwarding import Pacs, save_peer

from filmroom.archive.jobs import Jobs


@pytest.fixture
def pacs(archive):
    save_peer(archive, "Pacs", peer := Pacs())
    return peer


@pytest.fixture
def jobs(archive):
    return Jobs(archive.database)
