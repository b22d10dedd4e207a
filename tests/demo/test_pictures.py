"""What the attributes say must be true of the pixels."""

import numpy as np
import pytest
from scipy import ndimage

from filmroom import dental, pet


def pixels(instance):
    kind = "<i2" if instance.PixelRepresentation else "<u2"
    frames = np.frombuffer(instance.PixelData, kind).reshape(-1, instance.Rows, instance.Columns)
    return frames.squeeze().astype(float)


def series(instances, description):
    """Newest first."""
    return [each for each in instances if each.SeriesDescription.startswith(description)]


def largest(mask):
    labels, _ = ndimage.label(mask)
    return labels == np.bincount(labels[mask]).argmax()


def extent(mask):
    return np.ptp(np.argwhere(mask), axis=0) + 1


def test_the_ball_is_magnified_and_nothing_else_says_so(instances):
    (hips,) = series(instances, "Hips")
    beside_the_dog = pixels(hips)[350:530, -150:-20]
    size = extent(largest(beside_the_dog > 2048)) * np.array(hips.ImagerPixelSpacing)
    assert size == pytest.approx([25 * 1.12] * 2, abs=0.3)
    assert "PixelSpacing" not in hips
    assert "EstimatedRadiographicMagnificationFactor" not in hips
    assert "DistanceSourceToPatient" not in hips


def test_the_wire_under_the_hoof_has_its_true_length(instances):
    (foot,) = series(instances, "Left forefoot")
    _, length = extent(largest(pixels(foot)[-135:-60] > 2500))
    assert length * foot.PixelSpacing[1] == pytest.approx(50, abs=0.6)


def test_lateral_thorax_has_the_abdomen_caudal_and_vertebrae_of_true_length(instances):
    lateral = series(instances, "Thorax, right lateral")[0]
    picture = pixels(lateral)
    assert lateral.PatientOrientation == ["CD", "V"]
    lung, liver = picture[400:480, 800:900], picture[600:700, 950:1050]
    assert liver.mean() > 2 * lung.mean()
    # From T4 to T8 the backbone rises, and each disc is a dark notch in it.
    columns = np.arange(480, 850)
    rows = np.interp(columns, (448, 608, 808), (320, 284, 260)).astype(int) + 8
    profile = np.mean([picture[rows + shift, columns] for shift in range(-4, 5)], axis=0)
    discs = np.flatnonzero(profile == ndimage.minimum_filter1d(profile, 90))
    spacing = lateral.ImagerPixelSpacing[1] / lateral.EstimatedRadiographicMagnificationFactor
    assert np.median(np.diff(discs)) * spacing == pytest.approx(17, abs=0.6)


def test_the_right_marker_is_opposite_the_stomach(instances):
    view = series(instances, "Thorax, ventrodorsal")[0]
    picture = pixels(view)
    assert view.PatientOrientation == ["LE", "CD"]
    assert picture[60:160, 40:140].max() > 3500
    assert picture[60:160, -140:-40].max() < 500
    fundus = np.s_[1060:1120, 620:680]
    assert picture[fundus].mean() < 0.8 * np.fliplr(picture)[fundus].mean()


@pytest.mark.parametrize("view", ["Thorax, right lateral", "Thorax, ventrodorsal"])
def test_the_heart_has_grown_in_a_year(instances, view):
    now, prior = series(instances, view)
    assert (now.StudyDate[:4], prior.StudyDate[:4]) == ("2026", "2025")
    change = pixels(now) - pixels(prior)
    assert (change > 300).sum() > 10_000 > 20 * (change < -300).sum()


def test_the_heart_beats_once_and_loops(instances):
    (cine,) = series(instances, "Heart")
    frames = pixels(cine)
    assert len(frames) == cine.NumberOfFrames
    assert 60_000 / (cine.FrameTime * len(frames)) == pytest.approx(100, abs=0.1)
    # A smaller heart lets more through.
    shadow = frames.mean(axis=(1, 2))
    assert shadow.argmin() == len(frames) // 3
    assert abs(shadow[-1] - shadow[0]) < 0.1 * np.ptp(shadow)


