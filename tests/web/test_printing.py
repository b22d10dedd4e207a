import threading
from base64 import b64decode
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader
from support.browser import chromium, console_errors, serving
from support.forwarding import save_peer
from support.printers import scripted_printer
from support.samples import in_series_of, make_instance, store

from filmroom.dicom.uids import new_uid
from filmroom.workflows.studies import Search, image_key, search_studies


@pytest.fixture
def case(archive):
    """A study's address, and its one image's key."""
    store(archive, make_instance(PatientName="<b>Rex", ImagerPixelSpacing=[1, 1]))
    [study] = search_studies(archive, Search()).studies
    return f"/studies/{study.key}", image_key(study.cover)


def test_a_viewer_previews_and_downloads(viewer, case):
    study, key = case
    assert f'href="{study}/print?image={key}"' in viewer.get(study).text
    page = viewer.get(f"{study}/print?image={key}").text
    assert " checked>" in page and "<b>Rex" not in page
    viewer.headers["X-CSRF-Token"] = viewer.csrf_token()
    job = {"images": [{"key": key}] * 3, "options": {"format": "STANDARD\\1,2"}}
    preview = viewer.post(f"/api{study}/print/preview?sheet=2", json=job).json()
    picture = Image.open(BytesIO(b64decode(preview["picture"].partition(",")[2])))
    upper, lower = np.split(np.asarray(picture.convert("L")), 2)
    assert preview["sheets"] == 2 and upper.mean() < 200 < lower.mean()
    pdf = PdfReader(BytesIO(viewer.post(f"/api{study}/print/pdf", json=job).content))
    assert [page.extract_text().count("<b>Rex") for page in pdf.pages] == [2, 1]
    for wrong in ({"film": "B5"}, {"true_sise": True}, {"bits": 10}):
        refused = viewer.post(f"/api{study}/print/pdf", json=job | {"options": wrong})
        assert refused.status_code == 400


def test_true_size_follows_the_marker_drawn_in_the_viewer(api, case):
    study, key = case
    marker = {"kind": "calibration", "points": [[0, 0], [10, 0]], "millimetres": 200}
    marker |= {"id": new_uid(), "instance": key, "frame": 1}
    assert api.patch(f"/api{study}/measurements", json={"set": [marker]}).status_code == 200
    job = {"images": [{"key": key}], "options": {"true_size": True}}
    refused = api.post(f"/api{study}/print/pdf", json=job).json()
    assert "320 x 320 mm at true size" in refused["detail"]


def test_a_job_goes_only_to_a_saved_printer_and_only_once(api, archive, case):
    study, key = case
    address, job = f"/api{study}/print", {"images": [{"key": key}], "to": "film"}
    with scripted_printer() as printer:
        assert api.post(address, json=job | {"to": str(printer.peer)}).status_code == 400
        save_peer(archive, "Film", printer.peer)
        go_on = threading.Event()
        printer.answers["action"] = lambda _: not go_on.wait(30)
        started = api.post(address, json=job)
        assert api.post(address, json=job).status_code == 409
        [worker] = [thread for thread in threading.enumerate() if thread.name == "printing"]
        go_on.set()
        worker.join()
    ended = api.get(started.headers["Location"]).json()
    assert (ended["state"], ended["printed"], ended["failure"]) == ("done", 1, "")
    assert [film.FilmSizeID for film in printer.got("film")] == ["14INX17IN"]


@pytest.mark.needs("chromium")
def test_from_picking_images_to_a_pdf_and_a_film(app, archive, accounts):
    def flat(level):
        alike = {"ImagerPixelSpacing": [8, 8], "WindowCenter": 128, "WindowWidth": 256}
        return alike | {"PixelData": np.full(256, level, "<u2").tobytes(), "InstanceNumber": level}

    first = make_instance(**flat(50))
    store(archive, first)
    store(archive, in_series_of(first, **flat(90)))
    [study] = search_studies(archive, Search()).studies
    accounts.add_user("Sample", "sample password", "clinician")
    with scripted_printer() as printer, serving(app) as address, chromium() as browser:
        save_peer(archive, "Film", printer.peer)
        page = browser.new_page(base_url=address)
        errors = console_errors(page)
        page.goto(f"/sign-in/link?key={accounts.create_sign_in_link('Sample')}")
        page.goto(f"/studies/{study.key}/print")
        for number in (90, 50):
            page.get_by_label(f"No. {number}").check()
        page.get_by_label("True size").check()
        expect(page.locator("#notes")).to_contain_text("anatomy is magnified", timeout=30_000)
        with page.expect_download() as download:
            page.get_by_role("button", name="Download the PDF").click()
        pages = PdfReader(download.value.path()).pages
        assert [one.images[0].image.getpixel((0, 0)) for one in pages] == [90, 50]
        assert errors == []

        page.get_by_label("Layout").select_option("STANDARD\\2,1")
        expect(page.get_by_role("alert")).to_contain_text("128 x 128 mm", timeout=30_000)
        expect(page.locator("#go")).to_be_disabled()
        page.get_by_label("True size").uncheck()
        page.get_by_label("Print to").select_option("Film")
        page.get_by_role("button", name="Print", exact=True).click()
        expect(page.locator("#result")).to_have_text("Film took 1 film.", timeout=30_000)
    boxes = [box.BasicGrayscaleImageSequence[0].PixelData for box in printer.got("image")]
    assert boxes == [bytes([90] * 256), bytes([50] * 256)]
    assert [film.FilmSizeID for film in printer.got("film")] == ["14INX17IN"]
