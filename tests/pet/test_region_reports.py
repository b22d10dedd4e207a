from io import BytesIO

import highdicom
import numpy as np
import pypdf
import pytest
from pydicom.sr.codedict import codes
from support.peers import SHARED, dciodvfy_errors, dcmtk
from support.pet import item, pet_slices

from filmroom import pet, sr
from filmroom.conformance import validate_file
from filmroom.pet import Given, Mask, Sphere, Threshold

BIOGRAPH = SHARED / "pet" / "siemens-vision" / "NM-PetIm-Siemens.dcm"
REGIONS = {
    "Sphere ü": Sphere((16, 16, 12), 7),
    "Ring": Threshold(3),
    "All": None,
}


def stored():
    """SUV 1, and in slices 2 and 3 a ring of SUV 4 around the voxel (4, 4)."""
    values = np.full((7, 9, 9), 1000)
    values[2:4, 3:6, 3:6], values[2:4, 4, 4] = 4000, 1000
    return values


def report_of(volume, regions=REGIONS):
    return pet.build_region_report(volume, {n: pet.measure(volume, r) for n, r in regions.items()})


def as_highdicom_reads(report, tmp_path):
    (tmp_path / "report.dcm").write_bytes(report.to_bytes())
    return highdicom.sr.srread(tmp_path / "report.dcm")


def texts(report):
    return "\n".join(one.value for _, one in report.root.walk() if isinstance(one.value, str))


def test_highdicom_finds_the_regions_the_figures_and_the_evidence(tmp_path):
    slices = pet_slices(stored(), Radiopharmaceutical="FDG")
    uids = [one.SOPInstanceUID for one in slices]
    document = as_highdicom_reads(report_of(pet.suv(slices)), tmp_path)
    sphere, ring = document.content.get_volumetric_roi_measurement_groups()

    assert sorted(one[2] for one in document.get_evidence()) == sorted(uids)
    assert (sphere.tracking_identifier, ring.tracking_identifier) == ("Sphere ü", "Ring")
    assert sphere.roi.graphic_data.tolist() == [
        *([9, 16, 12], [23, 16, 12], [16, 9, 12], [16, 23, 12], [16, 16, 5], [16, 16, 19])
    ]
    assert sphere.roi.frame_of_reference_uid == slices[0].FrameOfReferenceUID
    assert [one.ContentSequence[0].referenced_sop_instance_uid for one in ring.roi] == uids[2:4]
    x, y = ring.roi[0].value.T
    assert (x.min(), x.max(), abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2) == (3, 6, 8)
    figures = {(one.derivation or one.name).meaning: one for one in ring.get_measurements()}
    assert figures.pop("Peak Value Within ROI").name == codes.DCM.Suvbw
    assert {name: (one.value, one.unit.value) for name, one in figures.items()} == {
        **dict.fromkeys(("Minimum", "Median", "Mean", "Maximum"), (4, "g/ml{SUVbw}")),
        "Metabolic Volume": (1.024, "ml"),
        "Total Lesion Glycolysis": (4.096, "g"),
    }
    (whole,) = document.content.get_image_measurement_groups()
    assert whole.get_measurements(codes.SCT.Volume)[0].value == pytest.approx(567 * 0.064)


@pytest.mark.parametrize(
    ("kind", "name", "method", "unit"),
    [
        ("bw", "SUVbw", "body weight", "Value body weight"),
        ("lbm", "SUVlbm", "lean body mass calculation method", "(James)"),
        ("lbmjames128", "SUVlbm(James128)", "128", "(James 128 multiplier)"),
        ("lbmjanma", "SUVlbm(Janma)", "Janmahasatian", "(Janma)"),
        ("ibw", "SUVibw", "ideal", "ideal body weight"),
        ("bsa", "SUVbsa", "surface", "surface area"),
    ],
)
def test_each_suv_has_the_codes_of_the_standard(kind, name, method, unit):
    known = {one.value: one.meaning for one in codes.DCM.concepts.values()}
    units = {one.value: one.meaning for one in codes.CID85.concepts.values()}
    report = report_of(pet.suv(pet_slices(), kind), {"All": None})
    items = [one for _, one in report.root.walk()]
    numbers = [one for one in items if one.value_type == "NUM"]
    (how,) = (one.value for one in items if getattr(one.value, "meaning", "").startswith("SUV"))

    assert {known[one.name.value] for one in numbers[:5]} == {name}
    assert units[numbers[0].value.unit.value].endswith(unit)
    assert method in known[how.value] == how.meaning
    assert numbers[-1].value.unit.value == ("cm2" if kind == "bsa" else "g")


