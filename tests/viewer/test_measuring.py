import math
import re

import numpy as np
import pydicom
import pytest
from playwright.sync_api import Error, expect
from support.peers import SHARED
from viewer.driver import eventually, stored_keys
from viewer.made import AXIAL, blocks, ct_series, image, item, same_study

pytestmark = pytest.mark.needs("chromium")
SHAPE = (200, 400)
BLANK = np.zeros(SHAPE)
# Twice as high as wide, so that a mistake about rows and columns shows.
TALL_PIXELS = {"ImagerPixelSpacing": [0.2, 0.1]}


def number(text):
    return float(re.search(r"-?[\d.]+", text)[0])


def drawn_length(viewer, start, end):
    """Draws a length, reads its label and deletes it."""
    viewer.press("l")
    viewer.drag(start, end)
    expect(viewer.labels().first).to_be_attached()
    lines = viewer.figures(1 if "pixels" in viewer.labels().first.text_content() else 2)
    viewer.press("Delete")
    viewer.figures(0)
    return number(lines[0]), lines[-1].split()[-1] if len(lines) == 1 else lines[1]


def about(value):
    """The mouse lands on whole screen pixels."""
    return pytest.approx(value, rel=0.006)


@pytest.mark.needs("shared")
def test_the_public_spacing_cases(viewer):
    # The first four show a bar of 200 pixels, and state these lengths for it.
    cases = {
        "cr-1": (1, 50, "calibrated"),
        "cr-2": (1, 66.7, "corrected for magnification"),
        "dx-3": (1, 50, "calibrated"),
        "dx-4": (1, 66.7, "corrected for magnification"),
        "mr-5": (2, math.hypot(200 * 0.1, 100 * 0.2), "in the patient"),
        "mr-6": (2, math.hypot(200 * 0.1, 100 * 0.2), "in the patient"),
    }
    for name, (aspect, millimetres, basis) in cases.items():
        case = pydicom.dcmread(SHARED / "spacing" / f"{name}.dcm")
        viewer.open(case, named=True)
        place = viewer.fitted((case.Rows, case.Columns), aspect=aspect)
        ends = ((155, 409), (355, 409)) if aspect == 1 else ((20, 10), (220, 110))
        assert drawn_length(viewer, *(place(*end) for end in ends)) == (about(millimetres), basis)


def test_a_length_says_what_it_rests_on(viewer):
    study = same_study()
    cases = [
        ({"ImagerPixelSpacing": [0.5, 0.5]}, 150, "at the detector"),
        ({"PixelSpacing": [0.2, 0.2]}, 60, "calibration unknown"),
        ({"PixelSpacing": [0, 0]}, 300, "pixels"),
        ({}, 300, "pixels"),
    ]
    images = [image(BLANK, **keywords, **study) for keywords, _, _ in cases]
    viewer.open(*images)
    place = viewer.fitted(SHAPE)
    for instance, (_, length, basis) in zip(images, cases, strict=True):
        viewer.call("showImage", stored_keys(viewer.archive, instance)[1])
        assert drawn_length(viewer, place(50, 80), place(350, 80)) == (about(length), basis)
        expect(viewer.panes).to_contain_text(f"Scale: {basis}")


def spots_on_screen(viewer):
    """The centres of the red spot and of the green one, from the drawn pixels alone."""
    box = viewer.box()
    left, top = math.ceil(box["x"]) + 2, math.ceil(box["y"]) + 2
    pane = viewer.screen()[top : top + int(box["height"]) - 4, left : left + int(box["width"]) - 4]
    centres = []
    for channel in (0, 1):
        assert (pane[..., channel] > 128).any()
        # By weight, as a spot's edge falls between the screen's pixels.
        ys, xs = np.nonzero(pane[..., channel] > pane[..., 2])
        x, y = np.average([xs, ys], axis=1, weights=pane[ys, xs, channel])
        centres.append((left + x + 0.5, top + y + 0.5))
    return centres


@pytest.mark.parametrize("device", [{"device_scale_factor": 1}, {"device_scale_factor": 1.5}])
def test_a_length_is_the_same_however_the_image_is_turned(viewer):
    colours = np.zeros((*SHAPE, 3), "u1")
    colours[48:52, 96:104, 0] = colours[148:152, 296:304, 1] = 255
    rgb = {"SamplesPerPixel": 3, "PhotometricInterpretation": "RGB", "PixelData": colours.tobytes()}
    viewer.open(image(BLANK, "u1", **rgb, **TALL_PIXELS))
    for keys in ((), ("r",), ("h", "+"), ("v", "r", "+", "Shift+ArrowLeft")):
        viewer.press(*keys)
        viewer.figures(0)
        red, green = eventually(lambda: spots_on_screen(viewer))
        viewer.press("l")
        viewer.drag(red, green)
        length, basis = viewer.figures(2)
        assert (number(length), basis) == (about(math.hypot(20, 20)), "at the detector")
        [listed] = viewer.call("listMeasurements")
        assert np.allclose(listed["points"], [[100, 50], [300, 150]], atol=0.7)
        viewer.press("Delete")


