"""The attributes of each kind of object (PS3.3 annex A), around pixels that are already drawn."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydicom import uid
from pydicom.tag import Tag

from filmroom.demo.phantom.detector import WHITE, burn_label
from filmroom.demo.phantom.grid import Grid
from filmroom.demo.records import Attributes, Code

COMMENT = "Synthetic image, computed from a model. Not for diagnosis."
_SOURCE_TO_DETECTOR_MM = 1000
_OF_AN_ANIMAL = {"AnatomicalOrientationType": "QUADRUPED"}


@dataclass(frozen=True, kw_only=True)
class Projection:
    region: Code
    body_part: str
    view: Code
    view_position: str
    # Where the picture's rows and columns point, in a quadruped's terms (PS3.3 C.7.6.1.1.1).
    orientation: tuple[str, str]
    laterality: str = "U"


def radiograph(
    pixels: NDArray[np.uint16], projection: Projection, spacing: Attributes
) -> Attributes:
    return (
        _digital_x_ray(pixels)
        | _OF_AN_ANIMAL
        | spacing
        | {
            "SOPClassUID": uid.DigitalXRayImageStorageForPresentation,
            "Modality": "DX",
            "AnatomicRegionSequence": projection.region.sequence(),
            "BodyPartExamined": projection.body_part,
            "ViewCodeSequence": projection.view.sequence(),
            "ViewPosition": projection.view_position,
            "PatientOrientation": list(projection.orientation),
            "ImageLaterality": projection.laterality,
            "PositionerType": None,
        }
    )


def intra_oral(pixels: NDArray[np.uint16], pixel_mm: float) -> Attributes:
    """All but what it shows."""
    # Bone reaches the corners, and the label needs a dark ground.
    pixels[-22:-7, 7:62] //= 6
    return _digital_x_ray(pixels) | {
        "SOPClassUID": uid.DigitalIntraOralXRayImageStorageForPresentation,
        "Modality": "IO",
        "PositionerType": "RIGID",
        "ImagerPixelSpacing": [pixel_mm, pixel_mm],
    }


def _digital_x_ray(pixels: NDArray[np.uint16]) -> Attributes:
    return _image(pixels, bits=12, label=3 * WHITE // 4) | {
        "ImageType": ["ORIGINAL", "PRIMARY", ""],
        "PresentationIntentType": "FOR PRESENTATION",
        "DetectorType": "SCINTILLATOR",
        "AcquisitionContextSequence": [],
        "PixelIntensityRelationship": "LOG",
        "PixelIntensityRelationshipSign": -1,
        "RescaleIntercept": 0,
        "RescaleSlope": 1,
        "RescaleType": "US",
        "PresentationLUTShape": "IDENTITY",
        "WindowCenter": 2048,
        "WindowWidth": 4096,
    }


def at_detector(view: Grid, magnification: float) -> Attributes:
    """The detector's pitch, and nothing of how much larger than the patient its picture is."""
    return {"ImagerPixelSpacing": [round(step * magnification, 6) for step in view.spacing]}


def with_geometry(view: Grid, magnification: float) -> Attributes:
    return at_detector(view, magnification) | {
        "DistanceSourceToDetector": _SOURCE_TO_DETECTOR_MM,
        "DistanceSourceToPatient": round(_SOURCE_TO_DETECTOR_MM / magnification, 2),
        "EstimatedRadiographicMagnificationFactor": magnification,
    }


def calibrated(view: Grid, magnification: float) -> Attributes:
    return at_detector(view, magnification) | {
        "PixelSpacing": list(view.spacing),
        "PixelSpacingCalibrationType": "FIDUCIAL",
        "PixelSpacingCalibrationDescription": "Wire of known length in the block",
    }


