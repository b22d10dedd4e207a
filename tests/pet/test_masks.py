from itertools import permutations, product

import nibabel
import numpy as np
import pytest
from nibabel.processing import resample_from_to
from support.peers import SHARED
from support.volumes import OBLIQUE, bare, centres, placed

from filmroom.errors import FilmroomError
from filmroom.pet import Mask, measure, suv

RAS = np.diag([-1, -1, 1, 1])
SHAPE = (6, 8, 10)


@pytest.fixture
def volume():
    return bare(np.random.default_rng(1).random(SHAPE), OBLIQUE)


@pytest.fixture
def marks():
    marks = np.zeros(SHAPE, np.uint8)
    marks[1:3, 1:4, 2:9], marks[4, 6, :3] = 1, 7
    return marks


@pytest.fixture
def saved(tmp_path):
    def save(image, name="mask.nii"):
        nibabel.save(image, tmp_path / name)
        return tmp_path / name

    return save


def nifti(marks, affine=OBLIQUE):
    return nibabel.Nifti1Image(marks.T, RAS @ affine)


def assert_selects(volume, mask, flags):
    found = measure(volume, mask)
    assert found.voxels == np.count_nonzero(flags)
    assert found.mean == pytest.approx(volume.values[flags].mean(dtype=float), rel=1e-9)
    return " ".join(found.notes)


def test_every_order_and_flip_of_the_axes_aligns(volume, marks, saved):
    for order, flips in product(permutations(range(3)), product((1, -1), repeat=3)):
        turned = nifti(marks).as_reoriented(np.column_stack([order, flips]))
        assert "resampled" not in assert_selects(volume, Mask.read(saved(turned)), marks > 0)


