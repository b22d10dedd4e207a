"""Scans a person with PET and CT: the chest as the FDG arrives, and the body an hour later."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np
from scipy.ndimage import gaussian_filter

from filmroom.demo import modalities
from filmroom.demo.anatomy import human_trunk
from filmroom.demo.phantom.detector import hounsfield
from filmroom.demo.phantom.filters import white_noise
from filmroom.demo.phantom.grid import TRANSVERSE_SLICES, Field, Grid
from filmroom.demo.phantom.model import scan
from filmroom.demo.records import Attributes, Case
from filmroom.dicom.uids import derived_uid
from filmroom.pet.writing.scans import DynamicScan, Scan, WholeBodyScan
from filmroom.pet.writing.series import write_series
from filmroom.pet.writing.values import Dose, Placement, SeriesOptions, Sources

_CT = Grid(TRANSVERSE_SLICES, (4, -142.5, -238.5), (10, 3, 3), (84, 96, 160))
_BODY = Grid(TRANSVERSE_SLICES, (4, -142, -238), (8, 4, 4), (105, 72, 120))
_CHEST = replace(_BODY, origin=(316, -142, -238), shape=(8, 72, 120))
_FRAMES_S = (60, 120, 240, 480, 900, 1200)
CT_SLICES, BODY_SLICES = _CT.shape[0], _BODY.shape[0]
CHEST_SLICES = _CHEST.shape[0] * len(_FRAMES_S)
CT_SERIES = 1

_BECQUERELS, _UPTAKE_S = 250e6, 3600
_BLUR_MM = 2.8


def ct(case: Case) -> Iterator[Attributes]:
    numbers = hounsfield(scan(human_trunk.density(), _CT), case.seed)
    return modalities.ct_slices(numbers, _CT, _frame_of_reference(case), "WHOLEBODY", supine=True)


def whole_body(case: Case) -> Iterator[Attributes]:
    start = _dose(case).injected + timedelta(seconds=_UPTAKE_S)
    beds = WholeBodyScan(start, bed_duration_s=120, beds=5)
    return _images(case, _BODY, beds, [scan(human_trunk.uptake(), _BODY)])


def chest(case: Case) -> Iterator[Attributes]:
    """What takes up more than the blood keeps gathering FDG, while the rest washes out."""
    late = scan(human_trunk.uptake(), _CHEST)
    free = late.clip(max=2)
    early = 2.5 * free * (free / late.clip(1e-6)) ** 2
    middles = np.cumsum(_FRAMES_S) - np.divide(_FRAMES_S, 2)
    frames = [
        free + early * np.exp(-seconds / 400) + (late - free) * np.sqrt(seconds / _UPTAKE_S)
        for seconds in middles
    ]
    return _images(case, _CHEST, DynamicScan(_dose(case).injected, _FRAMES_S), frames)


def _images(case: Case, grid: Grid, timing: Scan, suvs: list[Field]) -> Iterator[Attributes]:
    dose, random = _dose(case), np.random.default_rng(case.seed)
    half_lives = (timing.start - dose.injected).total_seconds() / dose.radionuclide.half_life_s
    per_suv = _BECQUERELS * 0.5**half_lives / (1000 * case.study.kilograms)
    noisy = [suv + 0.25 * np.sqrt(suv) * white_noise(suv.shape, random) for suv in suvs]
    activity = gaussian_filter(noisy, (0, *np.divide(_BLUR_MM, grid.spacing))).clip(0) * per_suv
    # The model runs from the head down, and a PET series from the feet up.
    (z, y, x), (thickness, down, across) = grid.origin, grid.spacing
    placement = Placement(
        (x, y, -z - thickness * (grid.shape[0] - 1)),
        (across, down, thickness),
        frame_of_reference_uid=_frame_of_reference(case),
    )
    options = SeriesOptions(
        number=case.number,
        description=case.description,
        uid=case.uid,
        created=timing.start + timedelta(hours=1),
        comment=modalities.COMMENT,
    )
    sources = Sources(ct_series_uid=replace(case, number=CT_SERIES).uid)
    for image in write_series(
        activity[:, ::-1],
        placement,
        timing,
        dose,
        case.study.attributes(),
        sources=sources,
        options=options,
    ):
        yield {element.keyword: element.value for element in image}


def _dose(case: Case) -> Dose:
    return Dose(_BECQUERELS, case.study.began + timedelta(minutes=10))


def _frame_of_reference(case: Case) -> str:
    return derived_uid("demo", case.study.accession, "frame of reference")
