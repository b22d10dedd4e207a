import json
import sys
from datetime import time
from pathlib import Path

import nibabel
import numpy as np
import pytest
from support.peers import SHARED, run
from support.pet import pet_slices, save
from support.volumes import OBLIQUE, placed

from filmroom import pet
from filmroom.errors import FilmroomError

DCM2NIIX = Path(sys.executable).with_name("dcm2niix")


def slices_at(affine, shape=(5, 6, 7), **attributes):
    stored = np.random.default_rng(0).integers(30000, size=shape)
    spacing = np.linalg.norm(affine[:3, :3], axis=0)
    return pet_slices(
        stored,
        spacing=spacing.round(6).tolist(),
        ImageOrientationPatient=(affine[:3, :2] / spacing[:2]).T.ravel().round(8).tolist(),
        ImagePositionPatient=lambda _, k: (affine @ (0, 0, k, 1))[:3].round(6).tolist(),
        RescaleSlope=lambda frame, k: 0.5 + k / 8 + frame,
        **attributes,
    )


def converted(folder, tmp_path):
    run(DCM2NIIX, "-g", "i", "-o", tmp_path, "-f", "theirs", folder)
    volume = pet.activity(pet.read_series(folder))
    pet.write_nifti(volume, tmp_path / "ours.nii.gz")
    ours, theirs = (nibabel.load(tmp_path / name) for name in ("ours.nii.gz", "theirs.nii"))
    assert ours.shape == theirs.shape
    assert ours.get_sform() == pytest.approx(theirs.get_sform(), abs=1e-3)
    assert ours.get_qform() == pytest.approx(theirs.get_qform(), abs=1e-3)
    np.testing.assert_allclose(ours.get_fdata(), theirs.get_fdata(), rtol=1e-5)
    return pet.bids_sidecar(volume), json.loads((tmp_path / "theirs.json").read_text())


@pytest.mark.parametrize(
    "affine",
    [
        placed((3, 4, 5), (-9, -12, 100)),
        placed((3, 4, -5), (-9, -12, 100)),
        placed((3, 4, 5), (9, 12, 100), (0, 180, 0)),
        OBLIQUE,
        OBLIQUE @ np.diag([1, 1, -1, 1]),
    ],
    ids=["axial", "reversed", "feet first", "oblique", "oblique and reversed"],
)
def test_geometry_and_values_are_those_of_dcm2niix(affine, tmp_path):
    converted(save(slices_at(affine), tmp_path / "in"), tmp_path)


def test_a_dynamic_series_and_its_sidecar_agree_with_dcm2niix(tmp_path):
    slices = slices_at(
        OBLIQUE,
        (3, 4, 5, 6),
        AcquisitionTime=lambda frame, _: ("110000", "110020", "110100")[frame],
        ActualFrameDuration=lambda frame, _: (20000, 40000, 120000)[frame],
        FrameReferenceTime=lambda frame, _: (10000, 40000, 120000)[frame],
        ReconstructionMethod="PSF+TOF 4i5s",
    )
    ours, theirs = converted(save(slices, tmp_path / "in"), tmp_path)
    assert (ours["FrameTimesStart"], ours["FrameDuration"]) == ([0, 20, 60], [20, 40, 120])
    assert (ours["TimeZero"], ours["InjectionStart"]) == ("11:00:00", -3600)
    for name in (
        *("FrameTimesStart", "FrameDuration", "ScanStart", "Units", "InjectedRadioactivity"),
        *("InjectedRadioactivityUnits", "ImageDecayCorrected", "ImageDecayCorrectionTime"),
        *("ReconMethodParameterLabels", "ReconMethodParameterValues"),
    ):
        assert ours[name] == theirs[name], name


