import errno
import struct

import numpy as np
import pytest
from pydicom.dataelem import DataElement
from support.films import centres, flat, image_of, pixel_item, printing, stored
from support.peers import dcmtk

from filmroom.capture.attributes import item
from filmroom.dicom import uids
from filmroom.scp.printer import films
from filmroom.scp.server import listen


@pytest.fixture
def printer(archive):
    with listen(archive) as listener:
        yield listener


def problems(archive):
    return " ".join(text for entry in archive.connections.latest() for text in entry.problems)


def sheets(archive, columns=1, rows=1):
    return [centres(image_of(archive, film).pixel_array, columns, rows) for film in stored(archive)]


DCMTK_SETTINGS = """
[[GENERAL]]
[DATABASE]
Directory = {folder}
[PRINT]
Directory = {folder}
MinPrintResolution = 64\\64
[NETWORK]
aetitle = DCMTK
[[COMMUNICATION]]
[FILMROOM]
Type = PRINTER
Hostname = 127.0.0.1
Port = {port}
Aetitle = FILMROOM
DisplayFormat = 2,2
FilmSizeID = 8INX10IN
Supports12Bit = true
SupportsPresentationLUT = true
PresentationLUTinFilmSession = false
SupportsAnnotation = true
Annotation = 1\\TEXT
"""