@pytest.mark.parametrize("spacing", [(1.3, 1.7, 2.1), (7, 6, 9)])
def test_another_grid_is_resampled_as_nibabel_does(volume, saved, spacing):
    affine = placed(spacing, (-60, -20, -430), (0, 5, 0))
    marks = np.random.default_rng(2).integers(2, size=(110 // np.array(spacing[::-1])).astype(int))
    image = nifti(marks.astype(np.uint8), affine)
    expected = resample_from_to(image, (SHAPE[::-1], RAS @ OBLIQUE), order=0).get_fdata().T > 0
    assert "nearest neighbour" in assert_selects(volume, Mask.read(saved(image)), expected)


def test_a_voxel_midway_goes_the_same_way_however_the_mask_is_flipped(saved):
    volume = bare(np.arange(512).reshape(8, 8, 8))
    image = nifti(np.pad(np.ones((3, 3, 3), np.uint8), 1), placed(origin=(2, 2, 2)))
    flipped = image.as_reoriented([[0, -1], [1, -1], [2, -1]])
    one, other = (measure(volume, Mask.read(saved(each))) for each in (image, flipped))
    assert (one.voxels, one.mean) == (27, other.mean)


@pytest.mark.needs("shared")
def test_the_reference_mask_covers_the_reference_phantom_and_no_air():
    folder = SHARED / "pet" / "suv-reference"
    volume, image = suv(folder / "DRO_0_0"), nibabel.load(folder / "mask.nii.gz")
    found = measure(volume, Mask.read(folder / "mask.nii.gz"))
    assert (found.minimum, found.median, found.maximum) == pytest.approx((0.2, 1, 4), abs=0.005)
    assert (found.voxels, found.notes) == (np.count_nonzero(image.dataobj), ())
    # The figures do tell: one voxel aside, the mask takes in air.
    moved = Mask(np.roll(np.asarray(image.dataobj), 1, 0).T, RAS @ image.affine)
    assert measure(volume, moved).minimum == 0


def test_labels(volume, marks, saved):
    path = saved(nifti(marks), "labels.nii.gz")
    assert "labels 1, 7" in assert_selects(volume, Mask.read(path), marks > 0)
    assert_selects(volume, Mask.read(path, labels=[7]), marks == 7)
    assert_selects(volume, Mask(marks, labels=[1]), marks == 1)
    assert_selects(volume, Mask(marks == 1, OBLIQUE), marks == 1)
    with pytest.raises(FilmroomError, match=r"no label 2. It has 1, 7"):
        Mask.read(path, labels=[1, 2])


def test_the_ways_that_tools_write_masks(volume, marks, saved):
    scaled = nifti(marks.astype(float))
    scaled.set_data_dtype(np.int16)
    only_qform = nifti(marks)
    only_qform.set_qform(RAS @ OBLIQUE, 1)
    only_qform.set_sform(np.eye(4), 0)
    metres = nifti(marks, np.diag([0.001, 0.001, 0.001, 1]) @ OBLIQUE)
    metres.header.set_xyzt_units("meter")
    for image in (
        scaled,
        only_qform,
        metres,
        nifti(np.where(marks, marks, np.nan)),
        nifti(marks[None]),
        nibabel.Nifti2Image(marks.T, RAS @ OBLIQUE),
    ):
        assert_selects(volume, Mask.read(saved(image), labels=[1]), marks == 1)


def test_a_mask_that_partly_misses_is_noted_and_one_that_wholly_does_is_refused(volume, marks):
    affine = OBLIQUE.copy()
    affine[:3, 3] = centres(volume)[3, 0, 0]
    expected = np.zeros(SHAPE, bool)
    expected[4:, 1:4, 2:9] = True
    assert "6.67% of the mask lies outside" in assert_selects(volume, Mask(marks, affine), expected)
    with pytest.raises(FilmroomError, match=r"misses the volume. .* and the volume x"):
        measure(volume, Mask(marks, placed()))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.zeros(SHAPE),), "empty"),
        ((np.ones((2, 2)),), "one 3D array"),
        ((np.ones((2, 2, 2)),), "Give the mask's affine"),
        ((np.full(SHAPE, 0.5),), "0.5, which is not a label"),
        ((np.full(SHAPE, np.inf),), "not a label"),
        ((np.ones(SHAPE), np.zeros((4, 4))), "invertible"),
        ((np.ones((1, 1, 1)), placed((0.1,) * 3, (-29, 14, -398))), "covers no voxel's centre"),
    ],
)
def test_a_bad_array_names_its_fault(volume, arguments, cause):
    with pytest.raises(FilmroomError, match=cause):
        measure(volume, Mask(*arguments))


def test_a_bad_file_names_its_fault(marks, saved, tmp_path):
    huge = nifti(marks).header
    huge.set_data_shape((30000, 30000, 30000))
    for name, content in {
        "text.nii": b"text",
        "empty.nii.gz": b"",
        "cut.nii": saved(nifti(marks)).read_bytes()[:-9],
        "cut.nii.gz": saved(nifti(marks), "whole.nii.gz").read_bytes()[:-20],
        "huge.nii": huge.binaryblock + bytes(20),
    }.items():
        (tmp_path / name).write_bytes(content)
    for path, cause in (
        (tmp_path / "absent.nii", "No such file"),
        (tmp_path, "directory"),
        (tmp_path / "text.nii", "not a whole NIfTI"),
        (tmp_path / "empty.nii.gz", "not a whole NIfTI"),
        (tmp_path / "cut.nii", "not a whole NIfTI"),
        (tmp_path / "cut.nii.gz", "not a whole NIfTI"),
        (tmp_path / "huge.nii", "more than 2,048 MiB"),
        (saved(nibabel.Nifti1Image(marks, None), "nowhere.nii"), "position is unknown"),
        (saved(nifti(np.stack([marks] * 2)), "two.nii"), "holds 2 volumes"),
        (saved(nibabel.AnalyzeImage(marks, np.eye(4)), "old.img"), "left and right"),
    ):
        with pytest.raises(FilmroomError, match=cause):
            Mask.read(path)