def test_a_length_after_moving_to_a_monitor_of_another_density(viewer):
    viewer.open(image(BLANK, ImagerPixelSpacing=[1, 1]))
    metrics = viewer.page.viewport_size | {"deviceScaleFactor": 2, "mobile": False}
    session = viewer.page.context.new_cdp_session(viewer.page)
    session.send("Emulation.setDeviceMetricsOverride", metrics)
    # Emulation, unlike a real monitor, leaves media queries alone until another medium changes.
    viewer.page.emulate_media(reduced_motion="reduce")
    canvas = viewer.panes.locator("canvas")
    expect(canvas).to_have_attribute("height", str(2 * round(viewer.box()["height"])))
    place = viewer.fitted(SHAPE)
    assert drawn_length(viewer, place(50, 80), place(350, 80)) == (about(300), "at the detector")


def test_calibrating_on_a_marker(viewer):
    study = same_study()
    marked, other = (image(BLANK, SeriesNumber=n, **TALL_PIXELS, **study) for n in (1, 2))
    viewer.open(marked, other)
    page, place = viewer.page, viewer.fitted(SHAPE, aspect=2)
    viewer.press("l")
    viewer.drag(place(50, 20), place(50, 180))
    assert number(viewer.figures(2)[0]) == about(32)

    viewer.click("Calibrate")
    viewer.drag(place(100, 160), place(350, 160))
    for wrong in ("0", "-3", "two", "1,000"):
        page.get_by_label("true length").fill(wrong)
        viewer.press("Enter")
        expect(page.get_by_role("dialog")).to_contain_text("Type a length")
    page.get_by_label("true length").fill("12,5")
    viewer.press("Enter")
    expect(viewer.panes).to_contain_text("Scale: calibrated")
    length, basis, marker = viewer.figures(3)
    assert (number(length), basis, marker) == (about(16), "calibrated", "Marker: 12.5 mm")

    # Measuring the marker to check it must not move it.
    viewer.press("l")
    viewer.drag(place(100, 160), place(350, 160))
    assert sorted(viewer.figures(5)) == sorted([length, basis, marker, "12.5 mm", "calibrated"])
    viewer.press("Delete", "ArrowRight")
    expect(viewer.panes).to_contain_text("Scale: at the detector")
    viewer.figures(0)
    viewer.press("ArrowLeft")
    viewer.figures(3)
    viewer.press("Delete")
    length, basis = viewer.figures(2)
    assert (number(length), basis) == (about(32), "at the detector")


def test_angles_with_pixels_that_are_not_square(viewer):
    viewer.open(image(BLANK, PixelAspectRatio=[2, 1]))
    place = viewer.fitted(SHAPE, aspect=2)
    viewer.press("a")
    # The screen shows true proportions, so this is 45 degrees though it is 2 columns to a row.
    viewer.drag((850, 550), (550, 550))
    viewer.page.mouse.click(850, 250)
    assert viewer.figures(1) == ["45.0°"]
    _, vertex, end = np.array(viewer.call("listMeasurements")[0]["points"])
    assert (end - vertex)[0] == pytest.approx(-2 * (end - vertex)[1])
    viewer.press("Delete", "c")
    viewer.drag(place(50, 20), place(350, 60))
    viewer.drag(place(350, 130), place(50, 180))
    cobb = math.degrees(math.atan(80 / 300) + math.atan(100 / 300))
    assert list(map(number, viewer.figures(2))) == pytest.approx([cobb, 180 - cobb], abs=0.3)
    before = viewer.figures(2)
    viewer.press("r", "h")
    assert viewer.figures(2) == before


def test_an_ellipse_gives_area_mean_and_deviation(viewer):
    hounsfield = blocks(low=-900, high=900, side=10)
    hounsfield[20:30, 30:40] = -1024
    [section] = ct_series([hounsfield], spacing=(0.5, 0.25), PixelPaddingValue=0)
    section["PixelPaddingValue"].VR = "US"
    viewer.open(section)
    viewer.press("r", "e")
    place = viewer.fitted((80, 120))
    viewer.drag(place(20, 10), place(100, 70))
    area, basis, mean, deviation = viewer.figures(4)

    [listed] = viewer.call("listMeasurements")
    assert np.allclose(listed["points"], [[10, 50], [70, 10]], atol=0.2)
    centre, radii = np.mean(listed["points"], 0), np.ptp(listed["points"], 0) / 2
    ys, xs = np.indices(hounsfield.shape) + 0.5
    inside = ((xs - centre[0]) / radii[0]) ** 2 + ((ys - centre[1]) / radii[1]) ** 2 <= 1
    values = hounsfield[inside & (hounsfield != -1024)]
    assert (number(area), basis) == (about(math.pi * 7.5 * 10), "in the patient")
    assert area.endswith("mm²")
    assert re.fullmatch(r"Mean \S+ HU SD \S+ HU", f"{mean} {deviation}")
    assert number(mean) == pytest.approx(values.mean(), abs=0.051)
    assert number(deviation) == pytest.approx(values.std(), abs=0.051)

    viewer.press("k")
    viewer.drag(place(5, 5), place(50, 5))
    expect(viewer.page.locator(".status")).to_contain_text("not calibrated on a marker")


