"""Saved measurements and the report panel, in the browser."""

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader
from support.cases import radiograph
from support.samples import in_series_of, store
from viewer.driver import Viewer, eventually, stored_keys

from filmroom import sr
from filmroom.workflows.reporting.casefile import Casefile
from filmroom.workflows.reporting.draft import Draft, Finding
from filmroom.workflows.reporting.measurements import Measurements

pytestmark = pytest.mark.needs("chromium")
SCRIPT = "<script>alert(1)</script>"


@pytest.fixture
def authorization():
    return {}


@pytest.fixture
def viewer(viewer, app):
    accounts = app.state.site.accounts
    accounts.add_user("Sample Vet", "sample password", "clinician")
    viewer.page.goto(f"/sign-in/link?key={accounts.create_sign_in_link('Sample Vet')}")
    return viewer


def another_tab(viewer):
    other = Viewer(viewer.page.context.new_page(), viewer.archive)
    other.page.goto(viewer.page.url)
    other.wait_for_image()
    return other


def field(viewer, name):
    return viewer.page.get_by_role("textbox", name=name, exact=True)


def expect_status(viewer, text):
    expect(viewer.page.locator(".reports footer [role=status]")).to_have_text(text)


def saved(viewer):
    return list(Measurements(Casefile(viewer.archive, viewer.study)).by_uid.values())


def add(viewer, kind, *points, **more):
    place = {"study": viewer.study, "image": viewer.image, "frame": 1}
    return viewer.call("addMeasurement", place | {"kind": kind, "points": points} | more)


def test_from_measuring_to_the_signed_pdf(viewer):
    page, image = viewer.page, radiograph(ImagerPixelSpacing=[0.5, 0.5])
    viewer.open(image, in_series_of(image, InstanceNumber=2))
    viewer.click("Report")
    page.get_by_label("Add a template").select_option("Limb")
    page.keyboard.type(f"трещина {SCRIPT}")
    viewer.click("Length")
    at = viewer.fitted((64, 64))
    viewer.drag(at(10, 10), at(40, 50))
    length = viewer.figures(2)[0]
    assert float(length.removesuffix(" mm")) == pytest.approx(25, abs=0.1)
    page.get_by_label("Attach a measurement").first.select_option(index=1)
    expect(page.locator(".chip")).to_contain_text(f"Length {length}, at the detector")
    page.locator(".tile").nth(1).click()
    expect(viewer.panes).to_contain_text("No. 2")
    field(viewer, "Finding 2").fill("Joints: ρωγμή")
    page.get_by_role("button", name="Add this image").nth(1).click()
    field(viewer, "Conclusion 1").fill("A fissure.")
    page.get_by_label("From finding 1").check()
    viewer.click("Review and sign")
    expect(page.locator(".reports [role=alert]")).to_contain_text("Finding 3 has only its heading")
    assert ["400" in error for error in viewer.errors] == [True]
    viewer.errors.clear()
    viewer.click("Remove finding 3")
    viewer.click("Review and sign")
    viewer.click("Sign as Sample Vet")
    expect(page.locator(".sr-signature")).to_contain_text("Signed by Sample Vet")
    expect(page.locator(".sr-reference")).to_contain_text(f"Bones: трещина {SCRIPT}")

    page.locator(".sr-image").first.click()
    expect(viewer.panes).to_contain_text("No. 1")
    region, (left, top), (right, bottom) = (
        page.locator(".pane-region polyline"),
        at(10, 10),
        at(40, 50),
    )
    box = {"x": left, "y": top, "width": right - left, "height": bottom - top}
    assert region.bounding_box() == pytest.approx(box, abs=12)

    with page.expect_download() as download:
        page.get_by_role("link", name="PDF").click()
    pages = PdfReader(download.value.path()).pages
    text = " ".join(" ".join(one.extract_text() for one in pages).split())
    for part in (
        f"трещина {SCRIPT}",
        "ρωγμή",
        length,
        "at the detector",
        "A fissure.",
        "Sample Vet",
    ):
        assert part in text
    assert sum(len(one.images) for one in pages) >= 2

    viewer.click("Amend")
    expect(field(viewer, "Finding 2")).to_have_value("Joints: ρωγμή")
    field(viewer, "Why it is amended").fill("The side was missing.")
    viewer.click("Review and sign")
    viewer.click("Sign as Sample Vet")
    expect(page.locator(".sr-signature")).to_be_visible()
    viewer.click("All reports")
    expect(page.locator(".report-row", has_text="Superseded")).to_have_count(1)


