import pytest
from support.backends import BOTH, folder_on

from filmroom.archive.archive import Archive
from filmroom.scp.server import listen
from filmroom.settings import load_settings


@pytest.fixture(scope="module", params=BOTH)
def running(tmp_path_factory, request):
    with (
        folder_on(request.param, tmp_path_factory.mktemp("worklist")) as folder,
        Archive(load_settings(folder, dicom_port=0)) as archive,
        listen(archive) as server,
    ):
        yield archive, server


@pytest.fixture
def archive(running):
    """One for the module, without the last test's orders and devices."""
    archive = running[0]
    for order in archive.orders.list():
        archive.orders.remove(order.id)
    for device in archive.devices.all():
        archive.devices.remove(device)
    return archive


@pytest.fixture
def server(running, archive):
    return running[1]
