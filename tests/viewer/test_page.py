from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import Error, expect
from pydicom.uid import RTPlanStorage
from viewer.driver import eventually
from viewer.made import blocks, image, item, no_pixels, pdf_object, same_study

pytestmark = pytest.mark.needs("chromium")
SCRIPT = "<script>alert(1)</script>"


def test_what_a_device_wrote_is_only_ever_text(viewer):
    words = dict.fromkeys(("PatientName", "PatientID", "StudyDescription"), SCRIPT)
    words |= {"SeriesDescription": SCRIPT}
    requests = []
    viewer.page.on("request", lambda request: requests.append(request.url))
    viewer.open(image(blocks(), **words), image(blocks(), StudyDate="20200101", **words))
    viewer.click("Compare")
    page = viewer.page
    expect(page.locator(".menu button")).to_contain_text(SCRIPT)
    viewer.press("Escape", "d")
    for place in ("h1", ".viewer-facts", ".tile", ".pane-overlay", ".tags header", ".tag-list"):
        expect(page.locator(place)).to_contain_text(SCRIPT)
    assert page.locator("script").count() == 1
    origin = page.evaluate("location.origin")
    assert all(url.removeprefix("blob:").startswith(origin) for url in requests)


def test_the_tools_fit_a_laptop_and_the_patient_is_never_cut_short(viewer):
    name, number = "Sample of the Long Meadow^Maximiliana Wilhelmina", "SAMPLE-" + "1234567890" * 3
    viewer.open(image(blocks(), PatientName=name, PatientID=number, StudyDescription="Hip " * 15))
    page = viewer.page
    rows = "all => all.map(tool => { tool.hidden = false; return tool }).map(t => t.offsetTop)"
    assert len(set(page.locator(".tool").evaluate_all(rows))) == 1
    is_whole = """part => {
        const text = new Range(), head = part.closest("header").getBoundingClientRect();
        text.selectNodeContents(part);
        const { right, bottom } = text.getBoundingClientRect();
        const room = Math.min(head.right, part.getBoundingClientRect().right);
        return right <= room + 1 && bottom <= head.bottom;
    }"""
    for width in (1280, 768, 390):
        page.set_viewport_size({"width": width, "height": 760})
        for words in ("Maximiliana", number):
            assert page.locator(".viewer-patient > *", has_text=words).evaluate(is_whole), width


def test_the_tag_browser_searches_within_sequences(viewer):
    study = same_study()
    species = [item(CodeValue="448771007", CodeMeaning="Canis lupus familiaris")]
    first = image(blocks(), PatientSpeciesCodeSequence=species, KVP=70, **study)
    viewer.open(first, image(blocks(), KVP=55, SeriesNumber=2, **study))
    page = viewer.page
    viewer.click("Tags")
    search, rows = page.get_by_role("searchbox"), page.locator(".tag-list tr")
    search.press_sequentially("lupus")
    expect(rows).to_contain_text(["Patient Species Code Sequence", "Item 1", "Canis lupus"])
    expect(rows).to_have_count(3)
    search.fill("SpeciesCode")
    expect(rows).to_have_count(4)
    search.fill("0018,0060")
    expect(rows.locator("td")).to_have_text(["70.0"])
    page.locator(".tile").last.click()
    expect(rows.locator("td")).to_have_text(["55.0"])
    search.fill("nothing like it")
    expect(page.get_by_text("No tag matches.")).to_be_visible()


def test_the_keyboard_reaches_the_tools_and_the_help(viewer):
    viewer.open(image(blocks()))
    page = viewer.page
    page.get_by_role("link", name="Details, download, send").focus()
    viewer.press("Tab", "Tab", "Enter", "Tab", "Tab", "Enter")
    expect(page.locator(".menu [aria-current]")).to_be_hidden()
    expect(page.get_by_role("button", name="Presets")).to_be_focused()
    viewer.press("Tab", "Space")
    expect(page.get_by_role("button", name="Zoom")).to_have_attribute("aria-pressed", "true")
    viewer.press("?")
    sheet = page.get_by_role("dialog")
    expect(sheet).to_contain_text("Swap left and right")
    notices = page.request.get(sheet.get_by_role("link").get_attribute("href")).text()
    assert "@cornerstonejs/core 5.14" in notices and "Kitware" in notices
    viewer.press("Escape")
    expect(sheet).to_be_hidden()


def test_a_pdf_opens_and_other_objects_are_named(viewer):
    document, study = BytesIO(), same_study()
    Image.new("RGB", (400, 400), (0, 200, 0)).save(document, "PDF")
    report = no_pixels(SOPClassUID=RTPlanStorage, SeriesNumber=2, **study)
    viewer.open(pdf_object(document.getvalue(), **study), report, shown=False)
    page = viewer.page
    expect(viewer.panes).to_contain_text("This study has no images")
    page.get_by_role("button", name="RT Plan").click()
    expect(page.locator(".tag-list")).to_contain_text(report.SOPInstanceUID)
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="PDF document").click()

    def green_page():
        try:
            taken = opened.value.screenshot()
        except Error as error:
            raise AssertionError("the tab has drawn nothing yet") from error
        shot = np.asarray(Image.open(BytesIO(taken)).convert("RGB"))
        assert (np.abs(shot - np.array([0, 200, 0])).max(axis=-1) < 10).sum() > 100_000

    eventually(green_page)


def test_a_large_image_has_a_preview_until_it_has_loaded(viewer):
    study, held = same_study(), []
    page = viewer.page
    page.route("**/frames*", lambda route: held.append(route))
    large = image(np.tile(np.arange(1100, dtype=np.uint16), (550, 1)), **study)
    viewer.open(large, image(blocks(), SeriesNumber=2, **study), named=True, shown=False)
    preview = page.locator(".pane .viewer-preview")
    expect(preview).to_contain_text("Preview")
    expect(preview.locator("img")).to_have_js_property("naturalWidth", 1024)
    page.locator(".tile").last.click()
    expect(page.locator(".pane-cover:visible")).to_have_text("Loading…")
    page.locator(".tile").first.click()
    expect(preview).to_be_visible()
    for route in held:
        route.continue_()
    viewer.wait_for_image()
    expect(page.locator(".viewer-preview")).to_have_count(0)