@pytest.mark.parametrize(
    ("left", "dorsal", "cranial", "low", "high"),
    [
        pytest.param(-100, 30, -100, -1030, -970, id="air"),
        pytest.param(0, -100, -100, 10, 70, id="heart"),
        pytest.param(0, -9, -78, 300, 1300, id="vertebra"),
        pytest.param(-2, -46, -34, -1024, -900, id="trachea"),
        pytest.param(38, -40, -150, -50, 100, id="nodule on the left"),
        pytest.param(-52, -40, -150, -900, -650, id="lung on the right"),
        pytest.param(-30, -90, -190, 10, 70, id="liver"),
    ],
)
def test_ct_numbers_at_places_in_the_patient(instances, left, dorsal, cranial, low, high):
    slices = series(instances, "Thorax, transverse")
    nearest = min(slices, key=lambda each: abs(each.ImagePositionPatient[2] - cranial))
    offset = np.subtract((left, dorsal, cranial), nearest.ImagePositionPatient)
    directions = np.reshape(nearest.ImageOrientationPatient, (2, 3))
    column, row = np.rint(directions @ offset / nearest.PixelSpacing[::-1]).astype(int)
    stored = pixels(nearest)[row - 1 : row + 2, column - 1 : column + 2].mean()
    assert low < stored * nearest.RescaleSlope + nearest.RescaleIntercept < high


def test_ct_slices_make_one_regular_volume(instances):
    slices = series(instances, "Thorax, transverse")
    steps = np.diff([each.ImagePositionPatient for each in slices], axis=0)
    assert np.allclose(steps, (0, 0, -slices[0].SliceThickness))
    assert len({each.FrameOfReferenceUID for each in slices}) == 1


def test_every_frame_has_lettering_in_its_corner(instances):
    for instance in (each for each in instances if "PixelData" in each and each.Modality != "PT"):
        size = max(max(instance.Rows, instance.Columns) // 60, 9)
        for frame in pixels(instance).reshape(-1, instance.Rows, instance.Columns):
            corner = frame[-2 * size - 2 : -size, size : 7 * size]
            inked = corner > (corner.max() + np.median(corner)) / 2
            assert np.ptp(corner) > 700
            assert ndimage.label(inked, np.ones((3, 3)))[1] >= 6, instance.SeriesDescription


@pytest.mark.parametrize(
    ("description", "layout"),
    [("Full-mouth series", "FMX-18"), ("Bitewings", "BW-4"), ("Full mouth: first", "DL-P002A")],
)
def test_the_intra_oral_films_fill_their_mounts(instances, description, layout):
    found = dental.mount(
        [each for each in instances if each.StudyDescription.startswith(description)]
    )
    assert found.layout.name == layout
    assert len(found.positions) == len(found.layout.positions)


def test_a_root_filling_is_where_the_teeth_say(instances):
    by_teeth = {
        tuple(tooth.number for tooth in dental.film_of(each).teeth): pixels(each)
        for each in instances
        if each.StudyDescription == "Full-mouth series"
    }
    # The front of the mouth is at the right edge of a right film, so 46 is its last tooth.
    _, columns = np.nonzero(by_teeth[48, 47, 46][200:] > 3900)
    assert columns.min() > 300
    assert by_teeth[36, 37, 38][200:].max() < 3900


def test_the_mass_is_in_the_right_lung_in_pet_and_in_ct(instances):
    body = pet.suv(pet.read_series(series(instances, "PET, whole body")))
    mass, liver, other_lung = (-72, 18, -345), (-58, -5, -505), (98, 18, -345)
    means = [pet.measure(body, pet.Sphere(at, 8)).mean for at in (mass, liver, other_lung)]
    assert means == pytest.approx([9, 2.2, 0.35], rel=0.07)
    ct = min(series(instances, "CT for"), key=lambda one: abs(one.ImagePositionPatient[2] + 345))
    assert ct.FrameOfReferenceUID == series(instances, "PET, whole")[0].FrameOfReferenceUID
    for at, (low, high) in ((mass, (-60, 80)), (other_lung, (-860, -700))):
        column, row = np.rint(np.subtract(at, ct.ImagePositionPatient)[:2] / 3).astype(int)
        assert low < pixels(ct)[row, column] < high
