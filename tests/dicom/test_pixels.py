from dataclasses import replace
from io import BytesIO

import imagecodecs
import libjpeg
import numpy as np
import openjpeg
import pydicom
import pytest
from pydicom.encaps import encapsulate, get_frame
from pydicom.pixels import pack_bits, pixel_array
from pydicom.uid import JPEG2000, MPEG2MPML, HTJ2KLossless
from support.peers import SHARED, dcmtk
from support.pixels import bundled, data_of, decoded, image_of, noise
from support.samples import save

from filmroom.dicom import uids
from filmroom.dicom.pixels import open_frames
from filmroom.errors import FilmroomError, InvalidDataError, LimitError, NotFoundError
from filmroom.limits import Limits

EXACT = """CT_small ExplVR_BigEnd MR_small_bigendian MR_small_RLE MR_small_jp2klossless
MR_small_jpeg_ls_lossless MR_small_padded 693_J2KI GDCMJ2K_TextGBR J2K_pixelrep_mismatch JPEG2000
JPEGLSNearLossless_16 SC_rgb_jls_lossy_line SC_rgb_jls_lossy_sample SC_rgb_jpeg_gdcm
SC_rgb_rle_16bit_2frame SC_rgb_rle_32bit SC_rgb_small_odd_big_endian SC_ybr_full_422_uncompressed
image_dfl liver_1frame liver_expb_1frame rtdose rtdose_expb rtdose_rle"""
DCT = """JPGExtended SC_jpeg_no_color_transform SC_rgb_dcmtk_+eb+cr SC_rgb_dcmtk_+eb+cy+np
SC_rgb_jpeg_app14_dcmd SC_rgb_small_odd_jpeg examples_ybr_color"""


def compressed(frames, syntax, streams, **encapsulation):
    return image_of(frames, syntax=syntax, PixelData=encapsulate(streams, **encapsulation))


# Two correct DCT decoders may round differently.
@pytest.mark.parametrize(
    ("name", "tolerance"), [(n, 0) for n in EXACT.split()] + [(n, 1) for n in DCT.split()]
)
def test_decodes_as_pydicom_and_pylibjpeg_do(name, tolerance):
    dataset = pydicom.dcmread(bundled(name))
    is_rle = dataset.file_meta.TransferSyntaxUID == uids.RLE_LOSSLESS
    expected = pixel_array(dataset, raw=True, decoding_plugin="pydicom" if is_rle else "pylibjpeg")
    found = decoded(data_of(bundled(name))).reshape(expected.shape)
    assert np.abs(found.astype(np.int64) - expected).max() <= tolerance


@pytest.mark.needs("dcmtk")
@pytest.mark.parametrize(
    "command",
    [
        "dcmcjpeg +e1",
        "dcmcjpeg +el +sv 6",
        "dcmcjpls +in",
        "dcmcjpls +il",
        "dcmcrle",
        "dcmconv +tb",
    ],
)
@pytest.mark.parametrize(
    ("shape", "dtype", "bits", "photometric"),
    [
        ((3, 41, 37), "i2", 12, "MONOCHROME2"),
        ((3, 41, 37, 3), "u1", 8, "RGB"),
        ((1, 41, 37, 3), "u1", 8, "YBR_FULL"),
    ],
)
def test_decodes_what_dcmtk_encodes(tmp_path, command, shape, dtype, bits, photometric):
    frames = noise(shape, dtype, bits) // 16
    instance = image_of(frames, BitsStored=bits, PhotometricInterpretation=photometric)
    dcmtk(*command.split(), save(instance, tmp_path / "plain"), tmp_path / "coded")
    assert np.array_equal(decoded(data_of(tmp_path / "coded")), frames)


@pytest.mark.needs("dcmtk")
def test_reads_32_bit_big_endian_cells_as_dcmtk_writes_them(tmp_path):
    dcmtk("dcmconv", "+tb", bundled("rtdose"), tmp_path / "big")
    assert np.array_equal(decoded(data_of(tmp_path / "big")), pixel_array(bundled("rtdose")))


@pytest.mark.needs("shared")
def test_two_lossless_codings_of_a_radiograph_agree():
    jpeg, jpeg_ls = (SHARED / "radiographs" / f"RG2_{name}.dcm" for name in ("JPLL", "JLSL"))
    assert np.array_equal(decoded(data_of(jpeg)), decoded(data_of(jpeg_ls)))


def test_decodes_high_throughput_jpeg_2000():
    frames = noise((1, 70, 90), "u2", 16)
    stream = imagecodecs.htj2k_encode(frames[0], reversible=True)
    assert np.array_equal(decoded(data_of(compressed(frames, HTJ2KLossless, [stream]))), frames)


def test_pylibjpeg_is_never_used(monkeypatch):
    def forbidden(*_, **__):
        pytest.fail("pylibjpeg was called")

    for module in (libjpeg, openjpeg):
        monkeypatch.setattr(module, "decode", forbidden)
        monkeypatch.setattr(module, "decode_pixel_data", forbidden)
    expected = decoded(data_of(bundled("MR_small")))
    for name in ("MR_small_jp2klossless", "MR_small_jpeg_ls_lossless"):
        assert np.array_equal(decoded(data_of(bundled(name))), expected)


