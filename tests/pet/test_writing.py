import math
from datetime import UTC, datetime, timedelta, timezone
from io import BytesIO

import numpy as np
import pytest
from pydicom import dcmread
from support.peers import dciodvfy_errors
from support.samples import file_bytes, make_instance, save

from filmroom import pet
from filmroom.conformance import validate, validate_file

START = datetime(2025, 3, 1, 23, 58)
DOSE = pet.Dose(200e6, START - timedelta(hours=1))
STUDY = {"StudyInstanceUID": "2.25.1", "PatientName": "Sample^Zoë", "PatientWeight": 50.0}
PLACE = pet.Placement((-10, 20, 30.5), (2, 3, 4))
BEDS = pet.WholeBodyScan(START, 120, beds=3)
SOURCES = pet.Sources(
    ct_series_uid="2.25.2",
    ct_description="AC CT",
    matches_ct_slices=True,
    mu_map_series_uid="2.25.3",
    registration_uid="2.25.4",
    registration=tuple(np.eye(4).ravel()),
)
PRIVATE = pet.SeriesOptions(private_blocks=True, glucose=pet.Glucose(5.5, "mmol/L"), comment="Hi")


def write(activity=None, scan=BEDS, *, place=PLACE, dose=DOSE, study=STUDY, **more):
    activity = np.ones((scan.frames, 3, 2, 2)) if activity is None else activity
    return pet.write_series(activity, place, scan, dose, study, **more)


def saved(images):
    return [dcmread(BytesIO(file_bytes(image))) for image in images]


@pytest.mark.parametrize(
    "scan",
    [BEDS, pet.DynamicScan(START, (10, 200), (5,)), pet.GatedScan(START, 300, 2, 800)],
    ids=["whole body", "dynamic", "gated"],
)
@pytest.mark.parametrize("least", [0, -0.1])
def test_values_and_geometry_read_back(scan, least):
    scales = np.array([0, 1e-3, 1e6])[:, None, None]
    activity = np.random.default_rng(8).uniform(least, 1, (scan.frames, 3, 4, 5)) * scales
    oblique = pet.Placement((-10, 20, 30.5), (2, 3, 4), (0, 1, 0, -0.6, 0, 0.8))
    images = saved(write(activity, scan, place=oblique))
    by_pydicom = np.array([one.pixel_array * float(one.RescaleSlope) for one in images])
    assert (np.abs(by_pydicom.reshape(activity.shape) - activity) <= scales / 65000).all()
    assert {one.PixelRepresentation for one in images} == {int(least < 0)}
    volume = pet.suv(images[::-1])
    dose = 200e6 * 0.5 ** (3600 / 6586.2)
    assert np.allclose(volume.values, by_pydicom.reshape(activity.shape) * 50_000 / dose, atol=0)
    assert volume.calibration.notes == ()
    expected = [[0, -1.8, 3.2, -10], [2, 0, 0, 20], [0, 2.4, 2.4, 30.5]]
    assert np.allclose(volume.affine[:3], expected)


def test_beds_have_their_own_time_and_decay_factor():
    images = write(np.ones((6, 2, 2)), pet.WholeBodyScan(START, 120, 3, last_slice_first=True))
    assert [one.AcquisitionNumber for one in images] == [2003, 2003, 2002, 2002, 2001, 2001]
    last_bed = images[0]
    assert (last_bed.AcquisitionDate, last_bed.AcquisitionTime) == ("20250302", "000200.000000")
    assert (last_bed.SeriesDate, last_bed.SeriesTime) == ("20250301", "235800.000000")
    # The mean activity over the frame, summed numerically.
    mean = np.mean(0.5 ** ((240 + np.arange(0.005, 120, 0.01)) / 6586.2))
    assert float(last_bed.DecayFactor) == pytest.approx(1 / mean, rel=1e-8)
    assert float(last_bed.FrameReferenceTime) == pytest.approx(-6586200 * math.log2(mean), abs=0.01)


