"""Enhanced PET: one object, with each frame described by functional groups."""

import numpy as np
import pytest
from pydicom.uid import EnhancedPETImageStorage, LegacyConvertedEnhancedPETImageStorage
from support.pet import INJECTION, change, item, pet_slices, save

from filmroom.pet import Origin, SeriesError, SeriesKind, calibrate, read_series, suv

STORED = np.arange(1, 25).reshape(2, 3, 2, 2) * 100
# The frames are not stored in order.
ORDER = [(1, 2), (0, 0), (1, 0), (0, 2), (0, 1), (1, 1)]
SLOPES = np.array([1, 2, 3])[:, None, None]
CLASSIC = "Units DecayCorrection CorrectedImage SeriesType ImageIndex RescaleSlope RescaleIntercept"
CLASSIC += " ImagePositionPatient ImageOrientationPatient PixelSpacing AcquisitionTime"


def mapping(unit, slope, intercept=0):
    return item(
        RealWorldValueSlope=slope,
        RealWorldValueIntercept=intercept,
        MeasurementUnitsCodeSequence=[item(LongCodeValue=unit, CodingSchemeDesignator="UCUM")],
    )


def enhanced(mappings=lambda slope: [mapping("Bq/ml", slope)], **changes):
    def groups(frame, z):
        content = item(FrameAcquisitionDateTime=f"202503011{frame + 1}0000")
        return item(
            FrameContentSequence=[change(content, FrameAcquisitionDuration=3600000)],
            PlanePositionSequence=[item(ImagePositionPatient=[0, 0, 5 * z])],
            PixelValueTransformationSequence=[item(RescaleSlope=z + 1, RescaleIntercept=0)],
            RealWorldValueMappingSequence=mappings(z + 1),
        )

    shared = item(
        PixelMeasuresSequence=[item(PixelSpacing=[2, 3])],
        PlaneOrientationSequence=[item(ImageOrientationPatient=[1, 0, 0, 0, 1, 0])],
        RadiopharmaceuticalUsageSequence=[item(RadiopharmaceuticalAgentNumber=1)],
    )
    image = pet_slices(
        **dict.fromkeys(CLASSIC.split()),
        SOPClassUID=EnhancedPETImageStorage,
        ImageType=["ORIGINAL", "PRIMARY", "DYNAMIC", "NONE"],
        NumberOfFrames=6,
        PixelData=b"".join(STORED[place].astype("<i2").tobytes() for place in ORDER),
        AttenuationCorrected="YES",
        DecayCorrected="YES",
        DecayCorrectionDateTime="20250301110000",
        SeriesTime="103000",
        RadionuclideTotalDose=140,
        SharedFunctionalGroupsSequence=[shared],
        PerFrameFunctionalGroupsSequence=[groups(*place) for place in ORDER],
    )[0]
    return change(image, **changes)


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
