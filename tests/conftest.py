import os

import pytest
from support import backends
from support.isolation import keep_to_loopback
from support.peers import PACKAGES, SHARED, program
from support.quick_index import quick_index  # noqa: F401

from filmroom.archive.archive import Archive
from filmroom.settings import load_settings

keep_to_loopback()
# Without it, DCMTK and Orthanc wait for a delayed ACK after every message.
os.environ["TCP_NODELAY"] = "1"
for name in [name for name in os.environ if name.startswith("FILMROOM_")]:
    del os.environ[name]


def pytest_generate_tests(metafunc):
    marked = metafunc.definition.get_closest_marker
    if marked("both_backends") and not marked("embedded") and "backend" in metafunc.fixturenames:
        both = [backends.SHARED] if backends.EVERYWHERE else backends.BOTH
        metafunc.parametrize("backend", both, indirect=True)


def pytest_sessionfinish():
    backends.stop()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if backends.EVERYWHERE and item.get_closest_marker("embedded"):
        pytest.skip("it is about the files of a data folder")
    for name in (name for mark in item.iter_markers("needs") for name in mark.args):
        if name == "shared":
            if not SHARED.is_dir():
                pytest.skip(f"{item.name}: the public test data in ../shared/data is missing")
        elif not program(PACKAGES[name]):
            reason = f"{item.name}: {name} is missing (sudo apt-get install {name})"
            if os.environ.get("CI") == "true":
                pytest.fail(reason, pytrace=False)
            pytest.skip(reason)


@pytest.fixture
def backend(request):
    return getattr(request, "param", "shared" if backends.EVERYWHERE else "embedded")


@pytest.fixture
def data_folder(tmp_path, backend):
    """For `Archive`, `filmroom(...)` or `serving(...)`. Its settings file names the back ends."""
    with backends.folder_on(backend, tmp_path / "data") as folder:
        yield folder


@pytest.fixture
def archive(data_folder):
    with Archive(load_settings(data_folder)) as opened:
        yield opened


@pytest.fixture
def app(archive):
    from filmroom.web.app import create_app  # slow to import, and most tests need none

    return create_app(archive, dicom_port=11112)
