import base64
import csv
from io import BytesIO

import numpy as np
import pydicom
import pytest
from pet_viewer import phantom
from pet_viewer.phantom import BALL
from PIL import Image
from playwright.sync_api import expect
from support.enhanced_pet import enhanced
from support.peers import SHARED
from support.pet import pet_slices
from viewer.driver import eventually, stored_keys

pytestmark = pytest.mark.needs("chromium")

# The patient's axes that run rightward and downward in each pane, and the PET's extent in mm.
HANGING = {
    "Axial": [(1, 0, 0), (0, 1, 0)],
    "Coronal": [(1, 0, 0), (0, 0, -1)],
    "Sagittal": [(0, 1, 0), (0, 0, -1)],
    "MIP": [(1, 0, 0), (0, 0, -1)],
}
EXTENT = np.array([164, 164, 100])


@pytest.fixture
def device():
    return {"viewport": {"width": 1100, "height": 700}, "reduced_motion": "reduce"}


def pane(page, name):
    return page.get_by_role("region", name=name, exact=True)


def opened(page, address):
    page.goto(address)
    expect(pane(page, "MIP")).to_contain_text("0°")
    expect(page.locator(".fusion-progress")).to_be_hidden()


def spot(page, name, place):
    """Where a place in the patient belongs in a pane, which is fitted to the PET."""
    box, axes = pane(page, name).bounding_box(), np.array(HANGING[name])
    size = np.array([box["width"], box["height"]])
    within = size / 2 + axes @ place * min(size / (abs(axes) @ EXTENT))
    return within, within + np.array([box["x"], box["y"]])


def pixels(page, name):
    address = pane(page, name).locator("canvas").evaluate("(canvas) => canvas.toDataURL()")
    return np.asarray(Image.open(BytesIO(base64.b64decode(address.split(",")[1]))))[..., :3]


def expect_ball(page, name, is_ball):
    def check():
        found = np.argwhere(is_ball(pixels(page, name).astype(int)))
        assert len(found) > 100
        assert found.mean(axis=0)[::-1] == pytest.approx(spot(page, name, BALL)[0], abs=2)

    eventually(check)


def expect_figures(page, **figures):
    for name, text in figures.items():
        term = page.get_by_role("term").filter(has_text=name)
        expect(page.locator(".region dl div").filter(has=term).locator("dd")).to_have_text(text)


def drag(page, name, start, end):
    page.mouse.move(*spot(page, name, start)[1])
    page.mouse.down()
    page.mouse.move(*spot(page, name, end)[1], steps=2)
    page.mouse.up()


