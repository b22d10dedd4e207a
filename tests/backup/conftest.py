import pytest
from support.quick_index import quick_index  # noqa: F401


@pytest.fixture
def drive(tmp_path):
    return tmp_path / "drive"


@pytest.fixture
def target(tmp_path):
    return tmp_path / "restored"
