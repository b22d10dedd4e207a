import io

import numpy as np
import pydicom
import pytest
from playwright.sync_api import expect
from starlette.testclient import TestClient
from support.browser import chromium, console_errors, grey_levels, serving
from support.samples import make_instance, store
from support.servers import free_port
from support.worklist import place

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.devices import Device
from filmroom.archive.queries import Query
from filmroom.dicom.dataset import read_dataset
from filmroom.scp.server import listen
from filmroom.settings import load_settings
from filmroom.workflows.station import delivery

MARKUP = "<b>'Rex'</b><script>alert(1)</script>"
THORAX = {
    "patient_id": "7",
    "species": "dog",
    "anatomy": "thorax",
    "view": "VD",
    "pixel_spacing": "0.14",
}
expect.set_options(timeout=30_000)


@pytest.fixture
def api(app):
    token = app.state.site.accounts.create_token("station", "clinician")
    return TestClient(app, headers={"Authorization": f"Bearer {token}"})


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser, app):
    accounts = app.state.site.accounts
    accounts.add_user("Sample", "sample password", "clinician")
    with serving(app) as address, browser.new_context(base_url=address) as context:
        page = context.new_page()
        page.goto(f"/sign-in/link?key={accounts.create_sign_in_link('Sample')}")
        yield page


def stored(archive):
    datasets = []
    for instance in archive.index.instances(Query(Level.IMAGE)):
        with archive.images.open(instance) as data:
            datasets.append(read_dataset(data))
    return datasets


def fill(page, **texts):
    for name, text in texts.items():
        page.locator(f"form:visible [name={name}]").last.fill(text)


@pytest.mark.needs("chromium")
def test_two_exposures_of_a_new_patient(page, archive, png, values, tmp_path):
    errors = console_errors(page)
    page.goto("/capture/stations")
    fill(page, name=MARKUP, pixel_spacing="140")
    page.get_by_role("button", name="Add").click()
    expect(page.get_by_role("alert")).to_contain_text("pixel spacing cannot be '140'")
    fill(page, pixel_spacing="0.14")
    page.get_by_role("button", name="Add").click()
    with (
        Archive(load_settings(tmp_path / "other")) as other,
        listen(other) as peer,
        delivery.delivering(archive),
    ):
        archive.devices.save(Device(name="Surgery", ae_title="B", host="127.0.0.1", port=peer.port))
        page.goto("/capture")
        page.locator("#file").set_input_files(png)
        expect(page.locator("#preview")).to_be_visible()
        assert np.corrcoef(grey_levels(page.locator("#preview")), values.ravel())[0, 1] > 0.999
        page.locator("[name=station]").select_option(MARKUP)
        page.locator("[name=to]").select_option("Surgery")
        fill(page, patient_name=MARKUP, species="dog", anatomy="stifle", view="ML", kvp="55")
        page.locator("#store").click()
        expect(page.locator("#problem")).to_contain_text("paired part")
        assert stored(archive) == []
        page.get_by_label("Left").check()
        expect(page.locator("#what")).to_contain_text("Left stifle, ML")
        expect(page.locator("#bottom-edge")).to_have_text("distal")
        page.locator("#store").click()
        expect(page.locator("#stored")).to_contain_text(f"{MARKUP} · Left stifle")
        expect(page.locator("#delivery")).to_contain_text("Surgery has confirmed it")

        page.get_by_role("link", name="Another exposure in this study").click()
        expect(page.locator("#who")).to_have_text(MARKUP)
        expect(page.locator("[name=laterality]:checked")).to_have_count(0)
        assert page.locator("#file").input_value() == ""
        page.locator("#file").set_input_files(png)
        fill(page, anatomy="right stifle", view="CdCr")
        page.locator("#store").click()
        expect(page.locator("#delivery")).to_contain_text("Surgery has confirmed it")
        assert [one.SOPInstanceUID for one in stored(other)] == [
            one.SOPInstanceUID for one in stored(archive)
        ]
    first, second = stored(archive)
    assert np.array_equal(first.pixel_array, values)
    assert [(one.ImageLaterality, one.get("KVP")) for one in (first, second)] == [
        ("L", 55),
        ("R", None),
    ]
    assert archive.index.count(Query(Level.STUDY)) == 1
    assert [error for error in errors if "400" not in error] == []