def test_a_double_click_on_review_does_not_sign(viewer):
    viewer.open(radiograph())
    viewer.click("Report")
    field(viewer, "Finding 1").fill("Unread.")
    viewer.click("Review and sign")
    viewer.page.get_by_role("button", name="Sign as").hover()
    viewer.page.mouse.down(click_count=2)
    viewer.page.mouse.up(click_count=2)
    viewer.click("Keep writing")
    expect(field(viewer, "Finding 1")).to_have_value("Unread.")


@pytest.mark.parametrize("marker", [False, True])
def test_measurements_return_with_the_figures_that_were_stored(viewer, marker):
    viewer.open(radiograph(Modality="CT", RescaleSlope=0.5, RescaleIntercept=-100))
    add(viewer, "length", [3.3, 4.1], [50.2, 20.9])
    add(viewer, "angle", [30, 10], [10.5, 12], [33, 40])
    add(viewer, "cobb", [2, 50], [20, 52], [20, 60], [2, 63])
    add(viewer, "ellipse", [58.3, 60.2], [40.6, 31.7])
    add(viewer, "text", [5, 5], [40, 8], text=SCRIPT)
    if marker:
        add(viewer, "calibration", [1, 1], [31, 9], millimetres=25)
    shown = sorted(viewer.figures(10 + marker))
    # No Save: leaving the page is enough.
    viewer.page.reload()
    viewer.wait_for_image()
    assert sorted(viewer.figures(10 + marker)) == shown
    expect(viewer.page.locator(".status-saved")).to_have_text("Measurements saved")
    stored = [f.quantity.value for one in saved(viewer) if one.kind != "text" for f in one.figures]
    words = " ".join(shown).replace("°", "").split()
    assert len(stored) == 7 + marker and set(stored[:7]) <= set(words)
    assert len(Casefile(viewer.archive, viewer.study).instances) == 2


def test_two_tabs_keep_each_others_measurements(viewer):
    viewer.open(radiograph())
    other = another_tab(viewer)
    other.study, other.image = viewer.study, viewer.image
    mine = add(viewer, "length", [0, 0], [40, 0])
    add(other, "length", [0, 10], [0, 50])
    for tab in (viewer, other):
        tab.click("Save")
        expect(tab.page.locator(".status-saved")).to_have_text("Measurements saved")
    assert sorted(other.figures(4))[:2] == ["10.0 mm", "20.0 mm"]
    viewer.call("removeMeasurement", mine)
    viewer.click("Save")
    assert eventually(lambda: one_of(saved(viewer))).figures[0].quantity.value == "20.0"
    other.click("Save")
    assert (other.figures(2)[0], other.errors) == ("20.0 mm", [])


def one_of(found):
    assert len(found) == 1
    return found[0]


def test_a_draft_survives_a_closed_tab_even_without_a_connection(viewer):
    viewer.open(radiograph())
    closing = another_tab(viewer)
    closing.click("Report")
    field(closing, "History").fill("Saved in time.")
    expect_status(closing, "Draft saved")
    closing.page.context.set_offline(True)
    field(closing, "Finding 1").fill("Typed offline.")
    expect(closing.page.locator(".reports footer [role=status]")).to_contain_text("Not saved")
    expect(closing.page.locator(".status-draft")).to_have_text("The draft report is not saved")
    closing.page.close()
    viewer.page.context.set_offline(False)
    viewer.page.reload()
    viewer.click("Report")
    expect(field(viewer, "History")).to_have_value("Saved in time.")
    expect(field(viewer, "Finding 1")).to_have_value("Typed offline.")
    expect_status(viewer, "Draft saved")
    assert "Typed offline." in viewer.archive.drafts.get(viewer.study).content
    assert "filmroom" not in viewer.page.evaluate("JSON.stringify(localStorage)")


def test_two_editors_both_keep_their_words(viewer):
    viewer.open(radiograph())
    viewer.click("Report")
    field(viewer, "Finding 1").fill("First.")
    expect_status(viewer, "Draft saved")
    other = another_tab(viewer)
    other.click("Report")
    field(other, "History").fill("Their history.")
    field(other, "Finding 1").fill("Their finding.")
    expect_status(other, "Draft saved")
    field(viewer, "Finding 1").fill("My finding.")
    expect(viewer.page.locator(".reports [role=alert]")).to_contain_text("Both versions are below")
    expect_status(viewer, "Draft saved")
    for name, text in (
        ("History", "Their history."),
        ("Finding 1", "My finding."),
        ("Finding 2", "Their finding."),
    ):
        expect(field(viewer, name)).to_have_value(text)
        assert text in viewer.archive.drafts.get(viewer.study).content
    assert all("409" in error for error in viewer.errors)
    viewer.errors.clear()


