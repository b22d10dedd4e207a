import struct
import tracemalloc
from io import BytesIO

import imagecodecs
import numpy as np
import pytest
from pydicom import dcmread, uid
from pydicom.encaps import encapsulate, generate_frames
from support.deid import clean_bytes
from support.samples import file_bytes, make_instance, save

from filmroom.deid import Deidentifier, UncleanableError
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.part10 import read_file

PIXELS = np.random.default_rng(3).integers(0, 256, (16, 16), np.uint8)


def segment(marker, body):
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def in_jpeg(stream):
    exif = segment(0xE1, b"Exif\0\0QZJ \xff\xd8\xff\xd9QZJ")
    return stream[:2] + exif + stream[2:-2] + segment(0xFE, b"QZJ") + stream[-2:] + b"QZJ"


def in_jpeg_ls(stream):
    """CharLS takes no segment after the scan."""
    frame = stream.index(b"\xff\xf7")
    return stream[:frame] + segment(0xFE, b"QZJ") + stream[frame:] + b"QZJ"


def in_jpeg_2000(stream):
    tile = stream.index(b"\xff\x90\0\x0a")
    return stream[:tile] + segment(0x64, b"\0\1QZJ") + stream[tile:] + b"QZJ"


def in_jp2(stream):
    box = stream.index(b"jp2c") - 4
    return stream[:box] + struct.pack(">I", 12) + b"xml QZJ " + stream[box:]


def image_of(syntax, streams, fragments=1, frames=2):
    pixels = encapsulate(streams, fragments)
    return file_bytes(make_instance(syntax, PixelData=pixels, NumberOfFrames=frames))


@pytest.mark.parametrize("fragments", [1, 23])
@pytest.mark.parametrize(
    ("syntax", "codec", "how", "mark"),
    [
        (uid.JPEGBaseline8Bit, "jpeg8", {}, in_jpeg),
        (uid.JPEGLSLossless, "jpegls", {}, in_jpeg_ls),
        (uid.JPEG2000Lossless, "jpeg2k", {"codecformat": "j2k"}, in_jpeg_2000),
        (uid.JPEG2000Lossless, "jpeg2k", {"codecformat": "jp2"}, in_jp2),
    ],
)
def test_metadata_goes_and_pixels_stay(syntax, codec, how, mark, fragments):
    stream = bytes(getattr(imagecodecs, f"{codec}_encode")(PIXELS, **how))
    decode = getattr(imagecodecs, f"{codec}_decode")
    cleaned = dcmread(BytesIO(clean_bytes(image_of(syntax, [mark(stream)] * 2, fragments))))
    frames = list(generate_frames(cleaned.PixelData, number_of_frames=2))
    assert len(frames) == 2
    for frame in frames:
        assert b"QZJ" not in frame
        assert (decode(frame) == decode(stream)).all()


def test_frames_that_cannot_be_told_from_a_trailer_are_not_blanked():
    stream = bytes(imagecodecs.jpeg8_encode(PIXELS))
    with pytest.raises(UncleanableError, match="encoding"):
        clean_bytes(image_of(uid.JPEGBaseline8Bit, [stream * 2]))


def test_streams_that_are_not_in_fragments_cannot_be_cleaned():
    stream = in_jpeg(bytes(imagecodecs.jpeg8_encode(PIXELS)))
    plain = file_bytes(make_instance(PixelData=encapsulate([stream])))
    file = read_file(BytesIO(plain))
    mislabelled = EncodedDataSet.from_bytes(b"".join(file.data.chunks()), uid.JPEGBaseline8Bit)
    with pytest.raises(UncleanableError, match="encoding"), Deidentifier().open(mislabelled):
        pass


def test_pixels_are_not_blanked_for_want_of_a_frame_count():
    with pytest.raises(UncleanableError, match="encoding"):
        clean_bytes(image_of(uid.JPEGBaseline8Bit, [b"no stream"], frames=0))


def test_pixels_are_streamed(tmp_path):
    path = save(make_instance(PixelData=bytes(24 << 20)), tmp_path / "large.dcm")
    clean_bytes(file_bytes(make_instance()))  # loads the tables
    tracemalloc.start()
    with path.open("rb") as file, Deidentifier().open(read_file(file).data) as cleaned:
        length = sum(map(len, cleaned.chunks()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < length / 3
