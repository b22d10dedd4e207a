"""PET series, their SUV with its derivation, regions, and writing them."""

from filmroom.pet.analysis.curves import plot_curves, time_activity
from filmroom.pet.analysis.mask import Mask
from filmroom.pet.analysis.regions import Region, RegionError, Sphere, Threshold
from filmroom.pet.analysis.report import build_region_report
from filmroom.pet.analysis.statistics import Statistics, Voxels, measure
from filmroom.pet.analysis.table import regions_csv
from filmroom.pet.bids import bids_sidecar, missing_bids_fields
from filmroom.pet.nifti import write_nifti
from filmroom.pet.series.model import FrameTiming, PetSeries, SeriesError, SeriesKind, Slice
from filmroom.pet.series.reading import read_series
from filmroom.pet.statement.comments import Glucose
from filmroom.pet.statement.description import Description, NotPetError, describe
from filmroom.pet.statement.kinds import ObjectKind, Signal
from filmroom.pet.tables import Nuclide, Tracer, find_nuclide, find_tracer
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
from filmroom.pet.writing.phantom import PhantomKind, reference_phantom
from filmroom.pet.writing.scans import DynamicScan, GatedScan, WholeBodyScan
from filmroom.pet.writing.series import write_mu_map, write_series
from filmroom.pet.writing.values import (
    Dose,
    PetWritingError,
    Placement,
    Processing,
    SeriesOptions,
    Sources,
)

__all__ = [
    "Calibration",
    "Derivation",
    "Description",
    "Dose",
    "DynamicScan",
    "FrameTiming",
    "GatedScan",
    "Given",
    "Glucose",
    "Input",
    "Mask",
    "NoSuvError",
    "NotPetError",
    "Nuclide",
    "ObjectKind",
    "Origin",
    "PetSeries",
    "PetWritingError",
    "PhantomKind",
    "Placement",
    "Processing",
    "Region",
    "RegionError",
    "SeriesError",
    "SeriesKind",
    "SeriesOptions",
    "Signal",
    "Slice",
    "Sources",
    "Sphere",
    "Statistics",
    "SuvType",
    "Threshold",
    "Tracer",
    "Unit",
    "Volume",
    "Voxels",
    "WholeBodyScan",
    "activity",
    "bids_sidecar",
    "build_region_report",
    "calibrate",
    "describe",
    "find_nuclide",
    "find_tracer",
    "measure",
    "missing_bids_fields",
    "plot_curves",
    "read_series",
    "reference_phantom",
    "regions_csv",
    "suv",
    "time_activity",
    "write_mu_map",
    "write_nifti",
    "write_series",
]
