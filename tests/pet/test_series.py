"""From files and data sets to a volume with its geometry and timing."""

import random
from copy import deepcopy
from datetime import datetime

import numpy as np
import pydicom
import pytest
from pydicom import uid
from pydicom.dataelem import RawDataElement
from pydicom.tag import Tag
from support.pet import change, pet_slices, save
from support.pixels import data_of, transcoded
from support.samples import make_instance
from support.samples import save as save_one

from filmroom.errors import FilmroomError, NotFoundError
from filmroom.pet import SeriesError, SeriesKind, read_series, suv

STORED = np.arange(-6, 24).reshape(5, 2, 3)
FRAMES = np.arange(36).reshape(3, 3, 2, 2)


def shuffled(slices):
    return random.Random(1).sample(slices, len(slices))


@pytest.mark.parametrize("on_disk", [False, True])
def test_each_slice_has_its_own_slope_and_intercept(on_disk, tmp_path):
    slices = pet_slices(STORED, RescaleSlope=lambda _, z: z + 0.5, RescaleIntercept=lambda _, z: -z)
    series = read_series(save(shuffled(slices), tmp_path) if on_disk else shuffled(slices))
    z = np.arange(5)[:, None, None]
    assert series.read().dtype == np.float32
    assert series.read().tolist() == [(STORED * (z + 0.5) - z).tolist()]
    assert (series.shape, series.kind, series.notes) == ((1, 5, 2, 3), SeriesKind.STATIC, ())
    assert [one.sop_instance_uid for one in series.slices[0]] == [s.SOPInstanceUID for s in slices]
    assert series.header.SOPInstanceUID == slices[0].SOPInstanceUID


def test_the_affine_follows_image_index_and_orientation():
    down = read_series(pet_slices(STORED, spacing=(2, 3, -5), origin=(10, 20, 30)))
    assert (down.affine @ [2, 1, 4, 1]).tolist() == [14, 23, 10, 1]
    sagittal = pet_slices(
        STORED,
        spacing=(2, 3, 5),
        ImageOrientationPatient=[0, 1, 0, 0, 0, -1],
        ImagePositionPatient=lambda _, z: [5 * z, 0, 0],
    )
    assert (read_series(sagittal).affine @ [2, 1, 4, 1]).tolist() == [20, 4, -3, 1]


@pytest.mark.parametrize(
    ("indexes", "note"),
    [([1, 3, 2, 4, 5], "disagrees with the positions"), ([1] * 5, "repeats"), ([None] * 5, "")],
)
def test_position_settles_a_useless_image_index(indexes, note):
    series = read_series(shuffled(pet_slices(STORED, ImageIndex=lambda _, z: indexes[z])))
    assert (series.read()[0] == STORED).all()
    assert [note in one for one in series.notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("stored", "changes", "left_out", "message"),
    [
        (STORED, {}, (1, 2), "missing: Image Index 2 to 3"),
        (STORED, {"ImageIndex": None}, (2,), r"missing: 1 between 002.* 4 mm\) and 003.* 12 mm"),
        (FRAMES, {}, (4,), "missing: Image Index 5"),
        (FRAMES, {}, (8,), "missing: Image Index 9"),
        (FRAMES, {"ImageIndex": None}, (4,), "missing from some of the 3 frames: 1 at 0, 0, 4 mm"),
    ],
)
def test_missing_slices_are_named(stored, changes, left_out, message, tmp_path):
    slices = [one for at, one in enumerate(pet_slices(stored, **changes)) if at not in left_out]
    with pytest.raises(SeriesError, match=message):
        read_series(save(slices, tmp_path))


def test_a_part_of_a_series_says_what_it_lacks():
    assert read_series(pet_slices(STORED)[1:3]).notes == (
        "Only 2 of the series' 5 slices are here. Missing: 1; 4 to 5.",
    )
    slices = pet_slices(FRAMES)
    series = read_series(slices[:3] + slices[6:])
    assert series.notes == ("Only 2 of the series' 3 frames are here. Missing: 2.",)
    assert read_series(slices[4]).affine[2].tolist() == [0, 0, 4, 4]


