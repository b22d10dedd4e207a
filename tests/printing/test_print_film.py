from io import BytesIO

import numpy as np
import pytest
from pydicom import Dataset, dcmread
from pynetdicom import sop_class
from pynetdicom.dimse_primitives import N_EVENT_REPORT
from pynetdicom.dsutils import encode
from support.printers import dcmprscp, scripted_printer
from support.servers import free_port

from filmroom.film import raster

NOISE = np.random.default_rng(6).integers(0, 4096, (2, 200, 301))


@pytest.fixture(scope="module")
def running():
    with scripted_printer() as printer:
        yield printer


@pytest.fixture
def printer(running):
    running.reset()
    return running


@pytest.fixture
def on_dcmtk(tmp_path, run_print):
    """Prints, and gives the outcome and each film with its image boxes and their pixels."""
    with dcmprscp(tmp_path / "dcmtk") as server:

        def run(*arguments):
            outcome = run_print(*arguments, "--to", server.peer)
            assert not outcome["failure"], server.log.read_text()
            kept = [dcmread(path) for path in server.files()]
            images = {one.SOPInstanceUID: one.pixel_array for one in kept if "PixelData" in one}
            films = [one for one in kept if "ImageBoxContentSequence" in one]
            for film in films:
                film.boxes = {
                    box.ImageBoxPosition: images[
                        box.ReferencedImageSequence[0].ReferencedSOPInstanceUID
                    ]
                    for box in film.ImageBoxContentSequence
                }
            return outcome, sorted(films, key=lambda film: film.boxes[max(film.boxes)].shape[1])

        yield run


def pixels_of(box):
    [image] = box.BasicGrayscaleImageSequence
    return np.frombuffer(image.PixelData, "u1", image.Rows * image.Columns).reshape(image.Rows, -1)


@pytest.mark.needs("dcmtk")
@pytest.mark.parametrize("bits", [8, 12])
def test_dcmtk_gets_the_right_pixels_in_the_right_boxes(on_dcmtk, image_file, bits):
    first, second = (
        image_file(NOISE[0]),
        image_file(NOISE[1], PhotometricInterpretation="MONOCHROME1"),
    )
    outcome, (full, rest) = on_dcmtk(
        *(first, second, second, "--format", "STANDARD\\1,2", "--film", "14IN X 17IN"),
        *("--bits", bits, "--copies", 2, "--priority", "high", "--medium", "blue film", "--trim"),
        *("--destination", "processor", "--label", "Job", "--magnification", "cubic"),
        *("--smoothing", "sharp", "--border-density", "white", "--empty-density", "white"),
        *("--min-density", 25, "--max-density", 300, "--configuration", "GAMMA=2", "--landscape"),
    )
    assert (outcome["printed"], outcome["warnings"]) == (2, [])
    plain, inverse = (np.rint(one / 4095 * (2**bits - 1)) for one in (NOISE[0], 4095 - NOISE[1]))
    # It has no annotation boxes: the name goes below a full film's last image, or in a spare box.
    assert np.array_equal(full.boxes[1], plain) and np.array_equal(rest.boxes[1], inverse)
    image, strip = np.split(full.boxes[2], [200])
    assert np.array_equal(image, inverse) and len(strip) < 40 and not strip[-20:].any()
    assert min(strip.max(), rest.boxes[2].max()) > 0.8 * 2**bits
    [box] = full.FilmBoxContentSequence
    assert (box.ImageDisplayFormat, box.FilmSizeID) == ("STANDARD\\1,2", "14INX17IN")
    assert (box.FilmOrientation, box.Trim, box.MaxDensity) == ("LANDSCAPE", "YES", 300)
    assert (box.SmoothingType, box.BorderDensity, box.MinDensity) == ("SHARP", "WHITE", 25)


@pytest.mark.needs("dcmtk")
def test_an_object_of_100_mm_measures_100_mm_on_film(on_dcmtk, ruler):
    _, [film] = on_dcmtk(ruler, "--true-size")
    pixels = film.boxes[1]
    pitch = film.ImageBoxContentSequence[0].RequestedImageSize / pixels.shape[1]
    image, label = np.split(pixels > 190, [round(100 / pitch)])
    assert image.any(axis=0).sum() * pitch == pytest.approx(100, abs=0.2)
    assert image.any(axis=1).sum() * pitch == pytest.approx(50, abs=0.2)
    assert label.sum(axis=1).max() * pitch == pytest.approx(100, abs=0.2)


def test_annotation_boxes_leave_the_pixels_alone(run_print, image_file, printer):
    path = image_file(NOISE[0], ImageLaterality="R")
    outcome = run_print(path, "--to", printer.peer, "--format", "col\\1,2", "--polarity", "reverse")
    steps = "get session film text text image action delete delete get"
    assert [step[0] for step in printer.steps] == steps.split()
    assert all(uid in printer.made for name, uid, _ in printer.steps if name == "delete")
    assert [(box.AnnotationPosition, box.TextString) for box in printer.got("text")] == [
        (1, "Sample, Rex  ID S-1  study 31 Jan 2024"),
        (2, "Image 1: Right"),
    ]
    [box] = printer.got("image")
    assert np.array_equal(pixels_of(box), np.rint(NOISE[0] / 4095 * 255))
    assert (box.Polarity, printer.got("film")[0].ImageDisplayFormat) == ("REVERSE", "COL\\1,2")
    assert outcome["printer"]["PrinterName"] == "Sample printer" and not outcome["failure"]


