"""One real server: HTTPS, its log, and the rights of what it writes."""

import json
import re
import socket
import ssl
import threading
import time
from types import SimpleNamespace

import httpx
import pytest
import uvicorn
from fastapi import Response
from support import browser, dimse
from support.certificates import issue
from support.product import filmroom, serving
from support.samples import file_bytes, make_instance

from filmroom.archive.accounts import Accounts
from filmroom.archive.archive import Archive
from filmroom.errors import StorageError
from filmroom.net.listener import bind
from filmroom.settings import load_settings
from filmroom.web.https import HttpsServer
from filmroom.workflows.encryption import exposure, server_contexts

NAME, ID = "Quixwell", "ZQ-48151"


def open_to_others(folder):
    return [path for path in (folder, *folder.rglob("*")) if path.lstat().st_mode & 0o077]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    data = folder / "data"
    made = filmroom("tls", "create", "--name", "pacs.example", data=data).stdout
    with Archive(load_settings(data)) as archive:
        token = Accounts(archive.database).create_token("test", "admin")
    context = ssl.create_default_context(cafile=data / "tls" / "certificate.pem")
    with (
        (folder / "log").open("w") as log,
        serving(data, dicom_tls_port=0, log_format="json", log_level="DEBUG", stderr=log) as server,
        httpx.Client(base_url=server.url, verify=context, trust_env=False, timeout=60) as api,
    ):
        api.headers["Authorization"] = f"Bearer {token}"
        port = int(server.url.rpartition(":")[2])
        yield SimpleNamespace(server=server, api=api, made=made, log=folder / "log", port=port)
        api.get("/healthz")
        server.process.terminate()
        assert server.process.wait(30) == 0
        # uvicorn logs this if it had to wait for the idle connection.
        assert "graceful shutdown exceeded" not in (folder / "log").read_text()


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

    deadline = time.monotonic() + 10  # an association's line follows its release
    while (text := site.log.read_text()).count("SAMPLE_XRAY at") < 2:
        assert time.monotonic() < deadline
        time.sleep(0.01)
    assert NAME not in text and ID not in text
    entries = [json.loads(line) for line in text.splitlines()]
    assert entries[0]["event"] == "start" and entries[0]["url"] == site.server.url
    calls = [entry for entry in entries if entry.get("calling_ae") == "SAMPLE_XRAY"]
    assert {one["level"]: one.get("stored") for one in calls} == {"info": 1, "warning": None}


@pytest.mark.needs("chromium")
def test_a_browser_signs_in_and_finds_the_status_by_keyboard(site):
    with browser.chromium() as chromium:
        page = chromium.new_page(ignore_https_errors=True, viewport={"width": 390, "height": 700})
        errors = browser.console_errors(page)
        page.goto(re.search(r"https:\S+/setup\S+", site.server.greeting)[0])
        page.fill("[name=name]", "sample")
        page.fill("[name=password]", "sample password")
        page.fill("[name=again]", "sample password")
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


def test_https_can_ask_for_certificates(tmp_path, caplog):
    ours, theirs = issue(tmp_path, "ours"), issue(tmp_path, "theirs")
    strict = {"tls_trusted": theirs.certificate, "tls_client_certificates": "http"}
    settings = load_settings(tmp_path, **ours.settings, **strict)
    config = uvicorn.Config(Response("in"), log_config=None, lifespan="off", ws="none")
    server = HttpsServer(config, server_contexts(settings, "http"), settings.limits)
    context = ssl.create_default_context(cafile=ours.certificate)
    with bind("127.0.0.1", 0, "a test") as listener:
        url = f"https://127.0.0.1:{listener.getsockname()[1]}"
        (thread := threading.Thread(target=server.run, args=([listener],), daemon=True)).start()
        try:
            with pytest.raises(httpx.TransportError):
                httpx.get(url, verify=context, trust_env=False, timeout=60)
            context.load_cert_chain(theirs.certificate, theirs.key)
            assert httpx.get(url, verify=context, trust_env=False, timeout=60).text == "in"
        finally:
            server.should_exit = True
            thread.join()
    assert "HTTPS with 127.0.0.1 failed: it showed no certificate" in caplog.text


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


@pytest.mark.embedded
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