def test_a_copy_is_left_out_and_another_image_in_its_place_is_refused(tmp_path):
    slices = pet_slices(STORED)
    series = read_series(save([*slices, slices[1]], tmp_path))
    assert series.notes == ("Duplicate slices were left out: 006.dcm repeats 002.dcm.",)
    other = change(deepcopy(slices[1]), SOPInstanceUID="1.2.3")
    with pytest.raises(SeriesError, match=r"Duplicate slices: 002\.dcm and 006\.dcm"):
        read_series(save([*slices, other], tmp_path))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ImagePositionPatient": [0, 0, 9.5]}, "not evenly spaced: 003"),
        ({"ImagePositionPatient": [3, 0, 8]}, "not evenly spaced: 003"),
        ({"ImagePositionPatient": None}, "003.dcm has no usable Image Position"),
        ({"PixelSpacing": [4, 5]}, "differ in Pixel Spacing"),
        ({"ImageOrientationPatient": [-1, 0, 0, 0, 1, 0]}, "differ in Image Orientation"),
        ({"Rows": 1}, "differ in Rows"),
        ({"FrameOfReferenceUID": "1.2.3"}, "Frame of Reference"),
        ({"RescaleSlope": None}, "003.dcm has no usable Rescale Slope"),
        ({"PixelData": b"\0\0"}, "pixels of 003.dcm cannot be read"),
        ({"PixelData": None}, "pixels of 003.dcm cannot be read"),
    ],
)
def test_a_slice_that_does_not_fit_is_named(changes, message, tmp_path):
    slices = pet_slices(STORED)
    change(slices[2], **changes)
    with pytest.raises(SeriesError, match=message):
        read_series(save(slices, tmp_path)).read()


@pytest.mark.parametrize("changes", [{}, {"ImageIndex": None}, {"SeriesType": None}])
def test_a_dynamic_series_has_frames_with_their_timing(changes):
    series = read_series(shuffled(pet_slices(FRAMES, **changes)))
    assert series.kind is SeriesKind.DYNAMIC
    assert (series.read() == FRAMES).all()
    assert [(one.start, one.duration_s) for one in series.frames] == [
        (datetime(2025, 3, 1, 11, minute), 60) for minute in range(3)
    ]


def test_frames_whose_index_runs_against_time_are_refused():
    with pytest.raises(SeriesError, match="was acquired before"):
        read_series(pet_slices(FRAMES, AcquisitionTime=lambda frame, _: f"110{5 - frame}00"))


@pytest.mark.parametrize("changes", [{}, {"ImageIndex": None}])
def test_a_gated_series_has_gates(changes):
    gated = {"SeriesType": ["GATED", "IMAGE"], "AcquisitionTime": "110000", "NumberOfTimeSlots": 3}
    slices = pet_slices(FRAMES, TriggerTime=lambda gate, _: gate * 250, **gated, **changes)
    series = read_series(shuffled(slices))
    assert (series.kind, series.notes) == (SeriesKind.GATED, ())
    assert (series.read() == FRAMES).all()
    assert [one.trigger_ms for one in series.frames] == [0, 250, 500]


def test_a_whole_body_frame_spans_its_bed_positions():
    series = read_series(pet_slices(STORED, AcquisitionTime=lambda _, z: f"110{(4 - z) // 2}"))
    assert (series.frames[0].start, series.frames[0].duration_s) == (datetime(2025, 3, 1, 11), 180)


