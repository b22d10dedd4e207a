from io import BytesIO
from itertools import combinations

import numpy as np
import pytest
from pypdf import PdfReader
from support.pixels import data_of
from support.teeth import carestream, intra_oral

from filmroom.dental import Mount, Mounted, all_layouts, film_of, find_layout
from filmroom.dental.display import draw_film, draw_mount
from filmroom.dental.display.hanging import roomy_display_of
from filmroom.dicom.pixels import open_frames
from filmroom.errors import FilmroomError
from filmroom.film import mounts
from filmroom.imaging import render
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.samples import read_samples

LAYOUT = find_layout("DL-S001A")
AIR, BONE, TOOTH, METAL = (3, 40), (45, 30), (30, 40), (16, 40)


def attenuation():
    depth = np.zeros((60, 80))
    depth[24:] = np.linspace(1.2, 1.5, 80)
    depth[12:50, 34:46] = depth[12:50, 14:26] = depth[12:50, 54:66] = 2.1
    depth[14:19, 36:44] = 3.2
    return depth


def sensor(response, high_is_air, photometric, sign, corners=0):
    depth = attenuation()
    pixels = 500 + (3000 * np.exp(-depth) if response == "LIN" else 3000 - 900 * depth)
    pixels = pixels if high_is_air else 4095 - pixels
    pixels[np.add(*np.ogrid[:60, :80]) < 14] = corners
    return carestream(
        36,
        pixels=pixels,
        PixelIntensityRelationship=response,
        PixelIntensityRelationshipSign=sign,
        PhotometricInterpretation=photometric,
        PresentationLUTShape="INVERSE" if photometric == "MONOCHROME1" else "IDENTITY",
    )


@pytest.mark.parametrize("response", ["LIN", "LOG"])
@pytest.mark.parametrize(
    ("high_is_air", "photometric", "sign"),
    [
        (True, "MONOCHROME1", 1),
        (False, "MONOCHROME2", -1),
        # Only the sign is wrong.
        (True, "MONOCHROME1", -1),
        (False, "MONOCHROME2", 1),
    ],
)
def test_a_sensors_image_has_white_metal_and_black_air(response, high_is_air, photometric, sign):
    image = sensor(response, high_is_air, photometric, sign)
    levels = np.asarray(draw_film(Mounted(film_of(image)), [image]))
    assert levels.shape == (60, 80)  # not the icon's
    assert levels[AIR] < 3 and 90 < levels[BONE] < 160 < levels[TOOTH] < 252 < levels[METAL]
    assert np.array_equal(levels, render(data_of(image)))
    other_corners = sensor(response, high_is_air, photometric, sign, corners=4095)
    assert np.array_equal(levels[14:], np.asarray(render(data_of(other_corners)))[14:])

    with open_frames(data_of(image)) as frames:
        viewed = read_samples(frames.decode(0), FrameAttributes(frames.item, 0))
    curve = viewed.voi.curve or (0, 1)
    shares = viewed.voi.window.brightness(viewed.values.astype(float))
    brightness = np.interp(shares, np.linspace(0, 1, len(curve)), curve)
    assert np.abs(255 * (1 - brightness if viewed.inverse else brightness) - levels).max() < 1.5
    assert viewed.stated == ()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("photometric", ["MONOCHROME1", "MONOCHROME2"])
def test_neither_the_sign_nor_the_picture_changes_the_polarity(photometric, sign):
    for high_is_air in (True, False):
        levels = np.asarray(render(data_of(sensor("LIN", high_is_air, photometric, sign))))
        assert (levels[AIR] > levels[METAL]) == (high_is_air == (photometric == "MONOCHROME2"))


def test_a_film_is_turned_clockwise_and_then_fits():
    image = intra_oral([18], (40, 20))
    picture = draw_film(Mounted(film_of(image), 1), [image], fit=(100, 20))
    assert picture.size == (10, 20)
    assert np.unravel_index(np.argmax(picture), (20, 10)) == (0, 9)


def test_the_newest_film_lies_at_its_place_and_a_missing_one_is_marked():
    new, old, gone = (intra_oral([18], pixels=np.full((31, 41), n)) for n in (3212, 803, 0))
    stacks = {"00": (Mounted(film_of(new)), Mounted(film_of(old))), "14": (Mounted(film_of(gone)),)}
    picture = draw_mount(Mount(LAYOUT, stacks), [new, old], width=945)
    assert picture.width == 945
    assert picture.getpixel((100, 130)) == (200, 200, 200)
    assert picture.getpixel((100, 330)) == (38, 38, 38)
    rows, columns = np.nonzero((np.asarray(picture) == (255, 176, 84)).all(axis=-1))
    assert rows.min() > picture.height * 0.45 and columns.min() > picture.width * 0.75
    with pytest.raises(FilmroomError, match="from 64 to 8,192"):
        draw_mount(Mount(LAYOUT), [], width=100_000)


def test_no_label_covers_a_film():
    for layout in all_layouts():
        display = roomy_display_of(Mount(layout), "palmer", "Heading")
        for one, other in combinations([each.rect for each in display.boxes + display.texts], 2):
            shared = (
                min(one[n] + one[n + 2], other[n] + other[n + 2]) - max(one[n], other[n])
                for n in (0, 1)
            )
            assert min(shared) < 1e-9, layout.name


def test_the_pdf_names_the_patient_and_the_date(monkeypatch):
    monkeypatch.setattr(mounts, "_LONGER_SIDE", 378)
    image = intra_oral([18], pixels=np.full((31, 41), 803), PatientName="<b>Zoë^&amp;")
    pdf = mounts.mount_pdf(Mount(LAYOUT, {"00": (Mounted(film_of(image)),)}), [image])
    [page] = PdfReader(BytesIO(pdf)).pages
    assert "<b>Zoë, &amp; · ID D1 · born 14 Feb 1980 · taken 5 Mar 2024" in page.extract_text()
    assert "DL-S001A" in page.extract_text()
    assert page.mediabox.width > page.mediabox.height
    picture = page.images[0].image.convert("L")
    assert (picture.getpixel((40, 52)), picture.getpixel((1, 1))) == (50, 255)