def test_timing_agrees_with_a_real_biograph():
    """NM-PetIm-Siemens.dcm has 1.00619 and 58437.9 for a frame that starts 1 s early."""
    image = write(scan=pet.WholeBodyScan(START, 119.449))[0]
    assert float(image.DecayFactor) * 0.5 ** (1 / 6586.2) == pytest.approx(1.00619, abs=2e-5)


def test_frames_and_gates():
    frames = write(scan=pet.DynamicScan(START, (10, 20), (5,)))
    assert [one.ImageIndex for one in frames] == [1, 2, 3, 4, 5, 6]
    assert (frames[3].AcquisitionTime, frames[3].ActualFrameDuration) == ("235815.000000", 20000)
    scan = pet.GatedScan(START, 80, 4, 800, accepted_ms=(700, 900), rejected=5, skipped=1)
    gates = write(scan=scan)
    assert [one.TriggerTime for one in gates[::3]] == [0, 200, 400, 600]
    assert len({one.FrameReferenceTime for one in gates}) == 1
    found = pet.describe(gates[-1])
    gating = found.gating
    assert (gating.by_trigger, gating.intervals_acquired, gating.rate_per_minute) == (True, 95, 75)
    assert (gating.shortest_interval_ms, gating.longest_interval_ms) == (700, 900)
    assert (found.comments.gate, validate(gates[-1])) == ("Gate 4 of 4", [])


def test_links_blocks_and_identity():
    (image, *_) = saved(write(sources=SOURCES, options=PRIVATE))
    assert image.ImageComments == "Hi^<BGL:5.50:mmol/L>^AC CT^/TF"
    assert (image[0x00711022].value, image[0x00711102].value) == ("20250301235800.000000", "2.25.3")
    found = pet.describe(image)
    assert (found.attenuation_ct.series_uid, found.attenuation_ct.same_anatomy) == ("2.25.2", True)
    assert found.siemens.registration == SOURCES.registration
    assert (image.Manufacturer, image.PatientName) == ("Filmroom", "Sample^Zoë")
    plain = file_bytes(write(sources=SOURCES)[0])
    assert b"siemens" not in plain.lower()
    assert b"1.3.12.2.1107" not in plain + file_bytes(image)


def test_a_data_set_gives_only_its_patient_and_study():
    ct = make_instance(PatientSpeciesDescription="Dog", PatientWeight=20, Manufacturer="SIEMENS")
    first, second, _ = write(study=ct)
    assert (first.StudyInstanceUID, first.Manufacturer) == (ct.StudyInstanceUID, "Filmroom")
    assert validate(first) == []
    first.PatientWeight = first.RadiopharmaceuticalInformationSequence[0].RadionuclideHalfLife = 1
    assert second.PatientWeight == ct.PatientWeight == 20
    assert second.RadiopharmaceuticalInformationSequence[0].RadionuclideHalfLife == 6586.2


def test_time_zones_and_fractions_of_the_injection():
    start = START.replace(tzinfo=timezone(timedelta(hours=2)))
    dose = pet.Dose(200e6, datetime(2025, 3, 1, 20, 58, 0, 123456, UTC))
    image = write(scan=pet.WholeBodyScan(start, 60), dose=dose)[0]
    (injection,) = image.RadiopharmaceuticalInformationSequence
    assert injection.RadiopharmaceuticalStartDateTime == "20250301225800.123456"
    assert injection.RadiopharmaceuticalStartTime == "225800.123000"


def test_volume_scaling_gives_one_slope():
    activity = np.arange(12).reshape(3, 2, 2)
    assert len({one.RescaleSlope for one in write(activity)}) == 3
    assert {one.WindowWidth for one in write(activity)} == {11}
    images = write(activity, options=pet.SeriesOptions(volume_scaling=True))
    assert len({(one.RescaleSlope, one.WindowWidth) for one in images}) == 1


