"""One real server: HTTPS, its log, and the rights of what it writes."""

import json
import re
import socket
import ssl
import time
from types import SimpleNamespace

import httpx
import pytest
from support import browser, dimse
from support.certificates import issue
from support.product import filmroom, serving
from support.samples import file_bytes, make_instance

from filmroom.archive.archive import Archive
from filmroom.errors import StorageError
from filmroom.settings import load_settings
from filmroom.workflows.encryption import exposure

NAME, ID = "Quixwell", "ZQ-48151"


def open_to_others(folder):
    return [path for path in (folder, *folder.rglob("*")) if path.lstat().st_mode & 0o077]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    data = folder / "data"
    made = filmroom("tls", "create", "--name", "pacs.example", data=data).stdout
    token = filmroom("token", "create", "test", "--role", "admin", data=data).stdout.strip()
    context = ssl.create_default_context(cafile=data / "tls" / "certificate.pem")
    with (
        (folder / "log").open("w") as log,
        serving(data, dicom_tls_port=0, log_format="json", log_level="DEBUG", stderr=log) as server,
        httpx.Client(base_url=server.url, verify=context, trust_env=False) as api,
    ):
        api.headers["Authorization"] = f"Bearer {token}"
        port = int(server.url.rpartition(":")[2])
        yield SimpleNamespace(server=server, api=api, made=made, log=folder / "log", port=port)
        stopping = time.monotonic()
        server.process.terminate()
        assert server.process.wait(30) == 0
        assert time.monotonic() - stopping < 4.5, "an idle HTTPS connection was waited for"


def test_one_command_turns_tls_on(site):
    assert "pacs.example" in site.made
    assert re.search(r"port \d+, TLS port \d+", site.server.greeting)
    assert f"{site.server.url}/setup?key=" in site.server.greeting and "https:" in site.server.url
    assert "--replace" in site.server.run("tls", "create", status=1).stderr
    assert site.api.get("/api/status").json()["checks"]["tls"]["summary"].startswith("On.")


def test_https_carries_images_and_names_itself_in_links(site):
    instance = make_instance(Rows=1500, Columns=1500)
    with socket.create_connection(("127.0.0.1", site.port)) as stalled:
        stalled.send(b"\x16\x03\x01")
        assert site.api.post("/api/upload", content=file_bytes(instance)).status_code == 200
    wanted = {"StudyInstanceUID": instance.StudyInstanceUID}
    (study,) = site.api.get("/dicom-web/studies", params=wanted).json()
    (address,) = study["00081190"]["Value"]
    assert address.startswith(site.server.url)
    assert instance.PixelData in site.api.get(address, headers={"Connection": "close"}).content
    assert open_to_others(site.server.data) == []


def test_plain_http_on_the_https_port(site):
    with httpx.Client(base_url=f"http://127.0.0.1:{site.port}", trust_env=False) as plain:
        refused = plain.get("/api/studies", headers=site.api.headers)
        assert (refused.status_code, "https://" in refused.text) == (400, True)
        sent_on = plain.get("/", headers={"Accept": "text/html"})
        assert sent_on.headers["location"] == f"{site.server.url}/"


def test_the_log_names_no_patient(site):
    named = {"PatientName": f"{NAME}^Rex", "PatientID": ID}
    odd = {"SpecificCharacterSet": NAME.encode(), "StudyDate": NAME.encode()}
    instance = make_instance(**named, raw=odd)
    assert dimse.send(site.server, instance) == [0]
    with dimse.associated(site.server, (dimse.DX, dimse.EXPLICIT)) as association:
        dimse.store_bytes(association, association.accepted_contexts[0], ID, NAME.encode() * 3)
    assert site.api.post(f"/api/upload?name={NAME}.dcm", content=NAME * 40).status_code == 422
    (study,) = site.api.get("/api/studies", params={"q": NAME}).json()["studies"]
    site.api.get(f"/studies/{study['key']}")
    site.api.get(f"/api/studies/{study['key']}/download?format=jpeg")
    assert site.api.get(f"/{NAME}/{ID}").status_code == 404
    # The connection log, which only admins read, does quote it.
    assert ID in site.api.get("/api/connections").text

    text = site.log.read_text()
    assert NAME not in text and ID not in text
    entries = [json.loads(line) for line in text.splitlines()]
    assert entries[0]["event"] == "start" and entries[0]["url"] == site.server.url
    calls = [entry for entry in entries if entry.get("calling_ae") == "SAMPLE_XRAY"]
    assert [(one["level"], one.get("stored")) for one in calls] == [("info", 1), ("warning", None)]