@pytest.mark.parametrize(
    ("answers", "other", "lettered"),
    [
        ({("film", 1): 0x0106}, {}, [False, True]),
        ({"text": 0x0110}, {}, [False, True]),
        ({}, {"PatientName": "Sample^Tom"}, [True, True]),
    ],
)
def test_names_go_into_the_pixels_where_they_must(
    run_print, image_file, printer, answers, other, lettered
):
    printer.answers = answers
    outcome = run_print(
        image_file(), image_file(**other), "--to", printer.peer, "--format", "ROW\\2"
    )
    assert outcome["printed"] == 1
    assert [np.ptp(pixels_of(box)) > 200 for box in printer.got("image")] == lettered


def test_a_name_keeps_clear_of_the_devices_own_marker(run_print, image_file, printer):
    printer.annotation_boxes, pixels = 0, np.zeros((200, 300))
    pixels[-12:-2, 140:160] = 4095
    run_print(image_file(pixels), "--to", printer.peer)
    printed = pixels_of(printer.got("image")[0])
    assert np.array_equal(printed[15:], pixels[15:] / 4095 * 255) and printed[:15].any()


@pytest.mark.parametrize("side", [8, 200])
@pytest.mark.parametrize("layout", ["ROW\\1", "ROW\\2"])
def test_no_label_hides_or_enlarges_an_image(run_print, image_file, printer, side, layout):
    printer.annotation_boxes, pixels = 0, NOISE[0, :side, :side]
    run_print(image_file(pixels, ImageLaterality="L"), "--to", printer.peer, "--format", layout)
    printed, *card = map(pixels_of, printer.got("image"))
    left = (printed.shape[1] - side) // 2
    assert np.array_equal(printed[:side, left : left + side], np.rint(pixels / 4095 * 255))
    assert (printed.shape == pixels.shape) == bool(card) == (layout == "ROW\\2")
    assert (card[0] if card else printed[side:]).max() > 200


def test_a_spare_box_names_the_patient_and_each_side(run_print, image_file, printer, monkeypatch):
    printer.annotation_boxes, written = 0, []
    monkeypatch.setattr(raster, "write", lambda pen, lines, *_: written.extend(lines))
    files = [image_file(ImageLaterality=side) for side in "RL"]
    run_print(*files, "--to", printer.peer, "--format", "ROW\\3")
    assert written == [
        "Sample, Rex · ID S-1 · study 31 Jan 2024",
        "Image 1: Right",
        "Image 2: Left",
    ]
    assert [box.ImageBoxPosition for box in printer.got("image")] == [1, 2, 3]


def test_colour_becomes_grey(run_print, image_file, printer):
    colour = {"SamplesPerPixel": 3, "PhotometricInterpretation": "RGB", "PlanarConfiguration": 0}
    cells = {"BitsAllocated": 8, "BitsStored": 8, "HighBit": 7, "PixelData": b"\xff\0\0\0\xff\0"}
    run_print(image_file(np.zeros((1, 2)), **colour, **cells), "--to", printer.peer)
    assert pixels_of(printer.got("image")[0]).tolist() == [[76, 150]]


def report_a_jam(event):
    info, report = Dataset(), N_EVENT_REPORT()
    info.PrinterStatusInfo = "FILM JAM"
    report.MessageID, report.EventTypeID = 9, 3
    report.AffectedSOPClassUID = sop_class.Printer
    report.AffectedSOPInstanceUID = sop_class.PrinterInstance
    syntax = event.context.transfer_syntax
    report.EventInformation = BytesIO(encode(info, syntax.is_implicit_VR, True))
    event.assoc.dimse.send_msg(report, event.context.context_id)
    assert event.assoc.dimse.get_msg(block=True)[1].Status == 0


@pytest.mark.parametrize(
    ("answer", "step", "words"),
    [
        (0xC602, "action", "queue is full; try again later (status C602). Film 1 of 3 was printed"),
        (0xB603, "action", "is blank (status B603). Film 1 of 3 was printed"),
        (report_a_jam, "image", "a film is jammed (FILM JAM). Film 1 of 3 was printed"),
        (lambda event: event.assoc.abort(), "action", "was printed. Film 2 may have been printed"),
    ],
)
def test_a_failure_says_what_was_printed(run_print, image_file, printer, answer, step, words):
    printer.answers[step, 2] = answer
    outcome = run_print(*[image_file()] * 3, "--to", printer.peer)
    assert words in outcome["failure"]
    assert (outcome["printed"], len(printer.got("film"))) == (1, 2)


def test_the_printers_condition_is_put_in_words(run_print, image_file, printer):
    printer.condition, printer.answers = ("WARNING", "LOW 14X17 BLUE"), {"image": 0xB604}
    shrunk, low = run_print(image_file(), "--to", printer.peer)["warnings"]
    assert "was shrunk" in shrunk and "running out of 14X17 blue film" in low
    printer.condition = ("FAILURE", "SUPPLY EMPTY")
    assert (
        "out of film (SUPPLY EMPTY). No film"
        in run_print(image_file(), "--to", printer.peer)["failure"]
    )
    assert "refused" in run_print(image_file(), "--to", f"P@127.0.0.1:{free_port()}")["failure"]


@pytest.mark.parametrize(
    ("answers", "words", "actions"),
    [
        ({"image": 0xB604}, "cannot print image 1 of film 1 at TRUE SIZE", 0),
        ({"image": 0x0107}, "cannot print image 1 of film 1 at TRUE SIZE", 0),
        ({"action": 0xB609}, "film 1 is NOT TRUE SIZE", 1),
    ],
)
def test_a_printer_that_changes_the_size_ends_the_job(
    run_print, ruler, printer, answers, words, actions
):
    printer.answers = answers
    assert words in run_print(ruler, ruler, "--to", printer.peer, "--true-size")["failure"]
    assert printer.got("image")[0].RequestedDecimateCropBehavior == "FAIL"
    assert len(printer.got("action")) == actions
