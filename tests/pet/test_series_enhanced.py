"""Enhanced PET: one object, with each frame described by functional groups."""

import numpy as np
import pytest
from pydicom.dataelem import RawDataElement
from pydicom.tag import Tag
from pydicom.uid import LegacyConvertedEnhancedPETImageStorage
from support.enhanced_pet import SLOPES, STORED, enhanced, mapping
from support.pet import INJECTION, change, item, save

from filmroom import pet, sr
from filmroom.pet import Origin, SeriesError, SeriesKind, calibrate, read_series, suv


def test_frames_are_placed_by_position_and_time(tmp_path):
    volume = suv(save([enhanced()], tmp_path))
    assert volume.values == pytest.approx(STORED * SLOPES / 1000)
    assert volume.series.kind is SeriesKind.DYNAMIC
    assert [one.frame_number for one in volume.series.all_slices()] == [2, 5, 4, 3, 6, 1]
    assert np.diag(volume.affine).tolist() == [3, 2, 5, 1]
    assert [(one.start.hour, one.duration_s) for one in volume.frames] == [(11, 3600), (12, 3600)]
    # MBq is this class's own unit of dose.
    assert {one.source for one in volume.calibration.derivation.inputs} == {Origin.HEADER}


@pytest.mark.parametrize(
    ("mappings", "factor"),
    [
        (lambda slope: [mapping("Bq/ml", 4 * slope)], 0.004),
        (lambda slope: [mapping("kBq/ml", slope)], 1),
        (lambda slope: [mapping("g/ml{SUVbw}", slope / 100)], 0.01),
        (lambda slope: [mapping("{SUVbw}g/ml", slope)], 1),
        (lambda slope: [mapping("g/ml{SUVlbm(James128)}", slope)], 70 / 56.52),
        (lambda slope: [mapping("{counts}", 9), mapping("Bq/ml", slope)], 0.001),
    ],
)
def test_real_world_value_mapping_gives_the_units(mappings, factor):
    assert suv(enhanced(mappings)).values == pytest.approx(STORED * SLOPES * factor)


def test_frames_without_decay_correction():
    # A frame of one half-life measures 1 / (2 ln 2) of the activity at its start.
    factors = calibrate(read_series(enhanced(DecayCorrected="NO"))).factors
    assert factors[:, 0] == pytest.approx([1.386294e-3, 2.772589e-3])


def test_the_agent_number_picks_the_injection():
    image = enhanced()
    change(image.RadiopharmaceuticalInformationSequence[0], RadiopharmaceuticalAgentNumber=1)
    image.RadiopharmaceuticalInformationSequence.insert(
        0, item(**INJECTION | {"RadionuclideTotalDose": 70}, RadiopharmaceuticalAgentNumber=2)
    )
    assert calibrate(read_series(image)).factors == pytest.approx(0.001)


def test_an_object_that_was_converted_from_single_images():
    absent = ("AttenuationCorrected", "DecayCorrected", "DecayCorrectionDateTime")
    image = enhanced(lambda _: [], SeriesTime="110000", **dict.fromkeys(absent))
    change(image, RadiopharmaceuticalInformationSequence=None)
    image.SOPClassUID = LegacyConvertedEnhancedPETImageStorage
    kept = item(Units="BQML", DecayCorrection="START", CorrectedImage=["ATTN", "DECY"])
    kept.RadiopharmaceuticalInformationSequence = [item(**INJECTION)]
    image.SharedFunctionalGroupsSequence[0].UnassignedSharedConvertedAttributesSequence = [kept]
    assert suv(image).values == pytest.approx(STORED * SLOPES / 1000)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"mappings": lambda slope: [mapping("{propcounts}/s", slope)]}, "PROPCOUNTS"),
        ({"mappings": lambda slope: [mapping("Bq/ml", slope, 5)]}, "not a multiple"),
        ({"AttenuationCorrected": "NO"}, "Attenuation Corrected (0018,9759) is NO"),
        ({"DecayCorrectionDateTime": None}, "Decay Correction DateTime"),
        ({"DecayCorrectionDateTime": "20250302110000"}, "does not fit"),
    ],
)
def test_refusals(changes, reason):
    calibration = calibrate(read_series(enhanced(**changes)))
    assert not calibration.is_suv and reason in calibration.reason


def test_every_frame_needs_its_groups():
    with pytest.raises(SeriesError, match="has 7 frames, but describes 6"):
        read_series(enhanced(NumberOfFrames=7))


@pytest.mark.parametrize("keyword", ["RealWorldValueSlope", "RealWorldValueIntercept", "HighBit"])
def test_a_damaged_element_of_a_data_set_is_refused(keyword):
    image, tag = enhanced(), Tag(keyword)
    place = image.PerFrameFunctionalGroupsSequence[0].RealWorldValueMappingSequence[0]
    (image if tag in image else place)[tag] = RawDataElement(tag, "FD", 3, b"bad", 0, False, True)
    with pytest.raises((SeriesError, pet.NoSuvError), match=r"Mapping|\(0028,0102\) is damaged"):
        suv(image)


def test_a_report_cites_the_frames_that_it_measured():
    volume = suv(image := enhanced())
    report = pet.build_region_report(volume, {"Hot": pet.measure(volume, pet.Threshold(6.5))})
    values = [one.value for _, one in report.root.walk()]
    cited = {(one.sop_instance, one.frames) for one in values if isinstance(one, sr.Reference)}
    # The last time frame's third slice is stored first, and holds 6.3, 6.6, 6.9 and 7.2.
    assert (image.SOPInstanceUID, (1,)) in cited
    assert {frames for _, frames in cited} <= {(), (1,)}
    figures = [float(one.value) for one in values if isinstance(one, sr.Quantity)]
    assert figures[:4] == pytest.approx([6.6, 6.9, 6.9, 7.2])
