"""PET series, their SUV with its derivation, regions, and writing them."""

from filmroom.pet.analysis.mask import Mask
from filmroom.pet.analysis.regions import Region, RegionError, Sphere, Threshold
from filmroom.pet.analysis.statistics import Statistics, measure
from filmroom.pet.nifti import write_nifti
from filmroom.pet.series.model import FrameTiming, PetSeries, SeriesError, SeriesKind, Slice
from filmroom.pet.series.reading import read_series
from filmroom.pet.uptake.calibration import activity, calibrate, suv
from filmroom.pet.uptake.model import (
    Calibration,
    Derivation,
    Given,
    Input,
    NoSuvError,
    Origin,
    SuvType,
    Unit,
    Volume,
)

__all__ = [
    "Calibration",
    "Derivation",
    "FrameTiming",
    "Given",
    "Input",
    "Mask",
    "NoSuvError",
    "Origin",
    "PetSeries",
    "Region",
    "RegionError",
    "SeriesError",
    "SeriesKind",
    "Slice",
    "Sphere",
    "Statistics",
    "SuvType",
    "Threshold",
    "Unit",
    "Volume",
    "activity",
    "calibrate",
    "measure",
    "read_series",
    "suv",
    "write_nifti",
]
