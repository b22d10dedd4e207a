import struct
from io import BytesIO

import numpy as np
import pydicom
import pytest
from PIL import Image
from pydicom.pixels import apply_color_lut, pixel_array
from support.peers import PYDICOM_FILES, SHARED
from support.pixels import bundled, data_of, image_of, item

from filmroom.errors import FilmroomError, InvalidDataError, LimitError, NotFoundError
from filmroom.imaging import Window, encode_picture, render
from filmroom.limits import Limits


def shown(values, dtype="i2", *, window=None, **keywords):
    """The picture of a row of values."""
    instance = image_of(np.array([[values]], dtype), **keywords)
    return np.asarray(render(data_of(instance), window=window))[0].tolist()


def lut(descriptor, entries, dtype="<u2"):
    table = item()
    table.add_new("LUTDescriptor", "US", descriptor)
    table.add_new("LUTData", "OW", np.array(entries, dtype).tobytes())
    return [table]


@pytest.mark.parametrize(
    ("window", "values", "expected"),
    [
        (Window(2048, 4096), [0, 2047, 2048, 4095], [0, 127, 128, 255]),
        (Window(2048, 1), [2047, 2048], [0, 255]),
        (Window(0, 4), [-2, -1, 0, 1, 2], [0, 85, 170, 255, 255]),
        (Window(0, 4, "LINEAR_EXACT"), [-2, -1, 0, 1, 2], [0, 64, 128, 191, 255]),
        (Window(0, 4, "SIGMOID"), [-30000, -1, 1, 30000], [0, 69, 186, 255]),
    ],
)
def test_window_functions_given_or_stored(window, values, expected):
    assert shown(values, window=window, WindowCenter=9, WindowWidth=9) == expected
    stored = {"WindowCenter": window.center, "WindowWidth": window.width}
    assert shown(values, VOILUTFunction=str(window.function), **stored) == expected


@pytest.mark.parametrize("arguments", [(0, 0), (0, -5), (float("nan"), 5), (0, 5, "CUBIC")])
def test_an_impossible_window_is_refused(arguments):
    with pytest.raises(FilmroomError, match="window"):
        Window(*arguments)


@pytest.mark.parametrize(
    ("photometric", "shape", "expected"),
    [
        ("MONOCHROME2", None, [0, 255]),
        ("MONOCHROME2", "INVERSE", [255, 0]),
        ("MONOCHROME1", None, [255, 0]),
        ("MONOCHROME1", "INVERSE", [255, 0]),
        ("MONOCHROME1", "IDENTITY", [255, 0]),
    ],
)
def test_inverts_once(photometric, shape, expected):
    keywords = {"PhotometricInterpretation": photometric, "PresentationLUTShape": shape}
    assert shown([0, 9], **keywords) == expected


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"WindowCenter": 100, "WindowWidth": 0},
        {"WindowCenter": 30000, "WindowWidth": 10},
        {"raw": {"WindowCenter": b"auto", "WindowWidth": b"NaN"}},
        {"VOILUTSequence": lut([256, 0, 16], [1, 2])},
    ],
)
def test_the_histogram_stands_in_for_a_missing_or_unusable_window(keywords):
    assert shown([100, 120, 200], **keywords) == [0, 51, 255]


def test_the_histogram_ignores_padding_and_stray_pixels():
    instance = image_of(np.array([[[-2000, -1990, 100, 120, 200]]], "i2"))
    instance.add_new("PixelPaddingValue", "US", 65536 - 2000)
    instance.add_new("PixelPaddingRangeLimit", "SS", -1990)
    assert np.asarray(render(data_of(instance))).tolist() == [[0, 0, 0, 51, 255]]
    assert shown([100, 120, 200] * 1000 + [30000])[:3] == [0, 51, 255]


def test_a_flat_image_without_a_window_is_grey():
    assert shown([7, 7]) == [128, 128]


def test_voi_lut_follows_the_rescale_and_comes_before_the_window():
    keywords = {"RescaleSlope": 1, "RescaleIntercept": -10, "WindowCenter": 0, "WindowWidth": 99}
    table = lut([3, 65535, 12], [0, 819, 4095])
    assert shown([0, 9, 10, 11, 50], "u2", VOILUTSequence=table, **keywords) == [0, 0, 51, 255, 255]


@pytest.mark.parametrize("dtype", ["u1", "<u2"])
def test_8_bit_lut_entries_packed_or_not(dtype):
    table = lut([4, 0, 8], [0, 10, 20, 250], dtype)
    assert shown([0, 1, 2, 3], VOILUTSequence=table) == [0, 10, 20, 250]


def test_each_frame_uses_its_functional_groups():
    def voi(center):
        return [item(WindowCenter=center, WindowWidth=10, VOILUTFunction="LINEAR_EXACT")]

    rescale = [item(RescaleSlope=2, RescaleIntercept=-100)]
    instance = image_of(
        np.array([[[50, 51]]] * 2, "u2"),
        SharedFunctionalGroupsSequence=[
            item(PixelValueTransformationSequence=rescale, FrameVOILUTSequence=voi(5))
        ],
        PerFrameFunctionalGroupsSequence=[item(), item(FrameVOILUTSequence=voi(-3))],
    )
    pictures = [np.asarray(render(data_of(instance), frame=i)).tolist() for i in range(2)]
    assert pictures == [[[0, 51]], [[204, 255]]]


