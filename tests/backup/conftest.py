import pytest


@pytest.fixture
def drive(tmp_path):
    return tmp_path / "drive"


@pytest.fixture
def target(tmp_path):
    return tmp_path / "restored"
