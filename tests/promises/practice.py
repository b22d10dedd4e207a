"""An archive as its users reach it: the command, the JSON API and the DICOM port."""

import re
from contextlib import contextmanager
from io import BytesIO

from pydicom import dcmread
from starlette.testclient import TestClient
from support.in_process import filmroom, filmroom_json
from support.stored import opened

from filmroom.scp.server import listen
from filmroom.web.app import create_app

VET, PASSWORD = "Dr Sample", "sample password"
STEP_CLASS, STEP_UID = "1.2.840.10008.3.1.2.3.3", "2.25.700"


class Practice:
    def __init__(self, archive, port, token):
        self.archive, self.port, self.folder = archive, port, archive.settings.data
        self.app = create_app(archive, dicom_port=port)
        self.program = self.client(Authorization=f"Bearer {token}")

    def client(self, **headers):
        return TestClient(self.app, "http://127.0.0.1", headers=headers, follow_redirects=False)

    def signed_in(self, name=VET):
        browser = self.client()
        form = {"name": name, "password": PASSWORD, "csrf_token": csrf_token(browser, "/sign-in")}
        assert browser.post("/sign-in", data=form).status_code == 303
        browser.headers["X-CSRF-Token"] = csrf_token(browser, "/")
        return browser

    def run(self, *arguments):
        return filmroom(*arguments, data=self.folder).stdout

    def cli(self, *arguments):
        return filmroom_json(*arguments, data=self.folder)

    def call(self, method, path, body=None, *, client=None, **options):
        answer = (client or self.program).request(method, f"/api{path}", json=body, **options)
        assert answer.is_success, f"{method} {path}: {answer.text}"
        is_json = answer.content and answer.headers["content-type"] == "application/json"
        return answer.json() if is_json else answer.content

    def get(self, path):
        return self.call("GET", path)

    def studies(self):
        return self.get("/studies")["studies"]

    def study(self, accession):
        (found,) = self.get(f"/studies?q={accession}")["studies"]
        return self.get(f"/studies/{found['key']}")

    def dataset(self, path):
        return dcmread(BytesIO(self.get(path)))


def csrf_token(browser, page):
    return re.search(r'name="csrf-token" content="(\w+)"', browser.get(page).text)[1]


@contextmanager
def practice_in(folder, token):
    """It does no work in the background, so nothing is sent anywhere."""
    with opened(folder) as archive, listen(archive) as listener:
        yield Practice(archive, listener.port, token)
