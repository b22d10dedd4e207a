"""PET series, their SUV with its derivation, regions, and writing them."""

from filmroom.pet.analysis.mask import Mask
from filmroom.pet.analysis.regions import Region, RegionError, Sphere, Threshold
from filmroom.pet.analysis.statistics import Statistics, measure
from filmroom.pet.nifti import write_nifti

__all__ = [
    "Mask",
    "Region",
    "RegionError",
    "Sphere",
    "Statistics",
    "Threshold",
    "measure",
    "write_nifti",
]
