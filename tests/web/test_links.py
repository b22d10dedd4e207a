import os
import re
import time
from io import BytesIO
from urllib.parse import urlsplit
from zipfile import ZipFile

import pytest
from sqlalchemy import update
from support.browser import chromium, console_errors, serving
from support.cases import Case, radiograph
from support.correcting import correcting, patient_of
from support.pet import pet_slices
from support.samples import in_series_of
from support.teeth import intra_oral

from filmroom.archive.archive import Archive
from filmroom.archive.audit_schema import share_links
from filmroom.archive.corrections.log import Signed
from filmroom.web import viewer as built_viewer
from filmroom.web.app import create_app
from filmroom.workflows.confinement import confined
from filmroom.workflows.dental.visit import Visit
from filmroom.workflows.reporting.casefile import Casefile
from filmroom.workflows.reporting.listing import list_reports
from filmroom.workflows.reporting.targets import Targets


@pytest.fixture
def api(admin):
    """A person, as a token cannot sign."""
    admin.headers["X-CSRF-Token"] = admin.csrf_token()
    return admin


@pytest.fixture
def stranger(client_as):
    with client_as() as client:  # one event loop for all its requests
        yield client


@pytest.fixture
def case(archive, api):
    return Case(archive, api, radiograph(StudyDescription="Thorax"))


def share(case, **terms):
    return case.call("POST", "/links", {"recipient": "Sample Owner"} | terms, status=201)


def present(client, link):
    url = urlsplit(link["url"])
    assert client.submit(url.path, url.path, secret=url.fragment).status_code == 204
    return url.path


def sign(case, text):
    finding = {"id": "1", "text": text, "images": [{"instance": case.key}]}
    case.write(findings=[finding], conclusions=[{"id": "c", "text": "Normal."}])
    return case.sign()["key"]


def test_a_link_opens_its_study_and_nothing_else(archive, app, api, case, stranger):
    prior = Case(archive, api, radiograph(StudyDate="20200101", StudyDescription="Hidden prior"))
    same_uid = radiograph(StudyInstanceUID=case.image.StudyInstanceUID, PatientName="Hidden^Tom")
    twin = Case(archive, api, same_uid)
    report, hidden_report = sign(case, "A clear chest."), sign(prior, "Hidden finding.")
    unsigned = case.measure(case.drawn("text", [1, 1], [9, 9], text="Hidden note"))["revision"]
    case.write(history="Hidden draft")
    link = share(case, download=True)
    base = present(stranger, link)
    stranger.headers["X-CSRF-Token"] = stranger.csrf_token(base)
    page = stranger.get(base).text
    assert "A clear chest." in page and "Hidden" not in page
    assert all(
        to.startswith((base, "/static/", "/report.css", "#"))
        for to in re.findall('href="(.*?)"', page)
    )

    def walk(prefix, study, image, report, routes=app.routes, **options):
        keys = {
            "study_key": study.study,
            "report_key": report,
            "study": study.image.StudyInstanceUID,
        }
        keys |= {"image_key": image, "instance_key": image}
        keys["patient_key"] = archive.audit.subject(study=study.study).patient_key
        opened = set()
        for route in routes:
            path = re.sub(r"{(\w+).*?}", lambda name: keys.get(name[1], "1"), route.path)
            for method in route.methods:
                answer = stranger.request(method, prefix + path, **options)
                assert answer.status_code < 500 and "Hidden" not in answer.text, path
                assert prior.study not in answer.text or study is prior, path
                if answer.status_code < 300:
                    opened.add(route.path)
        return opened

    general = {"/api/me", "/api/guided-measurements"}
    assert walk(base, prior, prior.key, hidden_report) == general
    by_study = [route for route in app.routes if "{study_key}" in route.path]
    assert not walk(base, twin, twin.key, hidden_report, by_study)
    by_item = [route for route in by_study if route.path.count("{") > 1]
    assert not walk(base, case, prior.key, unsigned, by_item)
    assert len(walk(base, case, case.key, report, by_item)) == 5
    secret = urlsplit(link["url"]).fragment
    proofs = {"Authorization": f"Bearer {secret}", "Cookie": f"filmroom_link_8080={secret}"}
    public = {"/healthz", "/report.css", "/sign-in", "/shared/{link_id}"}
    assert walk("", case, case.key, report, headers=proofs) == public
    names = ZipFile(BytesIO(stranger.get(f"{base}{case.address}/download").content)).namelist()
    assert len(names) == 3  # the image, the signed report and the DICOMDIR
    assert secret not in api.get("/api/audit/csv").text + api.get("/api/links").text


def test_a_reference_does_not_lead_out_of_the_study(archive, api, case):
    prior = Case(archive, api, radiograph(StudyDate="20200101"))
    sign(prior, "Earlier.")
    report = list_reports(Casefile(archive, prior.study))[0].report
    reference = Casefile(archive, prior.study).reference(prior.key, 1)
    for seen, is_found in ((archive, True), (confined(archive, case.study), False)):
        targets = Targets(Casefile(seen, case.study), report, time.time())
        assert bool(targets.instance(reference)) is is_found
        assert (reference.sop_instance in Visit(seen, case.study).by_uid) is is_found