def fluoroscopy(
    frames: NDArray[np.uint16], projection: Projection, spacing: Attributes, per_second: int
) -> Attributes:
    return (
        _image(frames, bits=12, label=3 * WHITE // 4)
        | _OF_AN_ANIMAL
        | spacing
        | {
            "SOPClassUID": uid.XRayRadiofluoroscopicImageStorage,
            "Modality": "RF",
            "ImageType": ["ORIGINAL", "PRIMARY", "SINGLE PLANE"],
            "BodyPartExamined": projection.body_part,
            "PatientOrientation": list(projection.orientation),
            "NumberOfFrames": len(frames),
            "FrameIncrementPointer": Tag("FrameTime"),
            "FrameTime": round(1000 / per_second, 3),
            "CineRate": per_second,
            "RecommendedDisplayFrameRate": per_second,
            "PixelIntensityRelationship": "DISP",
            "RadiationSetting": "SC",
            "KVP": None,
            "Exposure": None,
            "WindowCenter": 2048,
            "WindowWidth": 4096,
        }
    )


def ct_slices(
    numbers: NDArray[np.int16],
    volume: Grid,
    frame_of_reference: str,
    body_part: str,
    *,
    supine: bool = False,
) -> Iterator[Attributes]:
    """Head first: an animal on its sternum, shown with its back up, or a `supine` person."""
    (z, y, x), (thickness, *pixel) = volume.origin, volume.spacing
    # DICOM's y runs to the back and its z to the head. A model's run down the picture and the body.
    back = 1 if supine else -1
    for index, pixels in enumerate(numbers):
        position = [round(value, 4) for value in (x, back * y, -z - index * thickness)]
        yield (
            _image(pixels, bits=16, label=1000)
            | ({} if supine else _OF_AN_ANIMAL)
            | {
                "SOPClassUID": uid.CTImageStorage,
                "Modality": "CT",
                "ImageType": ["ORIGINAL", "PRIMARY", "AXIAL"],
                "BodyPartExamined": body_part,
                "PatientPosition": "HFS" if supine else "HFP",
                "FrameOfReferenceUID": frame_of_reference,
                "PositionReferenceIndicator": None,
                "ImageOrientationPatient": [1, 0, 0, 0, back, 0],
                "ImagePositionPatient": position,
                "SliceLocation": position[2],
                "SliceThickness": thickness,
                "PixelSpacing": pixel,
                "KVP": 120,
                "AcquisitionNumber": 1,
                "RescaleIntercept": 0,
                "RescaleSlope": 1,
                "RescaleType": "HU",
                "WindowCenter": [-300, 40, 400],
                "WindowWidth": [1700, 400, 1800],
                "WindowCenterWidthExplanation": ["LUNG", "SOFT TISSUE", "BONE"],
            }
        )


def document(pdf: bytes, title: str) -> Attributes:
    return {
        "SOPClassUID": uid.EncapsulatedPDFStorage,
        "Modality": "DOC",
        "ConversionType": "WSD",
        "AcquisitionDateTime": None,
        "BurnedInAnnotation": "YES",
        "DocumentTitle": title,
        "ConceptNameCodeSequence": [],
        "MIMETypeOfEncapsulatedDocument": "application/pdf",
        "EncapsulatedDocumentLength": len(pdf),
        "EncapsulatedDocument": pdf + bytes(len(pdf) % 2),
    }


def _image(pixels: NDArray[np.uint16] | NDArray[np.int16], *, bits: int, label: int) -> Attributes:
    labelled = pixels.astype(pixels.dtype.newbyteorder("<"))
    burn_label(labelled, label)
    return {
        "ImageComments": COMMENT,
        # The attribute means text that identifies the patient, which the label does not.
        "BurnedInAnnotation": "NO",
        "LossyImageCompression": "00",
        "SamplesPerPixel": 1,
        "PhotometricInterpretation": "MONOCHROME2",
        "Rows": pixels.shape[-2],
        "Columns": pixels.shape[-1],
        "BitsAllocated": 16,
        "BitsStored": bits,
        "HighBit": bits - 1,
        "PixelRepresentation": int(pixels.dtype.kind == "i"),
        "PixelData": labelled.tobytes(),
    }
