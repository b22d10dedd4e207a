"""What a written series is told about itself. Each value is checked when it is made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from filmroom.dicom import uids
from filmroom.errors import FilmroomError
from filmroom.pet.statement.comments import Glucose
from filmroom.pet.tables import Nuclide, find_nuclide, find_tracer, nuclides

Triple = tuple[float, float, float]
POSITIONS = ("HFS", "HFP", "HFDR", "HFDL", "FFS", "FFP", "FFDR", "FFDL")


class PetWritingError(FilmroomError, ValueError):
    """The values do not make a valid PET series."""


def require(holds: object, fault: str) -> None:
    if not holds:
        raise PetWritingError(fault)


def require_positive(name: str, *numbers: float) -> None:
    for number in numbers:
        require(0 < number < math.inf, f"{name} must be a number above 0, not {number}")


def _require_finite(name: str, numbers: Sequence[float], count: int) -> None:
    holds = len(numbers) == count and all(map(math.isfinite, numbers))
    require(holds, f"{name} must be {count} finite numbers")


def _require_uid(name: str, uid: str) -> None:
    require(uids.is_well_formed(uid), f"{name}, {uid!r}, is not a valid UID")


@dataclass(frozen=True, slots=True)
class Placement:
    """Where the voxels lie, in mm. Slices follow the normal, as Image Index requires."""

    origin: Triple
    """The centre of the first voxel, in DICOM's patient coordinates."""
    spacing: Triple
    """From column to column, row to row and slice to slice."""
    orientation: tuple[float, ...] = (1, 0, 0, 0, 1, 0)
    patient_position: str = "HFS"
    frame_of_reference_uid: str = field(default_factory=uids.new_uid)
    """The CT's, if the two are to be fused."""

    def __post_init__(self) -> None:
        _require_finite("the origin", self.origin, 3)
        _require_finite("the spacing", self.spacing, 3)
        require_positive("the spacing", *self.spacing)
        _require_finite("the orientation", self.orientation, 6)
        row, column = self.orientation[:3], self.orientation[3:]
        cosine = sum(a * b for a, b in zip(row, column, strict=True))
        faults = (math.hypot(*row) - 1, math.hypot(*column) - 1, cosine)
        require(
            max(map(abs, faults)) < 1e-5, "the orientation must be two unit vectors at right angles"
        )
        require(
            self.patient_position in POSITIONS,
            f"the patient position must be one of {', '.join(POSITIONS)}",
        )
        _require_uid("the frame of reference", self.frame_of_reference_uid)


@dataclass(frozen=True, slots=True)
class Dose:
    """`becquerels` at the time of injection. A tracer that has no code needs its `nuclide`."""

    becquerels: float
    injected: datetime
    tracer: str = "FDG"
    nuclide: str = ""
    volume_ml: float | None = None
    positron_fraction: float | None = None

    def __post_init__(self) -> None:
        require_positive("the dose", self.becquerels)
        # Readers take so small a number for MBq, and would be wrong by a million.
        require(self.becquerels >= 1e4, f"the dose is in Bq, and {self.becquerels:g} is too few")
        if self.volume_ml is not None:
            require_positive("the injected volume", self.volume_ml)
        fraction = self.positron_fraction
        require(fraction is None or 0 < fraction <= 1, "the positron fraction must be from 0 to 1")
        tracer, nuclide = find_tracer(self.tracer), self.radionuclide
        if tracer and tracer.nuclide != nuclide:
            raise PetWritingError(f"{tracer.name} holds {tracer.nuclide.name}, not {nuclide.name}")

    @property
    def radionuclide(self) -> Nuclide:
        if self.nuclide and (nuclide := find_nuclide(self.nuclide)):
            return nuclide
        if not self.nuclide and (tracer := find_tracer(self.tracer)):
            return tracer.nuclide
        unknown = f"nuclide {self.nuclide!r}" if self.nuclide else f"tracer {self.tracer!r}"
        known = ", ".join(one.name for one in nuclides())
        raise PetWritingError(f"the {unknown} is not known; name one of the nuclides {known}")


@dataclass(frozen=True, slots=True, kw_only=True)
class Processing:
    """What is said of how the voxels were made. None of it changes them."""

    method: str = "OSEM3D 2i8s"
    kernel: str = "All-pass"
    attenuation_corrected: bool = True
    """If not, the voxels are proportional to counts per second, and have no SUV."""
    scatter_fraction: float | None = None
    calibration_factor: float = 1
    calibrated: datetime | None = None
    energy_window_kev: tuple[float, float] = (435, 650)
    ring_difference: int | None = None
    axial_mash: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        _require_finite("the energy window", self.energy_window_kev, 2)
        lower, upper = self.energy_window_kev
        require(0 < lower < upper, "the energy window is its lower limit, then its upper, in keV")
        fraction = self.scatter_fraction or 0
        require(0 <= fraction < 1, "the scatter fraction must be from 0 to below 1")
        require_positive("the calibration factor", self.calibration_factor)


@dataclass(frozen=True, slots=True, kw_only=True)
class Sources:
    """The series, in the same study, that attenuation was corrected with."""

    ct_series_uid: str = ""
    ct_description: str = ""
    matches_ct_slices: bool = False
    mu_map_series_uid: str = ""
    """This and the registration are only written in the private blocks."""
    registration_uid: str = ""
    registration: tuple[float, ...] = ()
    """The 16 numbers of the matrix from CT to PET."""

    def __post_init__(self) -> None:
        for name in ("ct_series_uid", "mu_map_series_uid", "registration_uid"):
            if uid := getattr(self, name):
                _require_uid(name, uid)
        if self.registration:
            _require_finite("the registration", self.registration, 16)


@dataclass(frozen=True, slots=True, kw_only=True)
class SeriesOptions:
    number: int = 1
    description: str = ""
    uid: str = field(default_factory=uids.new_uid)
    """The images' UIDs are derived from it. Give one UID to one content only."""
    created: datetime = field(default_factory=datetime.now)
    comment: str = ""
    glucose: Glucose | None = None
    cardiac_state: Literal["STRESS", "REST"] | None = None
    body_part: str = ""
    laterality: Literal["", "L", "R", "B", "U"] = ""
    volume_scaling: bool = False
    """One slope for all slices of a frame, in place of one for each."""
    private_blocks: bool = False

    def __post_init__(self) -> None:
        _require_uid("the series' UID", self.uid)
        require(0 <= self.number < 2**31, "the series number must be from 0 to 2147483647")
        require(self.cardiac_state in ("STRESS", "REST", None), "the state is STRESS or REST")
        require(self.laterality in ("", "L", "R", "B", "U"), "the laterality is L, R, B or U")
