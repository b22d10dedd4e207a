"""An Enhanced PET object of two time frames, written with plain pydicom."""

import numpy as np
from pydicom.uid import EnhancedPETImageStorage

from support.pet import change, item, pet_slices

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
