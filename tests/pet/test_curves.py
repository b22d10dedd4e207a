import csv
from io import BytesIO, StringIO
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from support.pet import pet_slices

from filmroom import pet
from filmroom.errors import FilmroomError

SVG = "{http://www.w3.org/2000/svg}"
BLUE = "#0072b2"


def stored():
    """A spot of SUV 2, 6 and 3 in a body of 1. A hotter one shows only in the first frame."""
    values = np.full((3, 5, 5, 7), 1000)
    values[:, 2, 2, 2], values[0, 2, 2, 5] = (2000, 6000, 3000), 9000
    return values


@pytest.fixture(scope="module")
def dynamic():
    return pet.suv(
        pet_slices(
            stored(),
            AcquisitionTime=lambda frame, _: ("110000", "110020", "110100")[frame],
            ActualFrameDuration=lambda frame, _: (20000, 40000, 120000)[frame],
        )
    )


def spot(volume):
    return pet.time_activity(volume, pet.Threshold(share=0.9))


def rows(volume, results):
    return list(csv.DictReader(StringIO(pet.regions_csv(volume, results))))


def test_a_threshold_picks_its_voxels_in_one_frame_for_all(dynamic):
    assert [one.mean for one in spot(dynamic)] == pytest.approx([2, 6, 3])
    early = pet.time_activity(dynamic, pet.Threshold(share=0.9), frame=0)
    assert [one.mean for one in early] == pytest.approx([9, 1, 1])
    assert "in frame 1" in early[2].notes[0]


def test_the_csv_has_each_frames_time_and_figures(dynamic):
    keys = ("frame", "start_s", "duration_s", "start_after_injection_s", "mean", "total", "max_x")
    found = rows(dynamic, {"Spot": spot(dynamic)})
    assert [[float(row[key]) for key in keys] for row in found] == [
        [1, 0, 20, 3600, 2, 0.128, 8],
        [2, 20, 40, 3620, 6, 0.384, 8],
        [3, 60, 120, 3660, 3, 0.192, 8],
    ]
    assert (found[0]["quantity"], found[0]["unit"]) == ("SUVbw", "g/ml")


def test_names_stay_text_and_negative_numbers_stay_numbers():
    volume = pet.suv(pet_slices(np.full((2, 2, 2), -1000)))
    results = dict.fromkeys(("=1+1", " @x", "a;-2", 'a,"b"\nc'), pet.measure(volume))
    found = rows(volume, results)
    assert [row["region"] for row in found] == ["'=1+1", "' @x", "a;'-2", 'a,"b" c']
    assert found[0]["mean"] == "-1.0"


def test_activity_that_still_decays_says_so():
    volume = pet.activity(pet.read_series(pet_slices(stored(), DecayCorrection="NONE")))
    assert "not corrected for decay" in rows(volume, {"Spot": spot(volume)})[0]["notes"]


def read_off(svg):
    """The first curve's points, by the axes' own labels; and all text."""
    root = ElementTree.fromstring(svg)
    scales = []
    for axis, anchor, baseline in ((0, "middle", 0), (1, "end", 4)):
        ticks = [
            (float(text.get("transform")[10:-1].split()[axis]) - baseline, float(text.text))
            for text in root.iter(f"{SVG}text")
            if text.get("text-anchor") == anchor and text.text[0].isdigit()
        ]
        scales.append(np.polynomial.Polynomial.fit(*zip(*ticks, strict=True), 1))
    line = next(one for one in root.iter(f"{SVG}polyline") if one.get("stroke") == BLUE)
    pixels = np.array([point.split(",") for point in line.get("points").split()], float)
    return scales[0](pixels[:, 0]), scales[1](pixels[:, 1]), pixels, "".join(root.itertext())


def test_the_plot_shows_the_mean_at_the_middle_of_each_frame(dynamic):
    curves = {"<b>&\x00": spot(dynamic)}
    times, means, pixels, text = read_off(pet.plot_curves(dynamic, curves, "svg"))
    assert times == pytest.approx([10, 40, 120], abs=0.05)
    assert means == pytest.approx([2, 6, 3], abs=0.005)
    assert "<b>&\\x00" in text and "Mean SUVbw (g/ml)" in text and "scan (s)" in text
    picture = Image.open(BytesIO(pet.plot_curves(dynamic, curves)))
    assert {picture.getpixel((round(2 * x), round(2 * y))) for x, y in pixels} == {(0, 114, 178)}


@pytest.mark.parametrize(
    ("trigger", "label", "places"),
    [(lambda gate, _: gate * 250, "(ms)", [0, 250, 500]), (None, "Gate", [1, 2, 3])],
)
def test_gates_go_by_their_trigger_times(trigger, label, places):
    gated = {"SeriesType": ["GATED", "IMAGE"], "NumberOfTimeSlices": None, "NumberOfTimeSlots": 3}
    volume = pet.suv(pet_slices(stored(), AcquisitionTime="110000", TriggerTime=trigger, **gated))
    times, _, _, text = read_off(pet.plot_curves(volume, {"Spot": spot(volume)}, "svg"))
    assert times == pytest.approx(places, abs=0.1) and label in text


def test_one_frame_has_no_plot():
    volume = pet.suv(pet_slices())
    with pytest.raises(FilmroomError, match="one frame"):
        pet.plot_curves(volume, {"All": pet.time_activity(volume)})
