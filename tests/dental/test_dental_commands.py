import pytest
from PIL import Image
from pydicom import dcmread
from pypdf import PdfReader
from support.in_process import invoke
from support.samples import save
from support.teeth import carestream, intra_oral, series_for

from filmroom.cli.dental import commands
from filmroom.errors import FilmroomError


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        return invoke(commands, *line.split(), "--data", tmp_path, status=status)

    return command


@pytest.fixture
def films(tmp_path):
    """Their UIDs, by position."""
    (tmp_path / "films").mkdir()
    (tmp_path / "films/notes.txt").write_text("not an image")
    images = series_for("DL-P001A")
    for code, image in images.items():
        save(image, tmp_path / f"films/{code}.dcm")
    return {code: image.SOPInstanceUID for code, image in images.items()}


def test_mounting_a_folder_twice(run, films, tmp_path):
    blank = intra_oral([])
    save(blank, tmp_path / "films/blank.dcm")
    for _ in range(2):
        value = run("mount films -o films/mount.dcm --json")
        assert (value["layout"], value["positions"]) == ("DL-P001A", films)
        assert (value["unplaced"], value["written"]) == (
            [blank.SOPInstanceUID],
            ["films/mount.dcm"],
        )
    display = dcmread("films/mount.dcm")
    assert (display.HangingProtocolName, display.HangingProtocolCreator) == ("DL-P001A", "JSOMR")


def test_a_turned_retake_and_showing_it(run, films, tmp_path):
    retake = carestream(55, (22, 35), PatientOrientation=["F", "P"], ContentTime="10")
    save(retake, tmp_path / "films/retake.dcm")
    value = run("mount films --layout dl-p001b -o m.dcm --json")
    assert (value["positions"]["00"], value["retakes"]) == (
        retake.SOPInstanceUID,
        {"00": [films["00"]]},
    )
    assert dcmread("m-state-01.dcm").ImageRotation == 90
    (tmp_path / "films/12.dcm").unlink()
    shown = run("show m.dcm films -o m.png --json")
    assert shown == {"layout": "DL-P001B", "missing": [films["12"]], "missing_states": []}
    with Image.open("m.png") as picture:
        assert picture.width / picture.height == pytest.approx(109 / 46, rel=0.01)


@pytest.mark.parametrize("keyword", ["PatientID", "PatientName"])
def test_a_display_does_not_show_another_patients_image(run, films, tmp_path, keyword):
    run("mount films -o m.dcm")
    display = dcmread("m.dcm")
    setattr(display, keyword, "Other")
    display.save_as("m.dcm")
    with pytest.raises(FilmroomError, match=r"is of .*Other.* but it shows an image of"):
        run("show m.dcm films -o m.png")
    assert not (tmp_path / "m.png").exists()
    setattr(display, keyword, "")
    display.save_as("m.dcm")
    assert run("show m.dcm films -o m.png --json")["missing"] == []


def test_a_picture_says_that_a_film_is_left_out(run, tmp_path):
    save(intra_oral([16]), tmp_path / "one.dcm")
    save(intra_oral([]), tmp_path / "blank.dcm")
    run("mount one.dcm blank.dcm -o m.pdf")
    assert "1 unplaced film not shown" in " ".join(
        PdfReader("m.pdf").pages[0].extract_text().split()
    )


@pytest.mark.parametrize(("name", "start"), [("m.PNG", b"\x89PNG"), ("m.pdf", b"%PDF")])
def test_pictures(run, tmp_path, name, start):
    save(intra_oral([16, 46]), tmp_path / "one.dcm")
    assert "UR8-UR6 / LR8-LR6" in run(f"mount one.dcm --notation palmer -o {name}")
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mount -o films/00.dcm films/01.dcm", "would be overwritten"),
        ("mount films -o m.jpg", "must end in .png or .pdf"),
        ("mount films -o films", "is a folder"),
        ("mount films -o no/m.dcm", "no folder no"),
        ("mount absent -o m.dcm", "no such file"),
        ("mount films/notes.txt -o m.dcm", "no image was found"),
        ("mount films --layouts absent.toml", "absent.toml: No such file"),
        ("show films/00.dcm -o m.png", "not a Structured Display"),
    ],
)
def test_refusals_write_nothing(run, films, tmp_path, line, message):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*.*")}

    before = contents()
    with pytest.raises(FilmroomError, match=message):
        run(line)
    assert contents() == before


def test_a_damaged_file_or_an_empty_mount_is_a_failure(run, films, tmp_path):
    assert len(run("mount films --layout CAT-10 -o m.dcm --json", 1)["unplaced"]) == 6
    assert not (tmp_path / "m.dcm").exists()
    damaged = tmp_path / "films/00.dcm"
    damaged.write_bytes(damaged.read_bytes()[:601])
    output = run("mount films -o m.dcm", 1)
    assert "films/00.dcm: " in output
    assert "Written to m.dcm" in output


def test_a_practices_layout_in_the_data_folder(run, tmp_path):
    text = '[[layout]]\nname = "Endo"\npositions = [{x = 0, y = 0, teeth = [37, 36]}]'
    (tmp_path / "dental-layouts.toml").write_text(text)
    save(intra_oral([36]), tmp_path / "one.dcm")
    assert run("mount one.dcm -o m.dcm --json")["layout"] == "Endo"
    assert dcmread("m.dcm").HangingProtocolCreator == "Practice"
    assert run("layouts --json")[-1]["name"] == "Endo"
    assert "19 18" in run("layouts endo --notation universal")


def test_tooth(run):
    assert "universal, 18 is the lower left second molar" in run("tooth 18")
    lines = ("18", "18 --notation universal", "k", "ur6")
    assert [run(f"tooth {line} --json")["iso"] for line in lines] == ["18", "37", "75", "16"]
    assert run("tooth 309 --species cat --json")["name"] == "Lower left first molar"
