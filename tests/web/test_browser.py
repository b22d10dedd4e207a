import numpy as np
import pytest
from playwright.sync_api import expect
from support.browser import chromium, console_errors, grey_levels, serving
from support.samples import in_series_of, make_instance, save, store

from filmroom.archive.archive import Archive
from filmroom.archive.devices import Device
from filmroom.scp.server import listen
from filmroom.settings import load_settings
from filmroom.web import viewer

pytestmark = pytest.mark.needs("chromium")
SCRIPT = "<script>alert(1)</script>"
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser, app):
    with serving(app) as address, browser.new_context(base_url=address) as context:
        yield context.new_page()


@pytest.fixture
def signed_in(page, accounts):
    accounts.add_user("Sample", "sample password", "admin")
    page.goto(f"/sign-in/link?key={accounts.create_sign_in_link('Sample')}")
    return page


@pytest.fixture
def without_viewer(monkeypatch):
    monkeypatch.setattr(viewer, "is_built", lambda: False)


def test_from_the_setup_link_to_pixels(page, archive, accounts, without_viewer):
    errors = console_errors(page)
    page.goto(f"/setup?key={accounts.create_setup_link()}")
    page.get_by_label("Name").fill("Sample")
    for field in page.get_by_label("Password").all():
        field.fill("sample password")
    page.keyboard.press("Enter")
    expect(page.get_by_text("No studies yet")).to_be_visible()
    page.get_by_role("button", name="Sign out").click()
    page.get_by_label("Name").fill("sample")
    page.get_by_label("Password").fill("sample password")
    page.keyboard.press("Enter")
    expect(page.get_by_text("No studies yet")).to_be_visible()

    store(archive, make_instance(PatientName=SCRIPT, WindowCenter=2048, WindowWidth=4096))
    page.reload()
    page.get_by_role("searchbox").fill("alert")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    page.get_by_role("link", name=SCRIPT).click()
    expect(page.locator("h1")).to_have_text(SCRIPT)
    expect(page.get_by_text("To add the viewer")).to_be_visible()
    drawn = grey_levels(page.locator(".picture img"))
    assert np.abs(np.array(drawn) - np.arange(256)).max() <= 1
    page.get_by_role("link", name="timeline").click()
    expect(page.locator(".timeline li")).to_have_count(1)
    expect(page).to_have_title(f"{SCRIPT} · Filmroom")
    for tab in ("Upload", "Devices", "Connections", "Users", "Tokens"):
        page.locator(".nav-more summary").click()
        page.get_by_label("Main").get_by_role("link", name=tab, exact=True).click()
        expect(page.locator("h1")).to_have_text(tab)
    assert errors == []


def test_keys_step_through_a_series_and_a_bad_image_gives_its_reason(
    signed_in, archive, without_viewer
):
    page, first = signed_in, make_instance()
    store(archive, first)
    store(archive, in_series_of(first, InstanceNumber=2, PhotometricInterpretation="SAMPLE"))
    page.reload()
    page.get_by_role("link", name="Sample, Rex").click()
    expect(page.locator(".thumbnails")).to_contain_text("Cannot be shown")
    page.keyboard.press("ArrowRight")
    expect(page.locator(".picture")).to_contain_text("This image cannot be shown. SAMPLE")
    page.get_by_role("slider").fill("1")
    expect(page.locator(".picture img")).to_have_js_property("naturalWidth", 16)


def test_long_names_fit_a_tablet(signed_in, archive):
    page, long = signed_in, "W" * 64
    store(
        archive, make_instance(PatientName=f"{long}=نموذج", PatientID=long, StudyDescription=long)
    )
    page.set_viewport_size({"width": 768, "height": 1024})
    page.reload()
    for link in ("WWW", *["Details"] * viewer.is_built(), "timeline", "Upload", "Devices", "Users"):
        assert page.evaluate("document.documentElement.scrollWidth") <= 768, page.url
        if link in ("Devices", "Users"):
            page.locator(".nav-more summary").click()
        page.get_by_role("link", name=link).click()
        page.wait_for_load_state()


def test_drop_a_folder_and_see_what_became_of_each_file(signed_in, tmp_path):
    page, first, medium = signed_in, make_instance(PatientName=SCRIPT), tmp_path / "medium"
    # More than one batch of a folder's entries.
    for number in range(105):
        save(in_series_of(first, InstanceNumber=number), medium / "DICOM" / str(number))
    cut = save(in_series_of(first), medium / "<img src=x>")
    cut.write_bytes(cut.read_bytes()[:-9])
    (medium / "autorun.inf").write_text("Not an image")
    page.goto("/upload")
    dragged = {"items": [], "files": [str(medium)], "dragOperationsMask": 1}
    devtools = page.context.new_cdp_session(page)
    for kind in ("dragEnter", "dragOver", "drop"):
        devtools.send(
            "Input.dispatchDragEvent", {"type": kind, "x": 400, "y": 250, "data": dragged}
        )
    summary = "Finished. 105 items stored. 1 not stored. 1 other file skipped."
    expect(page.get_by_role("status")).to_have_text(summary)
    expect(page.get_by_role("alert")).to_contain_text("medium/<img src=x>: ")
    expect(page.locator(".arrived li")).to_contain_text(
        [f"{SCRIPT}SAMPLE-1 · 2026-01-02 · 105 items"]
    )


def test_download_and_send_from_a_studys_page(signed_in, archive, tmp_path, without_viewer):
    page, errors = signed_in, console_errors(signed_in)
    store(archive, make_instance())
    with Archive(load_settings(tmp_path / "other", dicom_port=0)) as other, listen(other) as peer:
        archive.devices.save(Device(name=SCRIPT, ae_title="B", host="127.0.0.1", port=peer.port))
        page.reload()
        page.get_by_role("link", name="Sample, Rex").click()
        with page.expect_download() as download:
            page.get_by_label("Download and send").get_by_role("link", name="JPEG").click()
        assert download.value.suggested_filename == "Sample-Rex-SAMPLE-1-20260102-jpeg.zip"
        page.get_by_role("button", name="Send").click()
        expect(page.locator("h1")).to_have_text(f"Sent to {SCRIPT}")
        assert len(list(other.store.keys())) == 1
    assert errors == []