@pytest.mark.both_backends
def test_it_ends_at_once_on_every_node(archive, api, case, client_as):
    with Archive(archive.settings) as node:
        guest = client_as(app=create_app(node, dicom_port=11112))
        bases = [present(guest, share(case)) for _ in range(3)]
        frames = f"/studies/{case.study}/viewer/{case.key}/frames"
        assert [guest.get(base + frames).status_code for base in bases] == [200] * 3
        assert guest.get(f"{bases[0]}{case.address}/download").status_code == 403
        assert guest.get(bases[2]).status_code == 200
        assert api.delete("/api/links/1").status_code == 204
        with archive.database.writing() as db:
            db.execute(update(share_links).filter_by(id=2).values(expires_at=time.time() - 1))
        assert [guest.get(base + frames).status_code for base in bases] == [410, 410, 200]
        assert [(one["id"], one["openings"]) for one in api.get("/api/links").json()] == [(3, 1)]
        archive.bin.put(case.study, Signed("admin"))
        for base, words in zip(bases, ("withdrawn", "expired", "no longer"), strict=True):
            assert words in guest.get(base).text and "Rex" not in guest.get(base).text
            assert guest.get(base + frames).status_code == 410


def test_it_gives_no_earlier_identity_and_ends_when_the_patient_changes(archive, api, stranger):
    case = Case(archive, api, radiograph(PatientName="Hidden^Rex"))
    half = Case(archive, api, in_series_of(case.image, PatientName="Other", PatientID="2"))
    user, patient = correcting(archive), patient_of(archive, case.image)
    apart = Case(archive, api, radiograph(PatientName="Hidden^Rex", StudyDate="20200101"))
    base = present(stranger, share(case, download=True))
    user.edit(patient, {"name": "Right^Rex"})
    download = f"{base}{case.address}/download"
    files = ZipFile(BytesIO(stranger.get(download).content))
    content = b"".join(map(files.read, files.namelist()))
    for page in ("", f"/studies/{case.study}/viewer/manifest"):
        content += stranger.get(base + page).raise_for_status().content
    assert b"Right^Rex" in content and b"Hidden" not in content and b"Hidden" in case.file(case.key)
    for form in ("original=true", "format=dicom&original=1", "deidentify=true"):
        assert stranger.get(f"{download}?{form}").status_code == 403

    def still_open():
        return [one.study_key for one in archive.links.list()]

    for one in (half, apart):
        share(one)
    merge = user.merge(patient_of(archive, half.image), patient)
    assert still_open() == [apart.study] and stranger.get(download).status_code == 410
    user.undo(merge.id)
    assert still_open() == [apart.study]
    move = user.move(apart.study, {"name": "New", "id": "3"})
    assert still_open() == []
    share(apart)
    user.undo(move.id)
    assert still_open() == [] and api.get("/api/audit/csv").text.count("as a correction") == 4


def test_a_mount_and_a_pet(archive, api, stranger):
    dental = Case(archive, api, intra_oral([36]))
    base = present(stranger, share(dental))
    assert f"{base}{dental.address}/mount/picture" in stranger.get(base).text
    assert stranger.get(f"{base}{dental.address}/mount/picture").content.startswith(b"\x89PNG")
    first, *others = pet_slices()
    pet = Case(archive, api, first)
    for one in others:
        pet.add(one)
    base, path = present(stranger, share(pet)), f"/studies/{pet.study}/pet"
    stranger.headers["X-CSRF-Token"] = stranger.csrf_token(base)
    path += "/" + stranger.get(f"{base}{path}/manifest").json()["pet"]
    asked = {"type": "bw", "supplied": {}}
    uptake = stranger.post(f"{base}{path}/suv", json=asked)
    assert (uptake.status_code, uptake.json()) == (200, api.post(f"{path}/suv", json=asked).json())
    assert stranger.post(f"{base}{path}/report", json=asked).status_code == 403


def test_wrong_terms_and_secrets(case, admin):
    for terms in ({"days": 0}, {"days": 91}, {"recipient": " "}):
        case.call("POST", "/links", {"recipient": "Owner"} | terms, status=400)
    first, second = (urlsplit(share(case)["url"]) for _ in range(2))
    assert admin.submit(first.path, first.path, secret=second.fragment).status_code == 403
    assert admin.get(f"{first.path}/studies/{case.study}/viewer/manifest").status_code == 401


@pytest.mark.needs("chromium")
@pytest.mark.skipif(not built_viewer.is_built(), reason="the viewer is not built")
def test_in_a_browser_that_is_signed_in(app, accounts, case):
    case.add(in_series_of(case.image, InstanceNumber=2))
    sign(case, "A clear chest.")
    accounts.add_user("Dr Sample", "sample password", "admin")

    def shot(name):
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{name}.png", full_page=True)

    with serving(app) as site, chromium() as browser:
        page = browser.new_page()
        errors, sent = console_errors(page), []
        page.on("request", lambda one: sent.append(f"{one.url.split('#')[0]} {one.headers}"))
        page.goto(f"{site}/sign-in/link?key={accounts.create_sign_in_link('Dr Sample')}")
        page.goto(f"{site}/studies/{case.study}")
        page.get_by_text("Share by a link").click()
        page.get_by_label("For whom").fill("Sample Owner")
        page.get_by_role("button", name="Make the link").click()
        url = page.locator(".secret").inner_text()
        shot("made")
        page.set_viewport_size({"width": 390, "height": 800})
        page.goto(url)
        page.get_by_text("A clear chest.").wait_for()
        assert page.url == url
        shot("phone")
        page.get_by_text("Open in the viewer").click()
        with page.expect_response(re.compile("/shared/1/.*/frames")) as frames:
            pass
        assert frames.value.ok
        shot("viewer")
        assert not errors and not [one for one in sent if urlsplit(url).fragment in one]
        page.set_viewport_size({"width": 1280, "height": 700})
        page.goto(f"{site}/audit")
        assert page.locator("tr", has_text="Sample Owner (link 1)").count() == 1
        shot("audit")
