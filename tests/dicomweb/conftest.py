"""A real server on loopback. The tests of one module share it, and its archive."""

from contextlib import contextmanager
from dataclasses import dataclass
from email import message_from_bytes

import httpx
import pytest
from dicomweb_client import DICOMwebClient
from support.browser import serving
from support.stored import rot

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.settings import load_settings
from filmroom.web.app import create_app

UIDS = ("StudyInstanceUID", "SeriesInstanceUID", "SOPInstanceUID")


@dataclass
class Web:
    app: object
    archive: Archive
    url: str
    http: httpx.Client
    client: DICOMwebClient

    @staticmethod
    def uids(instance, depth=3):
        return [str(instance[keyword].value) for keyword in UIDS[:depth]]

    def path(self, instance, depth=3):
        steps = zip(("studies", "series", "instances"), self.uids(instance, depth), strict=False)
        return "".join(f"/{kind}/{uid}" for kind, uid in steps)

    def get(self, path, accept="*/*", status=200, **parameters):
        response = self.http.get(path, headers={"Accept": accept}, params=parameters or None)
        assert response.status_code == status, response.text[:500]
        return response

    def parts(self, *arguments, **options):
        """Each part's headers and content, as Python's own MIME parser reads them."""
        response = self.get(*arguments, **options)
        head = f"Content-Type: {response.headers['content-type']}\r\n\r\n".encode()
        message = message_from_bytes(head + response.content)
        assert message.is_multipart() and not message.defects
        found = [(part, part.get_payload(decode=True)) for part in message.get_payload()]
        assert all(int(part["Content-Length"]) == len(content) for part, content in found)
        return found

    def stored(self, instance):
        exact = {"SOPInstanceUID": [instance.SOPInstanceUID]}
        return self.archive.index.instances(Query(Level.IMAGE, exact=exact))

    def damage(self, instance):
        (stored,) = self.stored(instance)
        rot(self.archive, stored.key)


@contextmanager
def running(folder, **settings):
    with Archive(load_settings(folder, **settings)) as archive:
        app = create_app(archive, dicom_port=11112)
        token = app.state.site.accounts.create_token("tests", "clinician")
        headers = {"Authorization": f"Bearer {token}"}
        with serving(app) as address:
            url = f"{address}/dicom-web"
            client = DICOMwebClient(url, headers=headers)
            client.set_http_retry_params(retry=False)
            with httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=60) as http:
                yield Web(app, archive, url, http, client)


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with running(tmp_path_factory.mktemp("data")) as started:
        yield started


@pytest.fixture
def web_with(tmp_path):
    """Starts a server of the test's own, with other settings."""
    return lambda **settings: running(tmp_path / "data", **settings)