def test_only_fdg_shows_glycolysis_and_activity_is_no_suv():
    def last_number(**attributes):
        report = report_of(pet.suv(pet_slices(**attributes)), {"All": None})
        return [one for _, one in report.root.walk() if one.value_type == "NUM"][-1], texts(report)

    for tracer in ("FDG -- fluorodeoxyglucose", None):
        assert last_number(Radiopharmaceutical=tracer)[0].name.value == "126033"
    for tracer in ("Sodium fluoride", "PSMA-11"):
        assert last_number(Radiopharmaceutical=tracer)[0].name.value != "126033"
    total, said = last_number(PatientWeight=None)
    assert (total.value.number, total.value.unit.value) == (768, "Bq") and "no SUV" in said


def test_what_the_user_supplied_and_what_was_repaired_are_stated():
    volume = pet.suv(pet_slices(RadionuclideTotalDose=140), given=Given(weight_kg=80))
    said = texts(report_of(volume, {"All": None}))
    assert "80 kg (supplied by the user)" in said and "140 MBq (repaired)" in said


def test_a_curve_has_a_group_for_each_frame_with_its_own_images(tmp_path):
    slices = pet_slices([stored(), stored() * 2])
    volume = pet.suv(slices)
    report = pet.build_region_report(
        volume,
        {"Ring": pet.time_activity(volume, Threshold(6))},
        observer=sr.Observer("Sample^Vet"),
    )
    groups = as_highdicom_reads(report, tmp_path).content.get_volumetric_roi_measurement_groups()
    assert [group.get_measurements()[0].value for group in groups] == [4, 8]
    assert [g.roi[0].ContentSequence[0].referenced_sop_instance_uid for g in groups] == [
        slices[number].SOPInstanceUID for number in (2, 9)
    ]
    assert groups[0].tracking_uid == groups[1].tracking_uid and "Frame 2 of 2" in texts(report)


def test_an_outline_that_dicom_cannot_hold_is_left_out_and_said_to_be():
    marks = np.ones((1, 96, 96), bool)
    marks[0, 1::2, 1::2] = False
    report = report_of(pet.suv(pet_slices(marks * 1000)), {"Sieve": Mask(marks)})
    assert "too intricate" in texts(report) and b"SCOORD" not in report.to_bytes()


def dog():
    species = item(CodeValue="448771007", CodingSchemeDesignator="SCT", CodeMeaning="Dog")
    slices = pet_slices(stored(), PatientSpeciesCodeSequence=[species], FrameOfReferenceUID=None)
    return report_of(pet.activity(pet.read_series(slices)))


def biograph():
    volume = pet.suv(BIOGRAPH)
    hottest = pet.measure(volume).maximum_at
    return report_of(volume, {"A": Sphere(hottest, 9), "B": Threshold(share=0.5, seed=hottest)})


@pytest.mark.needs("dcmtk", "dicom3tools")
@pytest.mark.parametrize(
    "make",
    [
        lambda: report_of(pet.suv(pet_slices(stored()), "lbmjames128")),
        dog,
        pytest.param(biograph, marks=pytest.mark.needs("shared")),
    ],
)
def test_validators_accept_it(make, tmp_path):
    path = tmp_path / "report.dcm"
    path.write_bytes(make().to_bytes())
    assert dciodvfy_errors(path) == []
    complaints = [line for line in dcmtk("dsrdump", path).stdout.splitlines() if line[1:2] == ":"]
    assert [line for line in complaints if "does not support" not in line] == []
    # A report repeats its images' patient and study, and that site's codes have odd schemes.
    inherited = ("Procedure", "DeidentificationMethod") if make is biograph else ()
    assert [(one.severity, one.path) for one in validate_file(path)] == [
        ("warning", f"{name}CodeSequence[0].CodingSchemeDesignator") for name in inherited
    ]


def test_each_figure_is_named_on_its_own_line():
    report = report_of(pet.suv(pet_slices(stored())), {"All": None})
    text = pypdf.PdfReader(BytesIO(sr.render_pdf(report).content)).pages[0].extract_text()
    assert "SUVbw (Maximum): 4" in text and "Derivation:" not in text
    assert "SUVbw (Minimum):" in sr.render_html(report)