@pytest.mark.needs("dicom3tools")
def test_every_kind_passes_both_validators(tmp_path):
    knee = pet.SeriesOptions(body_part="KNEE", laterality="L", cardiac_state="REST")
    full = pet.Processing(
        scatter_fraction=0.3, calibrated=START, ring_difference=49, axial_mash=(5, 6)
    )
    lying = pet.Placement((0, 0, 0), (1, 1, 1), patient_position="FFDL")
    mu = np.full((3, 2, 2), 0.096)
    every = [
        write(sources=SOURCES, options=PRIVATE, processing=full),
        write(-np.ones((3, 2, 2)), place=lying, options=knee),
        write(scan=pet.DynamicScan(START, (5, 5)), dose=pet.Dose(5e7, START, "Sample", "Zr-89")),
        write(scan=pet.GatedScan(START, 60, 2, 800)),
        write(scan=pet.GatedScan(START, 60, 2, 4000, pet.Signal.RESPIRATORY)),
        write(processing=pet.Processing(attenuation_corrected=False), sources=SOURCES),
        pet.write_mu_map(mu, PLACE, BEDS, STUDY, sources=SOURCES, options=PRIVATE),
        pet.reference_phantom(species="dog"),
    ]
    for images in every:
        path = save(images[-1], tmp_path / "image.dcm")
        assert (dciodvfy_errors(path), validate_file(path)) == ([], [])
    assert "PROPCPS" in pet.calibrate(pet.read_series(every[5])).reason
    assert np.allclose(pet.read_series(every[6]).read(), 0.096)
    found = pet.describe(every[6][0])
    assert (found.kind, found.siemens.mu_map_source, found.related_series) == ("mu_map", "CT", ())


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: write(np.full((3, 2, 2), np.nan)), "NaN"),
        (lambda: write(np.ones((2, 2))), r"not \(2, 2\)"),
        (lambda: write(np.ones((2, 3, 2, 2))), "1 frames, but the voxels 2"),
        (lambda: write(np.ones((2, 2, 2))), "3 beds"),
        (lambda: write(study={}), "StudyInstanceUID"),
        (lambda: write(study=STUDY | {"Wieght": 3}), "Wieght"),
        (lambda: write(study=STUDY | {"PatientSex": "male"}), "Sex"),
        (lambda: write(options=pet.SeriesOptions(description="a\\b")), "Series Description"),
        (lambda: write(dose=pet.Dose(2e8, START + timedelta(hours=1))), "after the end"),
        (lambda: write(dose=pet.Dose(2e8, START.replace(tzinfo=UTC))), "time zone"),
        (lambda: pet.Dose(370, START), "in Bq"),
        (lambda: pet.Dose(2e8, START, "Sample"), "name one of the nuclides"),
        (lambda: pet.Dose(2e8, START, "FDG", "Ga-68"), "holds F-18"),
        (lambda: pet.Placement((0, 0, 0), (1, 1, -1)), "spacing"),
        (lambda: pet.Placement((0, 0, 0), (1, 1, 1), (1, 0, 0, 1, 0, 0)), "right angles"),
        (lambda: pet.DynamicScan(START, (10, 0)), "duration"),
        (lambda: pet.GatedScan(START, 60, 8, 800, accepted_ms=(900, 1000)), "accepted"),
        (lambda: pet.SeriesOptions(uid="1.02"), "valid UID"),
    ],
)
def test_what_would_be_wrong_is_refused(make, cause):
    with pytest.raises(pet.PetWritingError, match=cause):
        make()


def test_the_phantom_has_its_suvs_and_the_same_bytes_each_time():
    images = pet.reference_phantom()
    middle = images[7].pixel_array * float(images[7].RescaleSlope)
    # 350 MBq in 70 kg, one half-life later, is 2,500 Bq/ml.
    assert middle[24, [14, 24, 34]] == pytest.approx([500, 2500, 10_000], rel=1e-4)
    assert np.unique(pet.suv(images).values.round(4)) == pytest.approx([0, 0.2, 1, 4], rel=1e-4)
    assert file_bytes(images[3]) == file_bytes(pet.reference_phantom()[3])
    hot = pet.suv(pet.reference_phantom("dynamic")).values[:, 7, 24, 34]
    assert hot == pytest.approx([1, 2, 3, 4], rel=1e-4)