@pytest.mark.needs("chromium")
def test_a_browser_signs_in_and_finds_the_status_by_keyboard(site):
    with browser.chromium() as chromium:
        page = chromium.new_page(ignore_https_errors=True, viewport={"width": 390, "height": 700})
        errors = browser.console_errors(page)
        page.goto(re.search(r"https:\S+/setup\S+", site.server.greeting)[0])
        page.fill("[name=name]", "sample")
        page.fill("[name=password]", "sample password")
        page.keyboard.press("Enter")
        menu, status = page.locator(".nav-more summary"), page.get_by_role("link", name="Status")
        menu.press("Enter")
        for link in page.locator(".nav-more a:visible").all():
            box = link.bounding_box()
            assert box["x"] >= 0 and box["x"] + box["width"] <= 390
        assert status.is_visible()
        page.keyboard.press("Escape")
        assert status.is_hidden()
        menu.press("ArrowDown")
        assert page.evaluate("document.activeElement.text") == "Review"
        status.press("Enter")
        assert "valid until" in page.inner_text("#tls")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        cookies = page.context.cookies()
        assert cookies and all(c["secure"] and c["name"].startswith("__Host-") for c in cookies)
        assert errors == []


def test_https_can_ask_for_certificates(tmp_path):
    ours, theirs = issue(tmp_path, "ours"), issue(tmp_path, "theirs")
    strict = {"tls_trusted": theirs.certificate, "tls_client_certificates": "http"}
    context = ssl.create_default_context(cafile=ours.certificate)
    with (
        (tmp_path / "log").open("w") as log,
        serving(tmp_path / "data", dicom_tls_port=0, stderr=log, **ours.settings, **strict) as one,
    ):
        with pytest.raises(httpx.TransportError):
            httpx.get(f"{one.url}/healthz", verify=context, trust_env=False)
        context.load_cert_chain(theirs.certificate, theirs.key)
        assert httpx.get(f"{one.url}/healthz", verify=context, trust_env=False).status_code == 200
    assert (
        "WARNING HTTPS with 127.0.0.1 failed: it showed no cert" in (tmp_path / "log").read_text()
    )


def test_the_warning_for_listening_beyond_loopback(tmp_path, caplog):
    from filmroom.cli.server import _log_start

    def warning(**settings):
        return exposure(load_settings(tmp_path, **settings))

    pair = issue(tmp_path, "ours").settings
    assert warning() == warning(host="::1") == warning(host="::", plain_dicom=False, **pair) == ""
    assert "plain DICOM port is open" in warning(host="0.0.0.0", **pair)
    assert "HTTPS is off" in warning(host="0.0.0.0", https=False, **pair)
    with Archive(load_settings(tmp_path, host="0.0.0.0")) as archive:  # nothing listens
        _log_start(archive, SimpleNamespace(port=1, tls_port=None), "")
    assert re.search("WARNING .* there is no TLS.*filmroom tls create", caplog.text)


def test_an_open_data_folder_is_closed(tmp_path):
    data, outside = tmp_path / "data", tmp_path / "outside"
    (data / "objects" / "2026").mkdir(parents=True)
    for path in (data / "objects" / "2026" / "a.dcm", data / "filmroom.toml", outside):
        path.touch()
    for path in (data, outside, *data.rglob("*")):
        path.chmod(0o775)
    (link := data / "objects" / "link").symlink_to(outside)
    with Archive(load_settings(data)):
        assert (data / "index.sqlite-wal").exists() and open_to_others(data) == [link]
    assert outside.stat().st_mode & 0o777 == 0o775


def test_a_folder_of_all_users_is_refused_and_left_as_it_is(tmp_path):
    tmp_path.chmod(0o1777)
    with pytest.raises(StorageError, match="shared by all users"):
        Archive(load_settings(tmp_path))
    assert tmp_path.stat().st_mode & 0o7777 == 0o1777
