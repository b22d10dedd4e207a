import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import ndimage
from support.volumes import OBLIQUE, bare, centres, placed

from filmroom.errors import LimitError
from filmroom.pet import Mask, RegionError, Sphere, Threshold, measure
from filmroom.pet.analysis import median
from filmroom.pet.analysis.outlines import outlines

RADIUS = 6.2035049


def noise(shape, seed=0):
    return np.random.default_rng(seed).gamma(2, size=shape).astype(np.float32)


@pytest.mark.parametrize("affine", [placed(), OBLIQUE, placed((2, 3, -4), (5, 5, 50))])
def test_a_sphere_has_the_figures_of_the_voxels_within_it(affine):
    volume = bare(noise((12, 14, 16)), affine)
    points = centres(volume)
    centre = points[6, 7, 8] + (0.7, -1.1, 0.4)
    inside = np.linalg.norm(points - centre, axis=-1) <= 13
    values = volume.values[inside].astype(float)
    millilitres = inside.sum() * np.prod(np.linalg.norm(affine[:3, :3], axis=0)) / 1000

    found = measure(volume, Sphere(centre, 13))

    assert (found.minimum, found.maximum, found.voxels) == (values.min(), values.max(), len(values))
    assert (found.median, found.mean) == pytest.approx((np.median(values), values.mean()))
    assert found.maximum_at == pytest.approx(points[inside][values.argmax()], abs=1e-3)
    assert found.volume_ml == pytest.approx(millilitres)
    assert found.total == pytest.approx(values.mean() * millilitres)
    assert found.notes == ()


def test_a_sphere_at_the_edge_or_between_voxels_says_so():
    volume = bare(np.arange(9**3).reshape(9, 9, 9))
    corner, tiny = measure(volume, Sphere((0, 0, 0), 4)), measure(volume, Sphere((17, 13, 21), 1))
    assert corner.voxels == 4 and "outside the volume" in corner.notes[0]
    assert (tiny.voxels, tiny.mean) == (1, 5 * 81 + 3 * 9 + 4) and "no voxel's" in tiny.notes[0]