def test_a_region_of_another_makers_report_opens_from_its_page(viewer):
    image, name = radiograph(ImagerPixelSpacing=[1, 1]), sr.Code("1", "99SAMPLE", "Sample")
    second = in_series_of(image, InstanceNumber=2)
    circle = sr.Item(
        name, sr.Region("CIRCLE", [(8, 8), (12, 8)]), [sr.Item(name, sr.Reference.to(second))]
    )
    report = sr.build_report(sr.Item(name, children=[circle]), [second])
    viewer.open(image, second, report.to_dataset())
    viewer.page.get_by_role("link", name="Details").click()
    viewer.page.get_by_role("link", name="Read").click()
    viewer.page.locator(".sr-image").first.click()
    expect(viewer.panes).to_contain_text("No. 2")
    expect(viewer.page.locator(".reports .sr-report")).to_be_visible()
    at = viewer.fitted((16, 16))
    (left, top), (right, _) = at(4, 4), at(12, 12)
    box = {"x": left, "y": top, "width": right - left, "height": right - left}

    def check():
        assert viewer.page.locator(".pane-region polyline").bounding_box() == pytest.approx(
            box, abs=12
        )

    eventually(check)


def test_text_that_others_may_have_corrected_is_offered_and_not_restored(viewer):
    viewer.open(radiograph())
    closing = another_tab(viewer)
    closing.click("Report")
    field(closing, "Finding 1").wait_for()
    closing.page.context.set_offline(True)
    field(closing, "Finding 1").fill("Left femur.")
    closing.page.close()
    viewer.page.context.set_offline(False)
    corrected = Draft(findings=[Finding(id="a", text="Right femur.")]).model_dump_json()
    viewer.archive.drafts.save(viewer.study, None, corrected, "A colleague")
    viewer.page.reload()
    expect(viewer.page.locator(".status-draft")).to_contain_text("waiting")
    viewer.click("Report")
    expect(viewer.page.locator(".offer")).to_contain_text("Left femur.")
    assert viewer.archive.drafts.get(viewer.study).content == corrected
    viewer.click("Add it to the draft")
    expect(field(viewer, "Finding 2")).to_have_value("Left femur.")
    expect_status(viewer, "Draft saved")


def test_discarding_spares_a_colleagues_text(viewer):
    viewer.open(radiograph())
    viewer.click("Report")
    field(viewer, "History").fill("Mine.")
    expect_status(viewer, "Draft saved")
    drafts, theirs = viewer.archive.drafts, Draft(history="Theirs.").model_dump_json()
    drafts.save(viewer.study, drafts.get(viewer.study).revision, theirs, "A colleague")
    viewer.page.once("dialog", lambda question: question.accept())
    viewer.click("Discard")
    expect(viewer.page.locator(".reports [role=alert]")).to_contain_text("by A colleague")
    expect(field(viewer, "History")).to_have_value("Theirs.")
    assert (drafts.get(viewer.study).content, ["409" in e for e in viewer.errors]) == (
        theirs,
        [True],
    )
    viewer.errors.clear()


def test_one_refused_measurement_spares_the_others_and_none_leaves_its_image(viewer):
    image = radiograph(ImagerPixelSpacing=[1, 1])
    other = in_series_of(image, InstanceNumber=2)
    viewer.open(image, other)
    viewer.click("Length")
    at = viewer.fitted((64, 64))
    viewer.drag(at(-8, 10), at(72, 10))
    assert viewer.figures(2)[0] == "64.0 mm"
    add(viewer, "length", [0, 0], [5, 5], image=stored_keys(viewer.archive, other)[1])
    store(
        viewer.archive, in_series_of(image, SOPInstanceUID=other.SOPInstanceUID, InstanceNumber=7)
    )
    viewer.click("Save")
    expect(viewer.page.locator(".status-saved")).to_contain_text("no. 2 has been replaced")
    assert one_of(saved(viewer)).figures[0].quantity.value == "64.0"
    assert all("400" in error for error in viewer.errors)
    viewer.errors.clear()
