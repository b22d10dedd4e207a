import csv
import json
from pathlib import Path

import nibabel
import numpy as np
import pytest
from support.pet import pet_slices, save
from typer.testing import CliRunner

from filmroom import sr
from filmroom.cli.pet import commands
from filmroom.errors import FilmroomError


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """In a body of SUV 1: two voxels of 2, then 4, at x = -20 and -16; and one of 8 at x = 0."""
    folder = tmp_path_factory.mktemp("inputs")
    values = np.full((2, 3, 5, 9), 1000)
    values[0, 1, 2, 1:3], values[1, 1, 2, 1:3], values[:, 1, 2, 6] = 2000, 4000, 8000
    save(pet_slices(values, origin=(-24, -8, -4)), folder / "pet")
    save(pet_slices(PatientWeight=None), folder / "unweighed")
    labels = (values[1] // 4000).astype(np.uint8).T
    affine = np.diag([-4.0, -4, 4, 1])
    affine[:3, 3] = 24, 8, -4
    nibabel.save(nibabel.Nifti1Image(labels, affine), folder / "organs.nii.gz")
    return folder


@pytest.fixture(autouse=True)
def _beside_the_inputs(inputs, tmp_path, monkeypatch):
    for one in inputs.iterdir():
        (tmp_path / one.name).symlink_to(one)
    monkeypatch.chdir(tmp_path)


def pet(line):
    result = CliRunner().invoke(commands, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if "--json" in line else result.stdout


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", {"Whole volume": (135, 148 / 135)}),
        ("--sphere Left=0,0,0,4 --sphere -18,0,0,2", {"Left": (7, 2), "Sphere 2": (2, 4)}),
        ("--threshold 3", {"Threshold": (3, 16 / 3)}),
        ("--threshold 3 --frame 1", {"Threshold": (1, 8)}),
        ("--threshold 60% --sphere -20,0,0,9", {"Sphere 1": (2, 4)}),
        ("--threshold 40% --seed -20,0,0 --seed B=0,0,0", {"Lesion 1": (2, 4), "B": (1, 8)}),
        ("--mask organs.nii.gz --weight 140", {"organs": (3, 32 / 3)}),
        ("--mask organs.nii.gz --label 1 --label Node=2", {"Label 1": (2, 4), "Node": (1, 8)}),
        ("--threshold 5000 --type bqml", {"Threshold": (1, 8000)}),
    ],
)
def test_regions_as_they_are_typed(flags, expected):
    regions = pet(f"measure pet {flags} --json")["regions"]
    found = {one["name"]: (one["voxels"], pytest.approx(one["mean"])) for one in regions}
    assert found == expected


def test_measure_prints_and_writes_the_same_figures():
    said = pet(
        "measure pet --sphere Spot=-18,0,0,2 --dose 70 --csv a.csv --plot a.SVG --report a.dcm"
        " --observer Sample^Vet"
    )
    assert said.splitlines()[3].split()[:6] == ["Spot", "2", "60", "8.000", "8.000", "8.000"]
    assert "supplied by the user" in said
    with Path("a.csv").open(encoding="utf-8-sig") as file:
        assert [(row["region"], row["mean"]) for row in csv.DictReader(file)] == [
            ("Spot", "4.0"),
            ("Spot", "8.0"),
        ]
    assert Path("a.SVG").read_text().startswith("<svg")
    shown = sr.render_text(sr.read_report("a.dcm"))
    assert "SUVbw: 8.0" in shown and "Sample, Vet" in shown


def test_export_writes_an_image_and_a_sidecar_and_names_what_it_lacks():
    before = pet("export pet -o a_pet.nii.gz --json")
    image = nibabel.load("a_pet.nii.gz")
    assert (image.shape, image.get_fdata().max()) == ((9, 5, 3, 2), 8000)
    after = pet(
        "export pet -o a_pet.nii --type bw --field ModeOfAdministration=bolus"
        " --field InjectedMass=2.5 --field TracerName=PSMA --json"
    )
    assert set(before["missing"]) - set(after["missing"]) == {
        "ModeOfAdministration",
        "InjectedMass",
    }
    assert after["notes"] == ['TracerName replaces the images\' "Sample tracer".']
    fields = json.loads(Path("a_pet.json").read_text())
    assert (fields["Units"], fields["InjectedMass"], fields["TracerName"]) == ("g/mL", 2.5, "PSMA")
    assert nibabel.load("a_pet.nii").get_fdata().max() == pytest.approx(8)
    assert "lack: ManufacturersModelName" in pet("export unweighed -o b.nii")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("measure pet --sphere 1,2,3", "X,Y,Z,RADIUS"),
        ("measure pet --sphere 1,5,2,3,4", "decimal points"),
        ("measure pet --sphere 1,2,3,nan", "X,Y,Z,RADIUS"),
        ("measure pet --sphere A=0,0,0,4 --sphere A=0,0,0,5", "Two regions are named A"),
        ("measure pet --sphere Far=900,0,0,4 --csv a.csv", "Far: The sphere .* misses"),
        ("measure pet --threshold 2,5", "such as 2.5"),
        ("measure pet --threshold 140%", "140%"),
        ("measure pet --seed 0,0,0", "needs a --threshold"),
        ("measure pet --label 1", "exactly one --mask"),
        ("measure pet --mask organs.nii.gz --label 1.5", "whole number"),
        ("measure pet --frame 3", "has 2 frames"),
        ("measure pet --plot a.jpg", ".png or .svg"),
        ("measure pet --csv a.csv --report a.csv", "two outputs"),
        ("measure pet --csv a.csv --report no/a.dcm", "no folder"),
        ("measure pet --report pet/001.dcm", "is an input"),
        ("measure pet --mask organs.nii.gz --csv organs.nii.gz", "is an input"),
        ("measure unweighed --threshold 2.5", "Weight.*--type bqml"),
        ("measure unweighed --weight 70 --csv a.csv --plot a.png", "one frame"),
        ("export unweighed -o a.nii --type bw", "no SUV"),
        ("export pet -o a.json", "ends in .nii"),
        ("export pet -o a.nii --field Mode", "NAME=VALUE"),
        ("export pet -o a.nii --field Units=kBq/mL", "--type"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(line, cause):
    with pytest.raises(FilmroomError, match=cause):
        pet(line)
    assert all(one.is_symlink() for one in Path().iterdir())