@pytest.mark.parametrize(("dtype", "prefix"), [("f4", "Float"), ("f8", "DoubleFloat")])
def test_float_pixels(dtype, prefix):
    values = [0.001, 0.0012, 0.002, np.nan, np.inf]
    keywords = {"PixelData": None, f"{prefix}PixelData": np.array(values, dtype).tobytes()}
    assert shown(values, dtype, **keywords) == [0, 51, 255, 0, 255]


@pytest.mark.parametrize("name", ["hotiron", "pet", "spring", "summer", "fall", "winter"])
def test_the_standards_palettes_match_pydicom(name):
    palette = pydicom.dcmread(PYDICOM_FILES / "palettes" / f"{name}.dcm")
    indices = np.arange(256, dtype="u1").reshape(1, 16, 16)
    instance = image_of(indices, PhotometricInterpretation="PALETTE COLOR")
    instance.update(palette[0x00281101:0x00281224])
    assert np.array_equal(render(data_of(instance)), apply_color_lut(indices[0], palette))


def test_a_segmented_palette_with_an_indirect_segment():
    # Discrete 0; linear to 20 in 2 steps; discrete 100; then the segment at byte 6 again.
    segments = struct.pack("<13H", 0, 1, 0, 1, 2, 20 * 257, 0, 1, 100 * 257, 2, 1, 6, 0)
    instance = image_of(np.array([[range(6)]], "u1"), PhotometricInterpretation="PALETTE COLOR")
    for colour in ("Red", "Green", "Blue"):
        instance.add_new(f"{colour}PaletteColorLookupTableDescriptor", "US", [6, 0, 16])
        instance.add_new(f"Segmented{colour}PaletteColorLookupTableData", "OW", segments)
    assert np.asarray(render(data_of(instance)))[0, :, 1].tolist() == [0, 10, 20, 100, 60, 20]


def test_native_subsampled_colour_matches_pydicom():
    path = bundled("SC_ybr_full_422_uncompressed")
    assert np.abs(np.asarray(render(data_of(path)), int) - pixel_array(path)).max() <= 1


@pytest.mark.parametrize(
    ("keywords", "fit", "size"),
    [
        ({}, (50, 50), (50, 25)),
        ({}, (900, 900), (200, 100)),
        ({"PixelSpacing": [2, 1]}, None, (200, 100)),
        ({"PixelSpacing": [2, 1]}, (50, 50), (50, 50)),
        ({"ImagerPixelSpacing": [1, 2]}, (100, 100), (100, 25)),
        ({"PixelAspectRatio": [4, 1]}, (100, 100), (50, 100)),
        ({"PixelSpacing": [0, 0]}, (50, 50), (50, 25)),
    ],
)
def test_fits_in_true_proportion(keywords, fit, size):
    instance = image_of(np.zeros((1, 100, 200), "u1"), **keywords)
    assert render(data_of(instance), fit=fit).size == size


@pytest.mark.needs("shared")
def test_the_panoramic_has_contrast_without_a_window():
    picture = render(data_of(SHARED / "radiographs" / "panoramic.dcm"), fit=(256, 256))
    assert picture.size == (256, 204)
    assert np.ptp(np.percentile(picture, [5, 95])) > 128


def test_failures_name_their_cause():
    for frame in (-1, 1):
        with pytest.raises(NotFoundError, match="no frame"):
            render(data_of(bundled("CT_small")), frame=frame)
    with pytest.raises(NotFoundError, match="no image"):
        render(data_of(bundled("test-SR")))
    with pytest.raises(LimitError, match="max_frame_pixels"):
        render(data_of(bundled("CT_small")), limits=Limits(max_frame_pixels=9))
    with pytest.raises(InvalidDataError, match="Modality LUT"):
        shown([1, 2], ModalityLUTSequence=lut([256, 0, 16], [1, 2]))
    with pytest.raises(InvalidDataError, match="red palette"):
        shown([1, 2], PhotometricInterpretation="PALETTE COLOR")
    with pytest.raises(FilmroomError, match="HSV"):
        shown([[1, 2, 3]], "u1", PhotometricInterpretation="HSV")


def test_encodes_pictures():
    picture = render(data_of(bundled("CT_small")))
    assert np.array_equal(Image.open(BytesIO(encode_picture(picture, "png"))), picture)
    jpeg = encode_picture(picture, "jpeg")
    assert np.abs(np.asarray(Image.open(BytesIO(jpeg)), int) - np.asarray(picture)).mean() < 3
    assert len(encode_picture(picture, "jpeg", quality=20)) < len(jpeg)


def test_a_window_from_the_histogram_ends_at_its_percentiles():
    dice = np.random.default_rng(1)
    for size in (1, 2, 61, 1000, 50_000):
        noise = dice.normal(size=size)
        # The last has its least values exactly where a sample would look.
        for values in (
            noise,
            np.sort(noise),
            noise.round() + 9,
            noise - 9 * (np.arange(size) % 61 == 0),
        ):
            low, high = np.percentile(values, [0.1, 99.9])
            window = Window.from_histogram(values)
            assert (window.center, window.width) == pytest.approx(
                ((low + high) / 2, high - low or 1)
            )
