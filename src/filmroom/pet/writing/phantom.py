"""A cylinder with two spheres, whose body-weight SUVs are known."""

from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydicom.dataset import Dataset

from filmroom import __version__
from filmroom.dicom.uids import derived_uid
from filmroom.pet.statement.kinds import Signal
from filmroom.pet.writing.scans import DynamicScan, GatedScan, Scan, WholeBodyScan
from filmroom.pet.writing.series import write_mu_map, write_series
from filmroom.pet.writing.values import Dose, Placement, SeriesOptions, Sources, require
from filmroom.vet import find_species


class PhantomKind(StrEnum):
    WHOLE_BODY = "whole-body"
    DYNAMIC = "dynamic"
    GATED = "gated"
    MU_MAP = "mu-map"


BACKGROUND_SUV, HOT_SUV, COLD_SUV = 1.0, 4.0, 0.2
HOT_CENTRE, COLD_CENTRE, SPHERE_RADIUS = (40.0, 0.0, 0.0), (-40.0, 0.0, 0.0), 20.0
WATER_PER_CM = 0.096
# The hot sphere in each frame of the dynamic phantom, and its shift along z in each gate.
DYNAMIC_HOT_SUVS, GATE_SHIFTS = (1.0, 2.0, 3.0, HOT_SUV), (0.0, 4.0, 0.0, -4.0)

_SHAPE, _VOXEL_MM, _RADIUS = (15, 49, 49), 4.0, 88.0
_START = datetime(2025, 1, 6, 10)
_KILOGRAMS, _BECQUERELS = 70.0, 350e6


def reference_phantom(
    kind: PhantomKind | str = PhantomKind.WHOLE_BODY,
    *,
    species: str = "",
    private_blocks: bool = False,
) -> list[Dataset]:
    """The same arguments give the same bytes. All kinds of one species share a study."""
    require(kind in tuple(PhantomKind), f"the kind must be one of {', '.join(PhantomKind)}")
    kind = PhantomKind(kind)
    study = _study(species)

    def uid(name: str) -> str:
        return derived_uid(study["StudyInstanceUID"], name, str(private_blocks), __version__)

    z, y, x = (-(count - 1) / 2 * _VOXEL_MM for count in _SHAPE)
    placement = Placement(
        (x, y, z), (_VOXEL_MM, _VOXEL_MM, _VOXEL_MM), frame_of_reference_uid=uid("frame")
    )
    options = SeriesOptions(
        number=list(PhantomKind).index(kind) + 1,
        description=f"Reference phantom, {kind}",
        uid=uid(kind.value),
        created=_START + timedelta(hours=1),
        private_blocks=private_blocks,
    )
    beds = WholeBodyScan(_START, 180, beds=3)
    if kind is PhantomKind.MU_MAP:
        return write_mu_map((_suv() > 0) * WATER_PER_CM, placement, beds, study, options=options)
    scan: Scan = beds
    frames = [_suv()]
    if kind is PhantomKind.DYNAMIC:
        scan = DynamicScan(_START, (30, 60, 120, 300))
        frames = [_suv(hot=hot) for hot in DYNAMIC_HOT_SUVS]
    elif kind is PhantomKind.GATED:
        scan = GatedScan(_START, 600, len(GATE_SHIFTS), interval_ms=4000, signal=Signal.RESPIRATORY)
        frames = [_suv(shift=shift) for shift in GATE_SHIFTS]
    # One half-life before the scan, so that anyone can check the numbers: SUV 1 is 2,500 Bq/ml.
    half_life = Dose(_BECQUERELS, _START).radionuclide.half_life_s
    dose = Dose(_BECQUERELS, _START - timedelta(seconds=half_life), positron_fraction=0.9673)
    activity = np.array(frames) * _BECQUERELS / 2 / (1000 * _KILOGRAMS)
    sources = Sources(mu_map_series_uid=uid(PhantomKind.MU_MAP.value))
    return write_series(activity, placement, scan, dose, study, sources=sources, options=options)


def _study(species: str) -> dict[str, Any]:
    animal = find_species(species) if species else None
    name = animal.name if animal else "person"
    return {
        "StudyInstanceUID": derived_uid("PET phantom", name),
        "StudyID": "PHANTOM",
        "StudyDescription": "PET reference phantom (synthetic)",
        "PatientName": "Sample^Phantom",
        "PatientID": f"PHANTOM-{name.upper()}",
        "PatientSex": "M",
        "PatientWeight": _KILOGRAMS,
        "PatientSize": None if animal else 1.75,
        "PatientSpeciesDescription": animal and animal.name,
        "PatientSpeciesCodeSequence": animal and animal.code,
        "QualityControlSubject": "YES",
    }


def _suv(hot: float = HOT_SUV, shift: float = 0) -> NDArray[np.float64]:
    z, y, x = np.meshgrid(
        *((np.arange(count) - (count - 1) / 2) * _VOXEL_MM for count in _SHAPE), indexing="ij"
    )
    suv = np.where(np.hypot(x, y) <= _RADIUS, BACKGROUND_SUV, 0.0)
    for (a, b, c), value, moved in ((HOT_CENTRE, hot, shift), (COLD_CENTRE, COLD_SUV, 0)):
        suv[(x - a) ** 2 + (y - b) ** 2 + (z - c - moved) ** 2 <= SPHERE_RADIUS**2] = value
    return suv