@pytest.mark.needs("shared")
def test_a_real_biograph_slice(tmp_path):
    name = "NM-PetIm-Siemens.dcm"
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / name).write_bytes((SHARED / "pet" / "siemens-vision" / name).read_bytes())
    ours, theirs = converted(tmp_path / "in", tmp_path)
    assert ours["InjectedRadioactivity"] == pytest.approx(theirs["InjectedRadioactivity"])
    assert (ours["TracerName"], ours["TracerRadionuclide"]) == ("FDG", "F18")
    assert pet.missing_bids_fields(ours) == ["ModeOfAdministration", "AcquisitionMode"]


def test_a_sheared_stack_is_kept_in_the_sform_alone(tmp_path):
    affine = placed()
    affine[1, 2] = 1
    volume = pet.suv(slices_at(affine))
    pet.write_nifti(volume, tmp_path / "suv.nii")
    image = nibabel.load(tmp_path / "suv.nii")
    assert image.header["qform_code"] == 0
    assert (image.affine @ (2, 5 - 3, 4, 1)).tolist() == [-8, -16, 16, 1]
    assert image.dataobj[2, 5 - 3, 4] == volume.values[0, 4, 3, 2]


def test_a_file_that_cannot_be_written_leaves_nothing(tmp_path):
    (tmp_path / "taken.nii").mkdir()
    for name, cause in (("a.img", "ends in"), ("no/a.nii", "No such"), ("taken.nii", "directory")):
        with pytest.raises(FilmroomError, match=cause):
            pet.write_nifti(pet.suv(pet_slices()), tmp_path / name)
    assert [one.name for one in tmp_path.iterdir()] == ["taken.nii"]


def sidecar(given=None, **attributes):
    return pet.bids_sidecar(pet.activity(pet.read_series(pet_slices(**attributes)), given))


def test_what_the_images_do_not_state_is_named_and_not_made_up():
    fields = sidecar(RadionuclideTotalDose=None, ActualFrameDuration=None)
    assert set(pet.missing_bids_fields(fields)) == {
        *("ManufacturersModelName", "TracerRadionuclide", "ModeOfAdministration", "FrameDuration"),
        *("InjectedRadioactivity", "InjectedRadioactivityUnits", "AcquisitionMode"),
        *("InjectedMass", "InjectedMassUnits", "AttenuationCorrection"),
        *("SpecificRadioactivity", "SpecificRadioactivityUnits", "ReconMethodName"),
        *("ReconMethodParameterLabels", "ReconMethodParameterUnits", "ReconMethodParameterValues"),
        *("ReconFilterType", "ReconFilterSize"),
    }
    assert not any(text in json.dumps(fields) for text in ("Phantom", "SAMPLE-PET", "2025"))
    assert "InfusionSpeed" in pet.missing_bids_fields({"ModeOfAdministration": "bolus-infusion"})


@pytest.mark.parametrize(
    ("mode", "corrected", "to"), [("START", True, 0), ("ADMIN", True, -3600), ("NONE", False, None)]
)
def test_the_moment_of_the_decay_correction(mode, corrected, to):
    fields = sidecar(DecayCorrection=mode)
    assert (fields["ImageDecayCorrected"], fields.get("ImageDecayCorrectionTime")) == (
        corrected,
        to,
    )
    fields = pet.bids_sidecar(pet.suv(pet_slices(DecayCorrection=mode)))
    assert (fields["ImageDecayCorrected"], fields["ImageDecayCorrectionTime"]) == (True, -3600)
    assert (fields["Units"], fields["SUVType"]) == ("g/mL", "BW")


def test_a_supplied_or_repaired_injection_is_marked_though_the_values_do_not_need_it():
    fields = sidecar(pet.Given(injected_at=time(10, 30)), RadionuclideTotalDose=140)
    assert (fields["InjectedRadioactivity"], fields["InjectionStart"]) == (140, -1800)
    assert fields["InputsRepaired"] == ["Radionuclide Total Dose"]
    assert fields["InputsSuppliedByUser"] == ["Injection time"]
    assert not {"InputsRepaired", "InputsSuppliedByUser"} & set(sidecar())
