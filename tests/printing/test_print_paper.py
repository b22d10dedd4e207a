import numpy as np
import pytest
from pypdf import PdfReader
from pypdf.generic import ContentStream

from filmroom.errors import FilmroomError

MM = 25.4 / 72


@pytest.fixture
def pdf(tmp_path):
    return tmp_path / "out.pdf"


def drawn(page, operator):
    operations = ContentStream(page.get_contents(), page.pdf).operations
    return [[float(n) * MM for n in numbers] for numbers, name in operations if name == operator]


def test_an_object_of_100_mm_measures_100_mm(run_print, ruler, pdf):
    outcome = run_print(ruler, "-o", pdf, "--true-size")
    reader = PdfReader(pdf)
    [page] = reader.pages
    [(width, _, _, height, _, _)] = [matrix for matrix in drawn(page, b"cm") if matrix[0] > 1]
    white = np.asarray(page.images[0].image) == 255
    assert white.any(axis=0).mean() * width == pytest.approx(100, abs=0.01)
    assert white.any(axis=1).mean() * height == pytest.approx(50, abs=0.01)
    assert max(bar[2] for bar in drawn(page, b"re")) == pytest.approx(100, abs=0.01)
    assert float(page.mediabox.width) * MM == pytest.approx(210, abs=0.01)
    assert reader.trailer["/Root"]["/ViewerPreferences"]["/PrintScaling"] == "/None"
    assert "Bar: 100 mm · True size at the detector" in page.extract_text()
    assert outcome["warnings"] == ["True size at the detector: anatomy is magnified."]


def test_true_size_is_refused_without_spacing(run_print, image_file, ruler, pdf):
    with pytest.raises(FilmroomError, match="true size: it gives no pixel spacing"):
        run_print(ruler, image_file(ImagerPixelSpacing=None), "-o", pdf, "--true-size")
    assert not pdf.exists()


def test_what_does_not_fit_is_never_shrunk(run_print, image_file, pdf):
    wide = image_file(np.zeros((100, 250)), ImagerPixelSpacing=[1, 1])
    with pytest.raises(FilmroomError, match=r"250 x 100 mm.* fits STANDARD\\1,1 on A4, landscape"):
        run_print(wide, "-o", pdf, "--true-size")
    outcome = run_print(wide, "-o", pdf, "--true-size", "--crop")
    [page] = PdfReader(pdf).pages
    assert drawn(page, b"cm")[-1][0] == pytest.approx(page.images[0].image.width, abs=0.01)
    assert "cropped to its middle 192 x 100 mm" in outcome["warnings"][-1]
    assert "Cropped" in page.extract_text()


def test_each_image_is_labelled_with_its_own_patient(run_print, image_file, pdf):
    left = image_file(ImageLaterality="L", ViewPosition="AP")
    other = image_file(PatientName="Łoś^<b>猫", SpecificCharacterSet="ISO_IR 192", PatientID="S-2")
    outcome = run_print(left, other, left, "-o", pdf, "--format", "ROW\\2")
    first, second = (page.extract_text() for page in PdfReader(pdf).pages)
    assert "Sample, Rex · ID S-1 · study 31 Jan 2024\nLeft · AP" in first
    assert "Łoś, <b>[U+732B] · ID S-2" in first and "Page 2 of 2" in second
    assert "font lacks 猫" in outcome["warnings"][0]
    with pytest.raises(FilmroomError, match="several patients"):
        run_print(left, other, "-o", pdf, "--force", "--format", "ROW\\2", "--no-labels")


def test_a_pdf_too_large_for_memory_is_refused(run_print, image_file, pdf, monkeypatch):
    monkeypatch.setattr("filmroom.film.paper._MAX_PIXELS", 2 * 16 * 16)
    assert run_print(*[image_file()] * 2, "-o", pdf)["printed"] == 2
    with pytest.raises(FilmroomError, match="print fewer at a time"):
        run_print(*[image_file()] * 3, "-o", pdf, "--force")


def test_frames_and_a_window_can_be_chosen(run_print, image_file, pdf):
    clip = image_file(np.arange(3).repeat(4).reshape(3, 2, 2) * 50, NumberOfFrames=3)
    assert "first of the 3 frames" in run_print(clip, "-o", pdf)["warnings"][0]
    run_print(clip, "-o", pdf, "--force", "--frames", "3,1", "--window", "50,100")
    assert [page.images[0].image.getpixel((0, 0)) for page in PdfReader(pdf).pages] == [255, 0]
    with pytest.raises(FilmroomError, match="no frame 4"):
        run_print(clip, "-o", pdf, "--force", "--frames", "2-4")


def test_nothing_is_overwritten_or_left_out_silently(run_print, image_file, pdf):
    good, cut = image_file(), image_file()
    cut.write_bytes(cut.read_bytes()[:-100])
    with pytest.raises(FilmroomError, match=f"{cut.name}.*Nothing was printed"):
        run_print(good.parent, "-o", pdf)
    pdf.write_text("mine")
    with pytest.raises(FilmroomError, match="exists"):
        run_print(good, "-o", pdf)
    with pytest.raises(FilmroomError, match="is an input"):
        run_print(good, "-o", good, "--force")
    assert pdf.read_text() == "mine"
