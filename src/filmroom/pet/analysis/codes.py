"""How PS3.16 names PET figures: CID 85, 7180, 7464 and 7466."""

from typing import NamedTuple

from filmroom.dicom.codes import Code
from filmroom.pet.uptake.model import SuvType


class Coding(NamedTuple):
    concept: Code
    unit: Code
    method: Code | None


def _suv(concept: str, name: str, unit: str, method: str, meaning: str) -> Coding:
    return Coding(
        Code(concept, "DCM", name),
        # A unit's own text is a valid meaning (PS3.16 section 7.2.2), and reads better.
        Code(f"{unit}{{{name}}}", "UCUM", f"{unit}{{{name}}}"),
        Code(method, "DCM", f"SUV {meaning}"),
    )


_LEAN = "lean body mass calculation"
SUVS = {
    SuvType.BW: _suv("126401", "SUVbw", "g/ml", "126410", "body weight calculation method"),
    SuvType.LBM: _suv("126402", "SUVlbm", "g/ml", "126411", f"{_LEAN} method"),
    SuvType.BSA: _suv(
        "126403", "SUVbsa", "cm2/ml", "126412", "body surface area calculation method"
    ),
    SuvType.IBW: _suv("126404", "SUVibw", "g/ml", "126413", "ideal body weight calculation method"),
    SuvType.LBMJANMA: _suv(
        "126405", "SUVlbm(Janma)", "g/ml", "126414", f"{_LEAN} Janmahasatian method"
    ),
    SuvType.LBMJAMES128: _suv(
        "126406", "SUVlbm(James128)", "g/ml", "126415", f"{_LEAN} method using 128 multiplier"
    ),
}
ACTIVITY = Coding(
    Code("110821", "DCM", "Nuclear Medicine Tomographic Activity"),
    Code("Bq/ml", "UCUM", "Bq/ml"),
    None,
)

MINIMUM = Code("255605001", "SCT", "Minimum")
MEDIAN = Code("373099004", "SCT", "Median")
MAXIMUM = Code("56851009", "SCT", "Maximum")
PEAK = Code("126031", "DCM", "Peak Value Within ROI")
TOTAL = Code("255619001", "SCT", "Total")
VOLUME = Code("118565006", "SCT", "Volume")
METABOLIC_VOLUME = Code("126032", "DCM", "Metabolic Volume")
SUM_OF_VOXELS = Code("126030", "DCM", "Sum of segmented voxel method for volume")
GLYCOLYSIS = Code("126033", "DCM", "Total Lesion Glycolysis")
TOTAL_UPTAKE = Code("TLU", "99FILMROOM", "Total lesion uptake (mean SUV times volume)")

PET = Code("44136-0", "LN", "PET unspecified body region")
VOLUME_SURFACE = Code("121231", "DCM", "Volume Surface")
SOURCE_IMAGE = Code("121233", "DCM", "Source image for segmentation")
ALGORITHM_NAME = Code("111001", "DCM", "Algorithm Name")
ALGORITHM_PARAMETERS = Code("111002", "DCM", "Algorithm Parameters")
ALGORITHM_VERSION = Code("111003", "DCM", "Algorithm Version")