@pytest.mark.needs("chromium")
def test_a_known_patient_and_a_device_that_is_down(page, archive, png):
    for name in ("Sample^Tom", "Sample^Tim"):
        store(archive, make_instance(PatientName=name, PatientSpeciesDescription="Feline"))
    archive.devices.save(Device(name=MARKUP, ae_title="B", host="127.0.0.1", port=free_port()))
    page.goto("/capture")
    page.locator("#file").set_input_files(png)
    fill(page, patient_name="Somebody else", anatomy="thorax", view="DV", pixel_spacing="0.1")
    page.get_by_label("Find a known patient").fill("tom")
    page.get_by_role("button", name="Sample, Tom").click()
    page.locator("[name=to]").select_option(MARKUP)
    with delivery.delivering(archive):
        page.locator("#store").click()
        expect(page.locator("#delivery")).to_contain_text("Not delivered yet")
    assert (archive.index.count(Query(Level.PATIENT)), archive.index.count(Query(Level.STUDY))) == (
        2,
        3,
    )
    page.goto("/capture")
    page.get_by_role("link", name="See the outbox").click()
    page.get_by_role("button", name="Try now").click()
    expect(page.locator(".parcel")).to_contain_text("Sample, Tom")
    expect(page.locator(".parcel")).to_contain_text(f"For {MARKUP}")
    assert delivery.pending(archive)[0].attempts >= 2


@pytest.mark.parametrize(
    ("change", "status", "field"),
    [
        ({"pixel_spacing": ""}, 400, "pixel_spacing"),
        ({"anatomy": "hock"}, 400, "laterality"),
        ({"lateraliti": "left"}, 400, None),
        ({"to": f"PACS@127.0.0.1:{free_port()}"}, 400, None),
        ({"study": "gone"}, 404, None),
        ({"patient": "gone"}, 404, None),
    ],
)
def test_a_refused_request_stores_nothing(api, archive, png, change, status, field):
    answer = api.post("/api/captures", params=THORAX | change, content=png.read_bytes())
    assert (answer.status_code, answer.json().get("field")) == (status, field)
    assert stored(archive) == [] and api.get("/api/outbox").json() == []


def test_the_api(api, archive, png, values):
    archive.devices.save(Device(name="Surgery", ae_title="B", host="127.0.0.1", port=free_port()))
    assert api.put("/api/stations/A", json={"laterality": "left"}).status_code == 400
    assert api.put("/api/stations/A", json={"kvp": "60"}).status_code == 200
    asked = THORAX | {"station": "A", "to": "surgery"}
    made = api.post("/api/captures", params=asked, content=png.read_bytes()).json()
    entry = api.post(f"/api/outbox/{made['outbox_key']}/send").json()
    assert (entry["state"], entry["attempts"], entry["destination"]) == ("waiting", 1, "Surgery")
    copy = pydicom.dcmread(io.BytesIO(api.get(f"/api/outbox/{entry['key']}/download").content))
    assert np.array_equal(copy.pixel_array, values) and copy.KVP == 60
    intruder = THORAX | {"patient_id": "8", "study": made["study_key"]}
    assert (
        "another patient"
        in api.post("/api/captures", params=intruder, content=png.read_bytes()).text
    )
    assert (
        api.delete("/api/stations/A").status_code == 204 and api.get("/api/stations").json() == []
    )
    assert "/api/captures" in api.get("/api/openapi.json").json()["paths"]


@pytest.mark.needs("chromium")
def test_exposures_for_an_order_and_for_a_peers_entry(page, archive, png, tmp_path):
    errors = console_errors(page)
    own = place(archive, PatientName=MARKUP, PatientSpeciesDescription="Cat")

    def expose():
        page.locator("#file").set_input_files(png)
        expect(page.locator("#preview")).to_be_visible()
        # Straight from the spacing to the button, while the preview is drawn again.
        fill(page, anatomy="thorax", view="VD", pixel_spacing="0.14")
        expect(page.locator("#right-edge")).to_have_text("left")
        page.locator("#store").click()
        expect(page.locator("#stored")).to_be_visible()

    with Archive(load_settings(tmp_path / "ris", dicom_port=0)) as ris, listen(ris) as peer:
        theirs = place(ris, PatientName="Sample^Tom", PatientSpeciesDescription="Dog")
        archive.devices.save(Device(name="Desk", ae_title="B", host="127.0.0.1", port=peer.port))
        page.goto("/capture")
        expect(page.locator("#worklist button")).to_contain_text(MARKUP)
        page.locator("#worklist select").select_option("Desk")
        page.get_by_role("button", name="Sample, Tom").click()
        expose()
    page.goto(f"/capture?order={own.id}")
    expect(page.locator("#who")).to_have_text(MARKUP)
    expose()
    assert {image.StudyInstanceUID for image in stored(archive)} == {
        own.study_uid,
        theirs.study_uid,
    }
    assert archive.orders.get(own.id).state == "completed" and errors == []
