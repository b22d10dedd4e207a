"""`filmroom pet suv`, and the public series whose answers are known."""

import json

import nibabel
import numpy as np
import pytest
from pydicom import dcmread
from pydicom.dataset import Dataset
from support.peers import SHARED
from support.pet import pet_slices, save
from support.product import filmroom
from typer.testing import CliRunner

from filmroom.cli import app
from filmroom.errors import FilmroomError
from filmroom.pet import NoSuvError, calibrate, read_series, suv

FIGURES = ("min", "median", "mean", "max", "peak")
REFERENCE, VISION = SHARED / "pet/suv-reference", SHARED / "pet/siemens-vision"


def run(*words, status=0):
    result = CliRunner().invoke(app, ["pet", "suv", *map(str, words)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout) if "--json" in words else result.stdout


@pytest.mark.needs("shared")
@pytest.mark.parametrize(
    "name", ["0_0", "1_0", "2_0", "2_1", "2_4", "3_0", "3_1", "3_2", "4_0", "4_1"]
)
def test_the_ibsi_reference_series(name):
    result = run(REFERENCE / f"DRO_{name}", "--mask", REFERENCE / "mask.nii.gz", "--json")
    assert [round(result[key], 2) for key in ("min", "median", "max")] == [0.2, 1, 4]


@pytest.mark.needs("shared")
def test_real_siemens_slices():
    volume = suv(VISION / "NM-PetIm-Siemens.dcm")
    assert volume.calibration.factors.item() == pytest.approx(4.27569e-4, abs=1e-9)
    assert volume.values.max() == pytest.approx(3.5440, abs=1e-4)
    assert "(0071,xx22)" in [one.tag for one in volume.calibration.derivation.inputs]
    late = suv(VISION / "NM-PetIm-Siemens-3.dcm").calibration
    assert any("Decay Factor (0054,1321) agrees" in step for step in late.derivation.steps)
    with pytest.raises(NoSuvError, match="PROPCPS"):
        suv(VISION / "NM-PetIm-Siemens-2.dcm")


@pytest.mark.needs("shared")
def test_real_biograph_headers():
    stored = json.loads((SHARED / "pet/siemens-headers/wholebody.headers.json").read_text())
    own = [{tag: one[str(at)] for tag, one in stored["varying_hdr"].items()} for at in range(4)]
    series = read_series(Dataset.from_json(stored["constant_hdr"] | one) for one in own)
    assert series.affine[2].tolist() == [0, 0, 2, 162.5]
    # 75 kg, and 85.74 MBq of Ge-68 that decayed for 2077 s.
    assert calibrate(series).factors == pytest.approx(8.7479e-4, rel=1e-5)
    assert series.notes == ("Only 4 of the series' 531 slices are here. Missing: 1 to 527.",)


def test_figures_derivation_and_volume(tmp_path):
    slices = pet_slices([[[[9, 9]]], [[[1000, 4000]]]], spacing=(1, 1, 1))
    folder, output = save(slices, tmp_path), tmp_path / "o.nii"
    result = run(folder, "--json", "-o", output)
    assert [result[key] for key in FIGURES] == pytest.approx([1, 2.5, 2.5, 4, 2.5])
    assert (result["max"], result["unit"], result["type"], result["frame"]) == (4, "g/ml", "bw", 2)
    assert result["reason"] is result["activity"] is None
    weight = {
        "name": "Patient's Weight",
        "value": "70 kg",
        "tag": "(0010,1030)",
        "source": "header",
    }
    assert weight in result["derivation"]["inputs"]
    assert nibabel.load(output).get_fdata().max() == 4
    assert run(folder, "--json", "--frame", 1)["max"] == pytest.approx(0.009)
    text = run(folder, "--type", "LBM")
    assert text.startswith("SUVlbm in g/ml") and "3.303" in text and "(0018,1074)" in text


def test_activity_cannot_be_taken_for_suv(tmp_path):
    folder, output = save(pet_slices(PatientWeight=None), tmp_path), tmp_path / "o.nii"
    result = run(folder, "--json", "-o", output, status=3)
    assert [result[key] for key in FIGURES] == [None] * 5
    assert (result["unit"], result["activity"]["max"]) == ("Bq/ml", 1000)
    assert "Weight" in result["reason"] and "Weight" in result["notes"][0]
    assert not output.exists()
    text = run(folder, status=3)
    assert text.startswith("Activity, not SUV, in Bq/ml") and "1000" in text
    assert "Weight (0010,1030) is missing" in text
    assert run(folder, "--json", "--type", "bqml", "-o", output)["max"] is None
    assert nibabel.load(output).get_fdata().max() == 1000


@pytest.mark.parametrize("index", [lambda _, z: z + 1, lambda _, z: 9 - z, None])
def test_a_gap_is_named_and_left_out(index, tmp_path):
    stored = np.full((9, 5, 5), 2000)
    stored[7] = 1000
    slices = pet_slices(stored, ImageIndex=index)
    folder, mask = save(slices[:3] + slices[5:], tmp_path / "series"), tmp_path / "mask.nii"

    def masked(*places):
        marks = np.zeros((5, 5, 9), np.uint8)
        marks[2, 2, list(places)] = 1
        nibabel.save(nibabel.Nifti1Image(marks, np.diag([-4, -4, 4, 1])), mask)
        return run(folder, "--json", "--mask", mask)

    whole = run(folder, "--json")
    assert [whole[key] for key in FIGURES] == pytest.approx([1, 2, 13 / 7, 2, 2])
    assert whole["notes"][0].startswith("Slices are missing")
    assert any("22.2% of the region" in note for note in whole["notes"])
    beyond = masked(7)
    assert beyond["max"] == 1 and any("None of the region" in note for note in beyond["notes"])
    assert masked(2)["peak"] == pytest.approx(2)  # the gap does not dilute it
    with pytest.raises(FilmroomError, match="wholly in slices that are missing"):
        masked(3, 4)
    with pytest.raises(FilmroomError, match="Slices are missing"):
        run(folder, "-o", tmp_path / "o.nii")


@pytest.mark.needs("shared")
def test_two_real_slices_that_are_far_apart(tmp_path):
    files = list(VISION.glob("*-3*.dcm"))
    for path in files:
        (tmp_path / path.name).write_bytes(path.read_bytes())
    images = list(map(dcmread, files))
    highest = max(one.pixel_array.max() * float(one.RescaleSlope) for one in images)
    result = run(tmp_path, "--json")
    assert result["max"] == pytest.approx(highest * 4.27569e-4, rel=1e-5)
    assert "Image Index 459 to 469" in result["notes"][0]
    assert result["notes"][1].startswith("Only 2 of the series' 476 slices")


def test_supplied_facts(tmp_path):
    folder = save(pet_slices(), tmp_path)
    for words, expected in {
        ("--weight", "3,5"): 0.05,
        ("--weight", "700 g"): 0.01,
        ("--dose", "70"): 2,
        ("--dose", "10mCi"): 140 / 370,
        ("--injection-time", "9:00"): 2,
        ("--injection-time", "2025-03-01 08:00"): 4,
        ("--type", "ibw", "--height", "152cm", "--sex", "f"): 0.65,
    }.items():
        assert run(folder, "--json", *words)["max"] == pytest.approx(expected)
    for flag, text in (
        ("--weight", "1,100"),
        ("--weight", "-70"),
        ("--dose", "5 ml"),
        ("--injection-time", "2025-03-01"),
        ("--injection-time", "25:00"),
    ):
        with pytest.raises(FilmroomError, match=f"{flag} cannot be {text}"):
            run(folder, flag, text)


def test_refused_units_are_named(tmp_path):
    folder = save(pet_slices(Units="PROPCPS"), tmp_path / "series")
    result = filmroom("pet", "suv", folder, "--json", data=tmp_path, status=1)
    assert "PROPCPS" in result.stderr and not result.stdout
