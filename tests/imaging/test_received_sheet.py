import random

import numpy as np
import pytest
from support.films import box_image, centres, flat
from support.peers import dcmtk

from filmroom.film.received import sheet as sheets
from filmroom.film.received.film import Film
from filmroom.film.received.sheet import compose
from filmroom.film.received.tones import Densities, Lut
from filmroom.scp.printer import answers

NOISE = np.random.default_rng(1).integers(1, 4096, (150, 300), np.uint16)
HALVES = np.array([[10, 250]], np.uint8)


def drawn(*images, texts=(), **values):
    values = {"ImageDisplayFormat": "ROW\\1", "FilmSizeID": "5CMX8CM"} | values
    return compose(Film(values, None, dict(enumerate(images, 1)), dict(enumerate(texts))))


def marked(sheet):
    """The least rectangle that holds all that is not black."""
    rows, columns, _ = np.nonzero(sheet.pixels)
    return sheet.pixels[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1, 0]


def size_mm(sheet):
    return pytest.approx([side / sheet.per_mm for side in marked(sheet).shape[::-1]], abs=0.2)


@pytest.mark.parametrize("magnification", ["CUBIC", "BILINEAR", "REPLICATE", "NONE"])
def test_every_pixel_and_bit_is_kept(magnification):
    sheet = drawn(box_image(NOISE, 12), MagnificationType=magnification)
    assert sheet.bits == 12 and np.array_equal(marked(sheet), NOISE)


def test_a_sheet_is_bounded(monkeypatch):
    monkeypatch.setattr(sheets, "MAX_PIXELS", 4000)
    sheet = drawn(box_image(NOISE, 12))
    assert sheet.reduced and sheet.pixels.size == 4000


@pytest.mark.parametrize(
    ("item", "polarity", "expected"),
    [
        ({}, "REVERSE", 4095 - 160),
        ({"PhotometricInterpretation": "MONOCHROME1"}, "NORMAL", 4095 - 160),
        ({"PhotometricInterpretation": "MONOCHROME1"}, "REVERSE", 160),
        ({"HighBit": 15}, "NORMAL", 10),
        ({"PixelRepresentation": 1}, "NORMAL", 2048 + 160),
    ],
)
def test_polarity_and_cells(item, polarity, expected):
    sheet = drawn(box_image(flat(160, np.uint16), 12, item=item, Polarity=polarity))
    assert centres(sheet.pixels[..., 0], 1, 1) == [expected]


def test_sizes():
    square = flat(200)
    assert size_mm(drawn(box_image(square))) == [48, 48]
    assert size_mm(drawn(box_image(square, RequestedImageSize="30"))) == [30, 30]
    assert size_mm(drawn(box_image(square, item={"PixelAspectRatio": [2, 1]}))) == [39, 78]
    assert size_mm(drawn(box_image(HALVES), FilmOrientation="LANDSCAPE")) == [78, 39]
    assert size_mm(drawn(box_image(NOISE), MagnificationType="NONE")) == [25.4, 12.7]


def test_cropping_keeps_the_middle_at_the_requested_size():
    stripes = np.array([[1, 2, 3, 4, 5]], np.uint8)
    asked = {"RequestedImageSize": "100", "RequestedDecimateCropBehavior": "CROP"}
    sheet = drawn(box_image(stripes, **asked), MagnificationType="REPLICATE")
    assert list(np.bincount(marked(sheet)[0]) / sheet.per_mm) == [0, 0, 15, 20, 15]


def test_only_replication_makes_no_new_values():
    image = box_image(HALVES, MagnificationType="REPLICATE")
    assert set(marked(drawn(image, MagnificationType="CUBIC")).flat) == {10, 250}
    smooth = marked(drawn(box_image(HALVES), MagnificationType="BILINEAR"))
    assert len(set(smooth.flat)) > 50 and (smooth.min(), smooth.max()) == (10, 250)


def test_densities_follow_the_standard_display_function():
    # PS3.14 annex D.2 gives the indexes 233.32 and 847.21 for this film.
    assert Densities()._jnd([300, 20]) == pytest.approx([233.32, 847.21], abs=0.05)
    middle = float(Densities().shade(160))
    image = box_image(np.array([[0, 32768, 65535]], np.uint16), lut=Lut("LIN OD"))
    shades = centres(drawn(image, MagnificationType="REPLICATE").pixels[..., 0], 3, 1)
    assert shades == pytest.approx([0, middle * 65535, 65535], abs=1) and 0.2 < middle < 0.3

    ends = np.array([[0, 255]], np.uint8)
    for image, film in (({"MaxDensity": "160"}, {}), ({}, {"MaxDensity": "160"})):
        sheet = drawn(box_image(ends, **image), MagnificationType="REPLICATE", **film)
        assert centres(sheet.pixels[..., 0], 2, 1) == [round(middle * 65535), 65535]
    densities = {"BorderDensity": "160", "EmptyImageDensity": "WHITE"}
    sheet = drawn(box_image(flat(0)), ImageDisplayFormat="ROW\\2", **densities)
    assert centres(sheet.pixels[..., 0], 2, 1) == [0, 255]
    assert sheet.pixels[0, 0] == round(middle * 255)


@pytest.mark.needs("dcmtk")
def test_the_display_function_is_dcmtks(tmp_path):
    table = tmp_path / "luminances.txt"
    dcmtk("dcmdspfn", "+Io", 0.2, 3.0, "+Ca", 10, "+Ci", 2000, "+Cd", 256, "+Og", table)
    levels, luminances = np.loadtxt(table, comments=("#", "DDL")).T
    shades = Densities().shade(-100 * np.log10((luminances - 10) / 2000))
    assert len(levels) == 256 and shades * 255 == pytest.approx(levels, abs=0.02)


def test_annotations_and_trim_never_cover_the_image():
    tall = np.full((400, 200), 100, np.uint8)
    sheet = drawn(box_image(tall), texts=["Sample Rex 犬 " * 9] * 12, Trim="YES")
    rows = int(66 * sheet.per_mm)
    assert np.count_nonzero(sheet.pixels[:rows] == 100) == tall.size
    assert set(sheet.pixels[:rows].flat) == {0, 100, 255} and sheet.pixels[rows:].any()


def test_no_value_stops_a_film(monkeypatch):
    monkeypatch.setattr(sheets, "MAX_PIXELS", 40_000)
    odd = [
        "",
        "0",
        "-5",
        "1",
        "19",
        "299.5",
        "600",
        "65535",
        "1e300",
        "nan",
        "WHITE",
        "CROP",
        "NONE",
    ]
    keywords = [*answers.FILM_BOX, *answers.IMAGE_BOX, "FilmSizeID", "ImageDisplayFormat"]
    chance = random.Random(6)
    for _ in range(150):
        film, image = ({k: chance.choice(odd) for k in chance.sample(keywords, 8)} for _ in "ab")
        pixels = NOISE[: chance.choice([1, 150]), : chance.choice([1, 300])]
        lut = Lut(chance.choice(["IDENTITY", "LIN OD"]))
        with np.errstate(all="raise"):
            sheet = drawn(box_image(pixels, 12, lut, **image), texts=["Sample"], **film)
        assert 0 < sheet.pixels.size < 41_000 and sheet.pixels.max() <= sheet.white