def test_a_prone_pet_lands_on_a_feet_first_ct_and_is_measured(viewer, keep, archive):
    page, visit = viewer.page, phantom.new_visit()
    slices = phantom.pet(visit, phantom.PRONE)
    uncorrected = phantom.pet(visit, Units="PROPCPS", SeriesDescription="PET NAC", SeriesNumber=0)
    address = keep(slices, phantom.ct(visit, phantom.FEET_FIRST), uncorrected[:3])
    opened(page, address)
    axial, coronal = pane(page, "Axial"), pane(page, "Coronal")
    expect(axial.locator(".edge")).to_have_text(["R", "L", "A", "P"])
    expect(pane(page, "Sagittal").locator(".edge")).to_have_text(["A", "P", "H", "F"])
    expect(axial.locator(".readout")).to_have_text("SUVbw 1.000 HU")

    expect_ball(page, "MIP", lambda rgb: rgb.max(axis=2) < 100)
    page.mouse.click(*spot(page, "MIP", BALL)[1])
    expect(axial.locator(".readout")).to_have_text("SUVbw 4.001000 HU")
    expect(coronal).to_contain_text("y -24.0 mm")
    viewer.press("h", "t")
    for name in ("Axial", "Coronal", "Sagittal"):
        expect_ball(page, name, lambda rgb: rgb.min(axis=2) > 250)
    viewer.press("f")
    for name in ("Axial", "Coronal", "Sagittal"):
        # Half of white bone and half of the hot colours' yellow, which is at 4 of 5.
        expect_ball(page, name, lambda rgb: abs(rgb - [255, 255, 153]).max(axis=2) < 4)
    page.mouse.move(*spot(page, "Axial", BALL * [-1, 1, 1])[1])
    expect(axial.locator(".readout")).to_have_text("SUVbw 1.000 HU")
    page.mouse.wheel(0, 100)
    expect(axial).to_contain_text("z 16.0 mm")
    viewer.press("ArrowUp", "s")

    drag(page, "Axial", BALL, BALL + np.array([9, 0, 0]))
    expect_figures(page, Max="4.00", Min="4.00", Peak="4.00")
    drag(page, "Axial", BALL + np.array([9, 0, 0]), BALL + np.array([22, 0, 0]))
    page.get_by_label("Threshold").select_option("percent")
    # 179 points of a 4 mm lattice lie within 14 mm of one of them.
    expect_figures(page, Mean="4.00", Volume="11.46 ml", TLG="45.8 g")

    page.get_by_text("Supply or correct values").click()
    page.get_by_label("Weight, kg").fill("70000")
    viewer.click("Apply")
    expect(page.locator(".fault")).to_contain_text("The weight must be from")
    assert "400" in viewer.errors.pop()
    page.get_by_label("Weight, kg").fill("87,5")
    viewer.click("Apply")
    expect_figures(page, Max="5.00")
    for place in (axial, pane(page, "MIP"), page.locator(".region")):
        expect(place).to_contain_text("User-supplied weight")
    viewer.click("Save as a report")
    report = page.get_by_role("link", name="Regions saved").get_attribute("href")
    expect(page.get_by_role("link", name="Regions saved")).to_be_in_viewport()
    assert "87.5 kg (supplied by the user)" in page.request.get(report).text()

    # The 2D viewer has the same factors, and the user's weight with them.
    study, image = stored_keys(archive, slices[17])
    page.goto(f"/studies/{study}/viewer?image={image}")
    viewer.wait_for_image()
    viewer.panes.first.hover()
    expect(viewer.panes.first).to_contain_text("SUVbw 1.25User-supplied weight")
    ellipse = {"study": study, "image": image, "kind": "ellipse", "points": [[9, 25], [12, 28]]}
    viewer.call("addMeasurement", ellipse | {"frame": 1})
    expect(viewer.panes.first).to_contain_text("SUVbw mean 5.00, SD 0.00")
    viewer.click("Fusion")
    expect_figures(page, Max="5.00")

    page.get_by_label("PET series").select_option(label="PET NAC · 3 images")
    expect(pane(page, "SUV")).to_contain_text("PROPCPS")
    expect(axial).to_contain_text("No SUV")
    expect(axial.locator(".readout")).to_contain_text("1000 PROPCPS")
    expect(page.locator(".region")).to_contain_text("The sphere lies outside the PET.")
    assert "400" in viewer.errors.pop()
    viewer.click("Delete it")
    expect(page.locator(".region")).to_have_count(0)


def test_a_dynamic_pet_alone_has_frames_and_a_curve(viewer, keep):
    page = viewer.page
    opened(page, keep(phantom.pet(phantom.new_visit(), gains=(0.5, 1.5))))
    axial = pane(page, "Axial")
    expect(page.locator("aside")).to_contain_text("There is no CT, so the PET is shown alone.")
    expect(axial).to_contain_text("Frame 2 of 2 · 60 to 120 s")
    # A quarter turn on, the front of the patient is on the left.
    viewer.press(*["ArrowRight"] * 9)
    expect(pane(page, "MIP").locator(".edge")).to_have_text(["A", "P", "H", "F"])
    page.mouse.click(*spot(page, "MIP", BALL[[1, 0, 2]])[1])
    expect(axial.locator(".readout")).to_have_text("SUVbw 6.00")
    viewer.press("s")
    drag(page, "Axial", BALL * [1, -1, 1], BALL * [1, -1, 1] + [8, 0, 0])
    expect_figures(page, Max="1.50")
    drag(page, "Axial", BALL * [1, -1, 1], BALL)
    expect_figures(page, Mean="6.00")
    page.get_by_label("Frame or gate").fill("0")
    expect_figures(page, Mean="2.00")
    drag(page, "Axial", BALL * [-1, -1, 1], BALL * [-1, -1, 1] + [8, 0, 0])
    cold = page.locator(".region").nth(1)
    cold.get_by_label("Threshold").select_option("value")
    expect(cold.locator(".pet-facts")).to_have_count(0)
    expect(cold.locator(".pet-note")).to_be_visible()
    assert "400" in viewer.errors.pop()
    viewer.click("Curves")
    expect(page.get_by_role("dialog")).to_contain_text("Region 2 is left out.")
    assert page.get_by_role("dialog").locator("img").evaluate("(i) => i.decode().then(() => 1)")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    rows = csv.DictReader(download.value.path().read_text().splitlines())
    assert [(float(row["start_s"]), float(row["mean"])) for row in rows] == [(0, 2), (60, 6)]