@pytest.mark.parametrize("has_bot", [True, False])
@pytest.mark.parametrize("fragments", [1, 3])
def test_finds_each_frame_among_the_fragments(has_bot, fragments):
    frames = noise((4, 40, 40), "u1", 8)
    streams = [openjpeg.encode(frame) for frame in frames]
    streams = [stream + bytes(len(stream) % 2) for stream in streams]
    instance = compressed(frames, JPEG2000, streams, has_bot=has_bot, fragments_per_frame=fragments)
    with open_frames(data_of(instance)) as found:
        assert [found.stored(index) for index in range(4)] == streams
        assert found.stored_syntax == JPEG2000


class CountingFile(BytesIO):
    bytes_read = 0

    def read(self, size=-1):
        content = super().read(size)
        self.bytes_read += len(content)
        return content


@pytest.mark.parametrize("syntax", [uids.EXPLICIT_LITTLE, uids.RLE_LOSSLESS])
def test_one_frame_is_read_without_the_others(syntax):
    frames = noise((20, 100, 100), "u1", 8)
    instance = image_of(frames)
    if syntax == uids.RLE_LOSSLESS:
        instance.compress(syntax, encoding_plugin="pydicom")
    data = data_of(instance)
    file = CountingFile(data.file.getvalue())
    with open_frames(replace(data, file=file)) as found:
        assert np.array_equal(found.decode(17).values(), frames[17])
    assert file.bytes_read < 1.5 * frames[17].nbytes


def test_1_bit_frames_start_on_a_byte():
    frames = noise((3, 5, 5), "u1", 1)
    data = data_of(image_of(frames, BitsAllocated=1, BitsStored=1, PixelData=pack_bits(frames)))
    with open_frames(data) as found:
        assert [found.stored(i) for i in range(3)] == [pack_bits(f, pad=False) for f in frames]
    assert np.array_equal(decoded(data), frames)


@pytest.mark.parametrize(
    ("big", "little"),
    [("MR_small_bigendian", "MR_small"), ("SC_rgb_small_odd_big_endian", "SC_rgb_small_odd")],
)
def test_big_endian_frames_come_out_little_endian(big, little):
    with open_frames(data_of(bundled(big))) as found:
        assert found.stored(0) == pixel_array(bundled(little)).tobytes()
        assert found.stored_syntax == uids.EXPLICIT_LITTLE


def test_spare_bits_are_not_part_of_the_value():
    cells = np.array([[[0x8FFF, 0x0801, 0xF001]]], "u2")
    assert decoded(data_of(image_of(cells, BitsStored=12))).tolist() == [[[4095, 2049, 1]]]
    signed = image_of(cells.view("i2"), BitsStored=12)
    assert decoded(data_of(signed)).tolist() == [[[-1, -2047, 1]]]
    high = image_of(cells, BitsStored=12, HighBit=15)
    assert decoded(data_of(high)).tolist() == [[[0x8FF, 0x080, 0xF00]]]


@pytest.mark.parametrize("name", ["JPGExtended", "JPEG2000", "MR_small_jpeg_ls_lossless"])
def test_the_pixel_limit_holds_for_the_header_and_for_the_stream(name):
    limits = Limits(max_frame_pixels=100)
    dataset = pydicom.dcmread(bundled(name))
    with pytest.raises(LimitError, match="max_frame_pixels"):
        decoded(data_of(dataset), limits=limits)
    dataset.Rows = dataset.Columns = 8
    with pytest.raises(LimitError, match="max_frame_pixels"):
        decoded(data_of(dataset), limits=limits)
    with pytest.raises(InvalidDataError, match="but the data set says"):
        decoded(data_of(dataset))


@pytest.mark.parametrize(
    "name",
    ["JPGExtended", "SC_rgb_jpeg_gdcm", "JPEG2000", "MR_small_jpeg_ls_lossless", "MR_small_RLE"],
)
def test_half_a_stream_is_an_error(name):
    dataset = pydicom.dcmread(bundled(name))
    stream = get_frame(dataset.PixelData, 0, number_of_frames=1)
    dataset.PixelData = encapsulate([stream[: len(stream) // 2]])
    with pytest.raises(InvalidDataError):
        decoded(data_of(dataset))


def test_says_why_a_frame_cannot_be_had():
    frames = noise((2, 4, 4), "u1", 8)
    with open_frames(data_of(image_of(frames, NumberOfFrames=3))) as found:
        with pytest.raises(InvalidDataError, match="ends before frame 3"):
            found.decode(2)
        with pytest.raises(NotFoundError, match="no frame 4"):
            found.decode(3)
    with pytest.raises(FilmroomError, match=r"MPEG2.* cannot be decoded"):
        decoded(data_of(compressed(frames[:1], MPEG2MPML, [b"film"])))