def hot_voxel(spacing, shape=(15, 15, 15)):
    values = np.zeros(shape)
    values[shape[0] // 2, 7, 7] = 1000
    return bare(values, placed(spacing, turn=(10, 20, 30)))


def test_the_peak_of_one_small_voxel_is_its_activity_in_one_millilitre():
    assert measure(hot_voxel((2, 3, 4))).peak == pytest.approx(1000 * 0.024, rel=2e-4)
    assert measure(hot_voxel((13, 13, 13))).peak == 1000


@pytest.mark.parametrize("axis", range(3))
def test_the_peak_weighs_a_partial_voxel_by_the_cap_that_it_holds(axis):
    values = np.zeros((11, 11, 11))
    np.moveaxis(values, axis, 0)[6:] = 1
    height = RADIUS - (5, 4, 3)[axis] / 2
    cap = math.pi * height**2 * (3 * RADIUS - height) / 3 / 1000
    volume = bare(values, OBLIQUE)
    found = measure(volume, Sphere(centres(volume)[5, 5, 5], 1))
    assert (found.maximum, found.peak) == (0, pytest.approx(cap, rel=2e-4))


def test_the_peak_is_the_best_of_every_centre_in_the_region():
    z, y, x = np.ix_(*[(np.arange(5 * 20) + 0.5) / 20 - 2.5] * 3)
    ball = (5 * z) ** 2 + (4 * y) ** 2 + (3 * x) ** 2 <= RADIUS**2
    weights = ball.reshape(5, 20, 5, 20, 5, 20).mean(axis=(1, 3, 5))
    random = np.random.default_rng(8)
    for seed in range(25):
        volume = bare(noise(random.integers(1, 13, 3), seed) ** random.integers(1, 4), OBLIQUE)
        volume.values -= seed % 3 * 20
        marks = random.random(volume.values.shape) < random.choice([0.02, 0.3, 1])
        marks[tuple(random.integers(marks.shape))] = True
        sums, cover = (
            ndimage.correlate(one.astype(float), weights, mode="constant")
            for one in (volume.values, np.ones(marks.shape))
        )
        means = (sums / cover)[marks]

        found = measure(volume, Mask(marks))

        assert found.peak == pytest.approx(means.max(), abs=0.002 * np.ptp(volume.values).item())
        at = np.linalg.norm(centres(volume)[marks] - found.peak_at, axis=-1) < 1e-3
        assert means[at] == pytest.approx([found.peak], abs=0.002 * np.ptp(volume.values).item())


def test_the_peak_need_not_be_at_the_maximum():
    values = np.zeros((30, 12, 12))
    values[4, 5, 5], values[20:25, 3:8, 4:9] = 20, 6
    found = measure(bare(values))
    assert (found.maximum, found.maximum_at) == (20, (20, 20, 16))
    assert (found.peak, found.peak_at) == (6, (24, 20, 88))


def test_in_a_single_slice_the_peak_is_of_the_part_that_is_there():
    disc = math.pi * (RADIUS**2 * 4 - 4**3 / 12) / 1000
    found = measure(hot_voxel((4, 4, 4), (1, 15, 15)))
    assert found.peak == pytest.approx(1000 * 0.064 / disc, rel=2e-4)
    assert "one slice" in found.notes[0] and f"{disc:.2f} ml" in found.notes[0]


def test_at_the_edge_the_outside_does_not_dilute_the_peak():
    values = np.ones((9, 9, 9))
    values[:3, :3, :3] = 5
    found = measure(bare(values))
    assert (found.peak, found.peak_at) == (5, (0, 0, 0)) and "edge" in found.notes[0]


@pytest.mark.parametrize("margin", [0.02, 0])
@pytest.mark.parametrize("zeros", [0, 0.49, 0.5, 0.8])
def test_the_median_of_a_large_volume_is_exact(zeros, margin, monkeypatch):
    monkeypatch.setattr(median, "_MARGIN", margin)  # with none, the sample misses
    values = noise((20, 100, 100))
    values.ravel()[: round(values.size * zeros)] = 0
    values[-3:, :3, :3] = 1000
    assert measure(bare(values)).median == np.median(values.astype(float))


@pytest.fixture
def lesions():
    """A lesion of 10 with a rim of 5 and a corner of 4, and a bladder of 100, in a body of 1."""
    values = np.ones((12, 12, 24))
    values[4:7, 4:7, 4:7], values[5, 5, 5], values[7, 7, 7] = 5, 10, 4
    values[4:6, 4:6, 18:20] = 100
    return bare(values)


@pytest.mark.parametrize(
    ("region", "voxels", "total"),
    [
        (Threshold(4), 36, 944),
        (Threshold(share=0.4), 8, 800),
        (Threshold(share=1), 8, 800),
        (Threshold(4, seed=(16, 16, 16)), 28, 144),
        (Threshold(share=0.4, seed=(16, 16, 16)), 28, 144),
        (Threshold(share=0.41, seed=(16, 16, 16)), 27, 140),
        (Threshold(share=0.5, within=Sphere((20, 20, 20), 18)), 27, 140),
        (Threshold(2, within=Sphere((20, 20, 20), 4), seed=(24, 20, 20)), 7, 40),
    ],
    ids=str,
)
def test_thresholds(lesions, region, voxels, total):
    found = measure(lesions, region)
    assert (found.voxels, found.volume_ml) == (voxels, pytest.approx(voxels * 0.064))
    assert found.total == pytest.approx(total * 0.064)


@pytest.mark.parametrize(
    ("region", "cause"),
    [
        (lambda: Sphere((0, 0, 0), 0), "radius"),
        (lambda: Sphere((0, 0, 0), math.nan), "radius"),
        (lambda: Sphere((0, math.inf, 0), 5), "three patient coordinates"),
        (lambda: Sphere((0, 0), 5), "three patient coordinates"),
        (lambda: Sphere((-50, 0, 0), 5), "misses the volume, which spans x -2.0 to 94.0"),
        (lambda: Sphere((0, 0, 500), 5), "misses the volume"),
        (lambda: Threshold(), "either"),
        (lambda: Threshold(2, share=0.4), "either"),
        (lambda: Threshold(share=40), "4000%"),
        (lambda: Threshold(math.nan), "finite"),
        (lambda: Threshold(101), "the maximum is 100"),
        (lambda: Threshold(2, seed=(0, 0, 0)), "value, 1, is below the threshold, 2"),
        (lambda: Threshold(share=0.4, seed=(0, 0, 0)), "hottest part"),
        (lambda: Threshold(2, seed=(0, 0, -9)), "misses the volume"),
        (lambda: Threshold(2, seed=(72, 16, 16), within=Sphere((20, 20, 20), 9)), "outside"),
    ],
)
def test_a_bad_region_names_its_fault(lesions, region, cause):
    with pytest.raises(RegionError, match=cause):
        measure(lesions, region())


def test_a_lesion_is_found_from_its_rim_unless_it_runs_into_a_hotter_one():
    volume = bare([[[3, 3, 5, 10, 5, 3, 100]]])
    assert measure(volume, Threshold(share=0.4, seed=(8, 0, 0))).voxels == 3
    volume = bare([[[1, 10, 5, 20, 1]]])
    with pytest.raises(RegionError, match="maximum is 10, runs into one of 20"):
        measure(volume, Threshold(share=0.4, seed=(4, 0, 0)))


def test_volumes_that_cannot_be_measured():
    with pytest.raises(RegionError, match="no uptake"):
        measure(bare(np.zeros((3, 3, 3))), Threshold(share=0.4))
    with pytest.raises(RegionError, match="not finite"):
        measure(bare([[[1, math.nan]]]))
    with pytest.raises(LimitError, match="Pixel Spacing"):
        measure(bare(np.ones((3, 3, 3)), placed((0.001,) * 3)))


def test_a_frame_is_chosen_or_else_the_last_is_named():
    volume = bare(np.arange(3).reshape(3, 1, 1, 1) * np.ones((3, 7, 7, 7)))
    assert (measure(volume, frame=1).mean, measure(volume).mean) == (1, 2)
    assert "last of 3 frames" in measure(volume).notes[0]
    with pytest.raises(RegionError, match="has 3 frames"):
        measure(volume, frame=3)


def test_each_outline_encloses_one_island_without_its_holes():
    random = np.random.default_rng(3)
    for _ in range(60):
        flags = random.random((7, 9)) < random.random()
        filled = np.zeros_like(flags)
        for line in outlines(flags):
            assert line[0] == line[-1]
            island = np.zeros_like(flags)
            for (column, top), (other, bottom) in pairwise(line):
                assert (column == other) != (top == bottom)
                island[min(top, bottom) : max(top, bottom), column:] ^= True
            assert ndimage.label(island)[1] == 1 and not (island & ~flags).any()
            filled ^= island
        assert (filled == flags).all()