@pytest.mark.parametrize(
    "syntax",
    [
        uid.ImplicitVRLittleEndian,
        uid.DeflatedExplicitVRLittleEndian,
        uid.ExplicitVRBigEndian,
        uid.RLELossless,
        uid.JPEG2000Lossless,
        uid.JPEGLosslessSV1,
    ],
)
def test_transfer_syntaxes(syntax, tmp_path):
    for number, one in enumerate(pet_slices(STORED)):
        path = tmp_path / str(number)
        if syntax in (uid.JPEG2000Lossless, uid.JPEGLosslessSV1):
            one.save_as(plain := tmp_path / "plain", enforce_file_format=True)
            transcoded(data_of(plain), syntax, path)
            plain.unlink()
            rewritten = pydicom.dcmread(path)
            rewritten.save_as(path, enforce_file_format=True)
            continue
        if syntax == uid.RLELossless:
            one.compress(syntax, encoding_plugin="pydicom")
        if syntax == uid.ExplicitVRBigEndian:
            one.PixelData = STORED[number].astype(">i2").tobytes()
        one.file_meta.TransferSyntaxUID = syntax
        pydicom.dcmwrite(path, one, enforce_file_format=True)
    for source in (tmp_path, map(pydicom.dcmread, tmp_path.iterdir())):
        assert (read_series(source).read() == STORED).all()


def test_bits_above_the_stored_ones_are_no_part_of_the_value(tmp_path):
    twelve = {"BitsStored": 12, "HighBit": 11, "PixelRepresentation": 0}
    assert read_series(save(pet_slices([[[0x7123]]], **twelve), tmp_path)).read().item() == 0x123
    unsigned = pet_slices([[[-1]]], PixelRepresentation=0)
    assert read_series(save(unsigned, tmp_path)).read().item() == 65535


def test_a_study_folder_gives_its_one_usable_series(tmp_path):
    save(pet_slices(STORED, SeriesNumber=3), tmp_path / "corrected")
    save(pet_slices(Units="PROPCPS", SeriesNumber=4, SeriesDescription="NAC"), tmp_path / "other")
    save(pet_slices(Units="1CM", SeriesNumber=5), tmp_path / "mu")
    save_one(make_instance(SOPClassUID=uid.CTImageStorage), tmp_path / "ct")
    save_one(make_instance(SOPClassUID="1.3.12.2.1107.5.9.1", Modality="PT"), tmp_path / "raw")
    (tmp_path / "notes.txt").write_text("Sample")
    (tmp_path / "empty").touch()
    series = read_series(str(tmp_path))
    assert series.shape == (1, 5, 2, 3)
    assert "4 NAC (PROPCPS" in series.notes[0]
    save(pet_slices(SeriesNumber=6, SeriesDescription="Late"), tmp_path / "late")
    with pytest.raises(SeriesError, match=r"2 PET series.* 3 \(BQML.*; 6 Late \(BQML"):
        read_series(tmp_path)
    assert read_series(tmp_path, series="6").header.SeriesDescription == "Late"
    assert read_series(tmp_path, series=series.uid).shape == series.shape
    for source, options in (
        (tmp_path, {"series": "7"}),
        (tmp_path / "ct", {}),
        (tmp_path / "x", {}),
    ):
        with pytest.raises(NotFoundError):
            read_series(source, **options)


def test_a_slice_that_is_cut_short_is_not_passed_over(tmp_path):
    last = save(pet_slices(STORED), tmp_path) / "005.dcm"
    last.write_bytes(last.read_bytes()[:-3])
    with pytest.raises(SeriesError, match=r"005\.dcm cannot be read"):
        read_series(tmp_path)


def test_damaged_files_give_a_result_or_a_plain_error(tmp_path):
    path = (
        save(pet_slices(FRAMES[:2, :2], DecayFactor=1, FrameReferenceTime=0), tmp_path) / "001.dcm"
    )
    whole, chance, outcomes = path.read_bytes(), random.Random(8), set()
    for _ in range(120):
        damaged = bytearray(whole)
        damaged[chance.randrange(132, len(whole))] = chance.choice(b"\0\xff-e9. \\")
        path.write_bytes(damaged)
        try:
            outcomes.add(bool(np.isfinite(suv(tmp_path).values).all()))
        except FilmroomError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_a_damaged_sequence_counts_as_absent():
    (image,), tag = pet_slices([[[1]]]), Tag("RadiopharmaceuticalInformationSequence")
    image[tag] = RawDataElement(tag, "SQ", 6, b"broken", 0, False, True)
    assert "Dose (0018,1074) is missing" in suv(image).calibration.reason
