"""A body with one ball in it, sampled from the patient's coordinates onto any grid.

The ball is bone on CT and has an SUVbw of 4 on PET, in a body of water and SUVbw 1. It lies to the
left, to the front and toward the head.
"""

import numpy as np
from pydicom.uid import CTImageStorage, generate_uid
from support.pet import item, pet_slices

BALL, BALL_RADIUS = np.array([40, -24, 20]), 14
SUPINE, PRONE, FEET_FIRST = [1, 0, 0, 0, 1, 0], [-1, 0, 0, 0, -1, 0], [-1, 0, 0, 0, 1, 0]


def new_visit():
    return {"StudyInstanceUID": generate_uid(), "FrameOfReferenceUID": generate_uid()}


def _series(levels, shape, spacing, orientation, middle, gains, attributes):
    """`shape` is slices, rows and columns, and `spacing` is in that order too."""
    right, down = np.reshape(orientation, (2, 3))
    steps = np.array([np.cross(right, down), down, right]) * np.reshape(spacing, (3, 1))
    first = middle - (np.array(shape) - 1) / 2 @ steps
    points = first + np.moveaxis(np.indices(shape), 0, -1) @ steps
    in_body = np.hypot(points[..., 0] / 76, points[..., 1] / 56) <= 1
    in_ball = np.linalg.norm(points - BALL, axis=-1) <= BALL_RADIUS
    stored = np.choose(in_body.astype(int) + in_ball, levels)
    return pet_slices(
        np.multiply.outer(gains, stored) if gains else stored,
        spacing=spacing[::-1],
        ImageOrientationPatient=orientation,
        ImagePositionPatient=lambda _, index: (first + index * steps[0]).round(4).tolist(),
        **attributes,
    )


def pet(visit, orientation=SUPINE, *, gains=(), **attributes):
    """Voxel centres are at multiples of 4 mm. With `gains` it has a frame for each."""
    attributes = {"SeriesDescription": "PET AC", "Radiopharmaceutical": "FDG"} | visit | attributes
    slices = _series((0, 1000, 4000), (25, 41, 41), (4, 4, 4), orientation, 0, gains, attributes)
    for one in slices[::2]:
        one.PixelData, one.RescaleSlope = (one.pixel_array * 4).astype("<i2").tobytes(), 0.25
    return slices


def ct(visit, orientation=SUPINE, **attributes):
    own = {
        "SOPClassUID": CTImageStorage,
        "Modality": "CT",
        "SeriesDescription": "CT",
        "SeriesNumber": 2,
        "ImageType": ["ORIGINAL", "PRIMARY", "AXIAL"],
        "RescaleIntercept": -1024,
        "PixelRepresentation": 0,
        "Units": None,
    }
    grid = (22, 70, 90), (5, 2.5, 2), orientation, np.array([6, -9, 3])
    return _series((24, 1024, 2024), *grid, (), own | visit | attributes)


def corrected_with(slices):
    purpose = item(CodeValue="122403", CodingSchemeDesignator="DCM", CodeMeaning="For AC")
    link = item(
        StudyInstanceUID=slices[0].StudyInstanceUID,
        SeriesInstanceUID=slices[0].SeriesInstanceUID,
        PurposeOfReferenceCodeSequence=[purpose],
    )
    return {"RelatedSeriesSequence": [link]}