def test_ultrasound_has_millimetres_only_within_one_region(viewer):
    def region(left, right, centimetres, layout=1):
        return item(
            RegionSpatialFormat=layout,
            RegionLocationMinX0=left,
            RegionLocationMaxX1=right,
            RegionLocationMinY0=0,
            RegionLocationMaxY1=199,
            PhysicalUnitsXDirection=3 if layout == 1 else 4,
            PhysicalUnitsYDirection=3,
            PhysicalDeltaX=centimetres,
            PhysicalDeltaY=centimetres,
        )

    regions = [region(0, 149, 0.01), region(150, 299, 0.03), region(300, 399, 0.01, layout=2)]
    viewer.open(image(BLANK, Modality="US", SequenceOfUltrasoundRegions=regions))
    place = viewer.fitted(SHAPE)
    for start, end, expected in (
        ((50, 20), (50, 180), (about(16), "in the patient")),
        ((200, 20), (200, 180), (about(48), "in the patient")),
        ((50, 100), (250, 100), (about(200), "pixels")),
        ((350, 20), (350, 180), (about(160), "pixels")),
    ):
        assert drawn_length(viewer, place(*start), place(*end)) == expected


def test_editing_notes_and_giving_up(viewer):
    viewer.open(image(BLANK, ImagerPixelSpacing=[1, 1]))
    page, place = viewer.page, viewer.fitted(SHAPE)
    viewer.press("l")
    viewer.drag(place(50, 50), place(150, 50))
    viewer.drag(place(150, 50), place(250, 50))
    assert number(viewer.figures(2)[0]) == about(200)
    viewer.drag(place(100, 50), place(100, 30))
    assert np.allclose(viewer.call("listMeasurements")[0]["points"], [[50, 30], [250, 30]], atol=1)

    viewer.press("a")
    for point in ((300, 90), (380, 90), (380, 150)):
        page.mouse.click(*place(*point))
    assert viewer.figures(3)[2] == "90.0°"
    viewer.press("Delete")
    viewer.drag(place(50, 100), place(150, 100))
    viewer.press("Escape", "t")
    viewer.drag(place(50, 150), place(100, 170))
    expect(page.get_by_role("dialog")).to_be_visible()
    viewer.press("Escape")
    viewer.drag(place(50, 150), place(100, 170))
    page.get_by_label("Text", exact=True).press_sequentially("<b>rh</b>")
    viewer.press("Enter")
    expect(viewer.labels().last).to_have_text("<b>rh</b>")
    assert [one["kind"] for one in viewer.call("listMeasurements")] == ["length", "text"]
    expect(viewer.panes).not_to_contain_text("Mirrored")

    viewer.press("w")
    viewer.drag(place(100, 30), place(100, 35))
    viewer.click("Delete")
    assert viewer.figures(1) == ["<b>rh</b>"]


def test_measurements_are_added_and_listed_in_pixel_coordinates(viewer):
    geometry = {"Modality": "MR", "ImageOrientationPatient": AXIAL, "PixelSpacing": [0.4, 0.3]}
    clip = image(np.stack([blocks(seed=seed) for seed in range(3)]), **geometry)
    viewer.open(clip)
    where = {"study": viewer.study, "image": viewer.image, "frame": 3}
    length = where | {"kind": "length", "points": [[10, 4], [50, 44]]}
    added = viewer.call("addMeasurement", length)
    viewer.figures(0)
    viewer.call("showImage", viewer.image, 3)
    assert viewer.figures(2) == ["20.0 mm", "in the patient"]
    [listed] = viewer.call("listMeasurements")
    assert np.allclose(listed.pop("points"), length["points"])
    assert listed == where | {"id": added, "kind": "length"}
    for wrong, reason in (
        ({"kind": "angle"}, "has 3 points"),
        ({"kind": "circle"}, "no measurement called"),
        ({"kind": "calibration", "millimetres": 5}, "scanner's own scale"),
    ):
        with pytest.raises(Error, match=reason):
            viewer.call("addMeasurement", length | wrong)
    viewer.call("removeMeasurement", added)
    viewer.figures(0)