@pytest.mark.needs("dcmtk")
def test_dcmprscu_gets_the_right_pixels_into_the_right_boxes(archive, printer, tmp_path):
    settings = tmp_path / "print.cfg"
    settings.write_text(DCMTK_SETTINGS.format(folder=tmp_path, port=printer.port))
    sources = [np.random.default_rng(n).integers(0, 4096, (400, 398), np.uint16) for n in range(3)]
    for number, pixels in enumerate(sources):
        image = pixel_item(pixels, 12, SOPClassUID="1.2.840.10008.5.1.4.1.1.7", Modality="OT")
        image.update({f"{what}InstanceUID": f"1.{number}" for what in ("SOP", "Series", "Study")})
        image.PatientName = "Sample"
        image.save_as(tmp_path / f"{number}.dcm", implicit_vr=True)
    common = ("-c", settings, "-p", "FILMROOM")
    options = ("--layout", 2, 2, "--filmsize", "8INX10IN", "--identity", "--empty-image", "WHITE")
    text = ("--annotation", "Sample Rex", "-pd", "-pn", "-pl", "--magnification", "REPLICATE")
    dcmtk("dcmpsprt", *common, *options, *text, *(tmp_path / f"{n}.dcm" for n in range(3)))
    output = dcmtk("dcmprscu", *common, *tmp_path.glob("SP_*.dcm")).stdout
    assert "E:" not in output and not problems(archive)

    (film,) = stored(archive)
    assert film.label.annotations == ["Sample Rex"] and not film.label.unfinished
    sheet = image_of(archive, film).pixel_array
    per_mm = 398 / 99.6 * 2
    for number, source in enumerate(sources):
        left = round((1 + number % 2 * 101.6) * per_mm)
        top = round((number // 2 * 120 + 60) * per_mm - 400)
        assert np.array_equal(
            sheet[top : top + 800, left : left + 796], source.repeat(2, 0).repeat(2, 1)
        )
    assert centres(sheet, 2, 2)[3] == 4095


def test_a_trudr_station(archive, printer):
    with printing(printer, uids.ANNOTATION_BOX, syntax=uids.EXPLICIT_LITTLE) as device:
        rescale = {"RescaleIntercept": 200, "RescaleSlope": "7.326007E-1", "RescaleType": "OD"}
        assert device.create(uids.FILM_SESSION, "1.1", FilmSessionLabel="Hips", **rescale) == 0
        assert (device.answer.NumberOfCopies, device.answer.FilmSessionLabel) == (1, "Hips")
        device.film("STANDARD\\1,2", FilmSizeID="8IN X 10IN", Trim="ON")
        answer = device.answer
        assert (answer.FilmSizeID, answer.Trim, answer.MaxDensity) == ("8INX10IN", "YES", 300)
        image = pixel_item(flat(1000, np.uint16), 12)
        words = list(struct.unpack("<6H", b"MONOCHROME1 "))
        image["PhotometricInterpretation"] = DataElement("PhotometricInterpretation", "US", words)
        assert device.fill(2, image) == 0
        uid = answer.ReferencedBasicAnnotationBoxSequence[0].ReferencedSOPInstanceUID
        text = {"SpecificCharacterSet": "ISO_IR 144", "TextString": "Шарик"}
        assert device.set(uids.ANNOTATION_BOX, uid, AnnotationPosition=1, **text) == 0
        assert device.print() == 0
        (film,) = stored(archive)
        assert device.delete(uids.FILM_SESSION, "1.1") == 0
    assert sheets(archive, 1, 2) == [[0, 3095]]
    assert (film.label.title, film.label.annotations, film.label.notes) == ("Hips", ["Шарик"], [])
    assert not problems(archive)


def test_a_device_without_uids_that_creates_the_printer(archive, printer):
    with printing(printer) as device:
        assert device.create(uids.PRINTER, None) == 0 and device.answer.PrinterStatus == "NORMAL"
        _, asked = device.association.send_n_get(
            [0x21100010], uids.PRINTER, uids.PRINTER_INSTANCE, meta_uid=device.meta
        )
        assert asked == item(PrinterStatus="NORMAL")
        assert device.create(uids.FILM_SESSION, None) == 0
        device.film("STANDARD\\2,1", uid=None)
        session = device.answer.ReferencedFilmSessionSequence[0].ReferencedSOPInstanceUID
        # It also gives every image the first position.
        assert [device.fill(n, flat(50 * n), ImageBoxPosition=1) for n in (1, 2)] == [0, 0]
        assert device.print(session, uids.FILM_SESSION) == 0
    assert sheets(archive, 2) == [[50, 100]]


def test_requests_that_name_no_instance(archive, printer, monkeypatch):
    def anonymous(primitive, context_id):
        primitive.RequestedSOPInstanceUID = None
        send(primitive, context_id)

    with printing(printer, uids.ANNOTATION_BOX) as device:
        send = device.association.dimse.send_msg
        monkeypatch.setattr(device.association.dimse, "send_msg", anonymous)
        assert device.create(uids.FILM_SESSION, None) == 0
        device.film("ROW\\2", uid=None)
        assert [device.fill(2, flat(20)), device.fill(1, flat(10))] == [0, 0]
        assert device.set(uids.ANNOTATION_BOX, "9.9", TextString="Rex") == 0
        device.film("ROW\\2", uid=None)
        unplaced = [device.fill(1, flat(value), ImageBoxPosition=None) for value in (30, 40, 50)]
        assert unplaced == [0, 0, 0x0106]
        assert [device.print("9.9"), device.print("9.9")] == [0, 0]
        assert device.delete(uids.FILM_SESSION, "9.9") == 0
    assert sheets(archive, 2) == [[10, 20], [30, 40]]
    assert [film.label.annotations for film in stored(archive)] == [["Rex"], []]


def test_a_session_prints_each_film_once_and_a_box_can_be_used_again(archive, printer):
    with printing(printer) as device:
        device.create(uids.FILM_SESSION, "1.1")
        for number in (2, 3):
            device.film("ROW\\2", uid=f"1.{number}")
            device.fill(1, flat(10 * number))
        assert [device.print("1.1", uids.FILM_SESSION), device.print("1.3")] == [0, 0]
        assert [device.fill(1, None), device.fill(2, flat(40)), device.print("1.3")] == [0, 0, 0]
    assert sheets(archive, 2) == [[20, 0], [30, 0], [0, 40]]


@pytest.mark.parametrize("singly", [False, True])
def test_colour(archive, printer, singly):
    members = (uids.FILM_SESSION, uids.FILM_BOX, uids.COLOUR_IMAGE_BOX) if singly else ()
    pixels = np.full((4, 6, 3), (200, 100, 50), np.uint8)
    planes = {"PlanarConfiguration": 1, "PixelData": pixels.transpose(2, 0, 1).tobytes()}
    with printing(printer, *members, meta=None if singly else uids.COLOUR_PRINT_META) as device:
        device.film("COL\\2")
        assert device.boxes[0].ReferencedSOPClassUID == uids.COLOUR_IMAGE_BOX
        device.fill(1, pixel_item(pixels, **planes))
        device.fill(2, pixel_item(pixels, PlanarConfiguration=0), Polarity="REVERSE")
        assert device.print() == 0
    assert sheets(archive, 1, 2) == [[[200, 100, 50], [55, 155, 205]]]


@pytest.mark.parametrize("syntax", [uids.IMPLICIT_LITTLE, uids.EXPLICIT_LITTLE])
def test_the_nearest_presentation_lut_counts(archive, printer, syntax):
    def lut(uid):
        reference = item(ReferencedSOPClassUID=uids.PRESENTATION_LUT, ReferencedSOPInstanceUID=uid)
        return {"ReferencedPresentationLUTSequence": [reference]}

    table = item(LUTDescriptor=[256, 0, 16])
    table.add_new("LUTData", "US", [n * n for n in range(256)])
    with printing(printer, uids.PRESENTATION_LUT, syntax=syntax) as device:
        assert device.create(uids.PRESENTATION_LUT, "2.1", PresentationLUTShape="INVERSE") == 0
        assert device.create(uids.PRESENTATION_LUT, "2.2", PresentationLUTSequence=[table]) == 0
        assert device.create(uids.PRESENTATION_LUT, "2.3", PresentationLUTShape="IDENTITY") == 0
        assert device.create(uids.PRESENTATION_LUT, "2.4", PresentationLUTShape="ODD") == 0x0106
        device.create(uids.FILM_SESSION, "1.1", **lut("2.1"))
        device.film("ROW\\2")
        device.fill(1, flat(100))
        device.fill(2, flat(100), **lut("2.2"))
        device.print()
        assert device.set(uids.FILM_BOX, "1.2", **lut("2.4")) == 0x0106
        device.set(uids.FILM_BOX, "1.2", **lut("2.3"))
        device.print()
    assert sheets(archive, 2) == [[155 * 257, 10_000], [100 * 257, 10_000]]


def test_statuses(archive, printer, monkeypatch):
    monkeypatch.setattr(films, "MAX_FILMS", 1)
    with printing(printer) as device:
        device.create(uids.FILM_SESSION, "1.1")
        assert device.print("1.1", uids.FILM_SESSION) == 0xC600
        device.film()
        assert device.create(uids.FILM_BOX, "1.3") == 0x0213
        assert [device.print(), device.print("1.1", uids.FILM_SESSION)] == [0xB603, 0xB602]
        assert [device.print("9.9"), device.print(action=2)] == [0x0112, 0x0123]
        assert device.set(uids.GREY_IMAGE_BOX, "9.9", ImageBoxPosition=1) == 0x0112
        assert device.fill(1, pixel_item(flat(1), Rows=9)) == 0x0106
        wishes = {"": 0xB604, "DECIMATE": 0xB60A, "CROP": 0xB609, "FAIL": 0xC603}
        for wish, code in wishes.items():
            asked = {"RequestedImageSize": 300, "RequestedDecimateCropBehavior": wish}
            assert device.fill(1, flat(1), **asked) == code
        assert device.create(uids.FILM_SESSION, "1.5") == 0x0111
        assert [device.delete(uids.FILM_BOX, "1.2"), device.print()] == [0, 0x0112]
    assert not stored(archive)
    assert "64 of its 72 bytes" in problems(archive) and "deleted a film of 1" in problems(archive)


def test_an_unknown_layout_and_size_lose_nothing_even_unprinted(archive, printer):
    with printing(printer) as device:
        device.film("CUSTOM\\101", FilmSizeID="JUMBO")
        assert [device.fill(n, flat(60 * n)) for n in (1, 2, 3)] == [0, 0, 0]
    (film,) = stored(archive)
    assert film.label.unfinished and len(film.label.notes) == 2
    assert sheets(archive, 2, 2) == [[60, 120, 180, 0]]
    assert "marked as unfinished" in problems(archive)


def test_a_full_disk_is_a_failure_and_the_device_may_try_again(archive, printer, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "full")

    with printing(printer) as device:
        device.film()
        device.fill(1, flat(70))
        with monkeypatch.context() as patch:
            store, write = archive.stores["films"], archive.stores["films"].write
            patch.setattr(store, "write", lambda a, b: (full if "label" in a else write)(a, b))
            assert device.print() == 0xC602
            patch.setattr(archive.spools, "free_bytes", lambda: 0)
            assert device.fill(1, flat(80)) == 0xC605
        assert not list(store.keys())
        assert device.print() == 0
    assert sheets(archive) == [[70]] and "the disk is full" in problems(archive)