def test_gates_and_enhanced_frames_keep_their_suv_through_zoom_and_pan(viewer, keep):
    page, visit = viewer.page, phantom.new_visit()
    gating = {"SeriesType": ["GATED", "IMAGE"], "TriggerTime": lambda gate, _: 400 * gate}
    stored = np.full((2, 3, 9, 9), 1000)
    stored[:, :, 2, 6] = [[4000], [6000]]
    gated = pet_slices(stored, origin=(-16, -16, -4), **visit, **gating)
    opened(page, keep(gated, [enhanced(**visit, SeriesNumber=2, SeriesDescription="Enhanced")]))
    axial = pane(page, "Axial")
    box, readout = axial.bounding_box(), axial.locator(".readout")
    middle = np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])
    hot = np.array([2, -2]) * min(box["width"], box["height"]) / 9

    def expect_at(offset, text):
        page.mouse.move(*middle + offset)
        expect(readout).to_have_text(text)

    expect(axial).to_contain_text("Gate 1 of 2 · 0 ms")
    expect_at(hot, "SUVbw 4.00")
    viewer.press(".")
    expect(axial).to_contain_text("Gate 2 of 2 · 400 ms")
    expect_at(hot, "SUVbw 6.00")
    page.mouse.down(button="middle")
    expect_at(0, "SUVbw 6.00")
    page.mouse.up(button="middle")
    expect_at(hot * 0.4, "SUVbw 1.00")
    expect_at(0, "SUVbw 6.00")
    page.mouse.down(button="right")
    page.mouse.move(*middle - [0, 100])  # 2.7 times as large
    page.mouse.up(button="right")
    expect_at(hot * 0.9, "SUVbw 1.00")
    expect_at(hot * 0.4, "SUVbw 6.00")

    page.get_by_label("PET series").select_option(index=1)
    expect(axial).to_contain_text("Frame 2 of 2 · 3600 to 7200 s")
    expect(axial).to_contain_text("z 5.0 mm")
    box = axial.bounding_box()
    axial.hover(position={"x": box["width"] / 2 + 30, "y": box["height"] / 2 + 30})
    expect(readout).to_have_text("SUVbw 4.00")


def test_a_long_scan_gets_upright_panes_and_a_slice_that_fails_is_told(viewer, keep):
    page, address = viewer.page, keep(pet_slices(np.full((6, 2, 2), 3000)))
    page.route("**/slices?*", lambda route: route.abort(), times=1)
    page.goto(address)
    expect(page.locator(".fusion-progress")).to_contain_text("Only 0 of 6 PET slices are shown.")
    assert "ERR_FAILED" in viewer.errors.pop()
    viewer.click("Try again")
    expect(pane(page, "Axial").locator(".readout")).to_have_text("SUVbw 3.00")
    mip, axial = (pane(page, name).bounding_box() for name in ("MIP", "Axial"))
    assert mip["height"] > 2 * axial["height"] > 400


@pytest.mark.needs("shared")
def test_a_reference_series_reads_four(viewer, keep):
    page, files = viewer.page, (SHARED / "pet/suv-reference/DRO_1_0").rglob("*.dcm")
    opened(page, keep([pydicom.dcmread(path) for path in files]))
    darkest = np.argwhere(pixels(page, "MIP").max(axis=2) < 60).mean(axis=0)
    pane(page, "MIP").click(position={"x": darkest[1], "y": darkest[0]})
    expect(pane(page, "Axial").locator(".readout")).to_have_text("SUVbw 4.00")
