"""Whether frames stack into a regular grid, and the three ways to cut through it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from filmroom.dicom.pixel_format import Pixels
from filmroom.errors import FilmroomError
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.calibration import Basis, Spacing, read_calibration
from filmroom.imaging.geometry import Edges, Plane, edges_along, is_quadruped, read_plane
from filmroom.imaging.samples import value_unit

_FEWEST_SLICES = 3
_SAME_COSINE = 0.001
_SAME_MM = 0.001
# How far a slice may lie from its place in the grid: as a part of the step between slices, and
# sideways as a part of a pixel.
_STEP_TOLERANCE, _SIDEWAYS_TOLERANCE = 0.05, 0.5
# The cosine of 10 degrees.
_NOT_OBLIQUE = 0.985

# A biped's name and a quadruped's, then the patient's axis across the cut, and the directions
# that are rightward and downward when it is hung as usual.
_CUTS = (
    ("Axial", "Transverse", 2, (1, 0, 0), (0, 1, 0)),
    ("Coronal", "Dorsal", 1, (1, 0, 0), (0, 0, -1)),
    ("Sagittal", "Sagittal", 0, (0, 1, 0), (0, 0, -1)),
)
# By the axis across the cut.
PLANE_NAMES = {cut[2]: cut[:2] for cut in _CUTS}


class NotAVolumeError(FilmroomError):
    """Planes through these frames would show wrong shapes or sizes."""


@dataclass(frozen=True)
class Slice:
    plane: Plane | None
    rows: int
    columns: int
    # None unless it is a distance in the patient.
    spacing: Spacing | None
    frame_of_reference: str
    grey: bool
    unit: str
    quadruped: bool


@dataclass(frozen=True)
class Axis:
    # 0 counts a slice's columns, 1 its rows, and 2 the slices.
    index: int
    reversed: bool


@dataclass(frozen=True)
class Cut:
    name: str
    rightward: Axis
    downward: Axis
    across: int
    edges: Edges


@dataclass(frozen=True)
class Volume:
    # By the index of an `Axis`: the number of voxels, and the mm from one to the next.
    size: tuple[int, int, int]
    spacing: tuple[float, float, float]
    cuts: tuple[Cut, ...]


def read_slice(attributes: FrameAttributes) -> Slice:
    root, calibration = attributes.root, read_calibration(attributes)
    return Slice(
        read_plane(attributes),
        int(root.number("Rows", 0)),
        int(root.number("Columns", 0)),
        calibration.spacing if calibration.basis is Basis.PATIENT else None,
        root.text("FrameOfReferenceUID"),
        root.text("PhotometricInterpretation").startswith("MONOCHROME"),
        value_unit(attributes),
        is_quadruped(attributes),
    )


def slice_order(slices: Sequence[Slice]) -> list[int]:
    """By position, running the way that the given order mostly does.

    Frames that are not parallel, or that share a position as in a time series, keep their order.
    """
    given = list(range(len(slices)))
    planes = [one.plane for one in slices if one.plane]
    if len(planes) != len(slices) or len(planes) < 2 or not _parallel(planes):
        return given
    depths = np.array([plane.position for plane in planes]) @ planes[0].normal
    if np.diff(np.sort(depths)).min() < _SAME_MM:
        return given
    descending = np.sign(np.diff(depths)).sum() < 0
    return sorted(given, key=lambda index: depths[index], reverse=bool(descending))


def regular_volume(slices: Sequence[Slice]) -> Volume:
    """For slices in the order of `slice_order`."""
    if len(slices) < _FEWEST_SLICES:
        raise NotAVolumeError(f"a volume needs at least {_FEWEST_SLICES} slices")
    first, planes = slices[0], [one.plane for one in slices if one.plane]
    spacings = [one.spacing for one in slices if one.spacing]
    if len(planes) != len(slices) or len(spacings) != len(slices):
        raise NotAVolumeError("not every image is a slice with a position and size in the patient")
    for differs, reason in (
        (not all(one.grey for one in slices), "the slices are in colour"),
        (not _parallel(planes), "the slices are not parallel"),
        (len({(one.rows, one.columns) for one in slices}) > 1, "the slices differ in size"),
        (not np.allclose(spacings, spacings[0], rtol=1e-3), "the slices differ in pixel size"),
        (len({one.unit for one in slices}) > 1, "the slices' values are in different units"),
        (
            len({one.frame_of_reference for one in slices}) > 1,
            "the slices' positions are not in one frame of reference",
        ),
    ):
        if differs:
            raise NotAVolumeError(reason)
    step = _step(planes, spacings[0])
    directions = np.array(
        [planes[0].rightward, planes[0].downward, planes[0].normal * np.sign(step)]
    )
    return Volume(
        (first.columns, first.rows, len(slices)),
        (spacings[0].width, spacings[0].height, abs(step)),
        _cuts(directions, first.quadruped),
    )


def _parallel(planes: Sequence[Plane]) -> bool:
    cosines = np.array([(*plane.rightward, *plane.downward) for plane in planes])
    return bool(np.abs(cosines - cosines[0]).max() <= _SAME_COSINE)


def _step(planes: Sequence[Plane], spacing: Spacing) -> float:
    """From one slice to the next along the normal. Slice Thickness does not tell this."""
    offsets = np.array([plane.position for plane in planes]) - planes[0].position
    depths = offsets @ planes[0].normal
    gaps = np.diff(np.sort(depths))
    if gaps.min() < _SAME_MM:
        raise NotAVolumeError("several images lie at the same position, as in a time series")
    step = float(depths[-1]) / (len(planes) - 1)
    if np.abs(depths - step * np.arange(len(planes))).max() > _STEP_TOLERANCE * abs(step):
        raise NotAVolumeError(
            f"the slices are unevenly spaced, from {gaps.min():.3g} to {gaps.max():.3g} mm apart; "
            "some may be missing"
        )
    sideways = offsets @ np.transpose([planes[0].downward, planes[0].rightward]) / spacing
    if np.abs(sideways).max() > _SIDEWAYS_TOLERANCE:
        raise NotAVolumeError("the slices are shifted against each other, as with a tilted gantry")
    return step


def _cuts(directions: Pixels, quadruped: bool) -> tuple[Cut, ...]:
    """Cuts follow the grid, so each of their pixels is a voxel that the scanner gave."""
    nearest = max(
        permutations(range(3)),
        key=lambda order: sum(abs(directions[index][axis]) for axis, index in enumerate(order)),
    )

    def toward(wanted: tuple[int, int, int]) -> tuple[Axis, Pixels]:
        index = nearest[int(np.argmax(np.abs(wanted)))]
        backward = bool(directions[index] @ wanted < 0)
        return Axis(index, backward), -directions[index] if backward else directions[index]

    cuts = []
    for biped_name, quadruped_name, axis, usual_right, usual_down in _CUTS:
        (rightward, right), (downward, down) = toward(usual_right), toward(usual_down)
        name = quadruped_name if quadruped else biped_name
        if abs(directions[nearest[axis]][axis]) < _NOT_OBLIQUE:
            name += ", oblique"
        edges = edges_along(right, down, quadruped=quadruped)
        cuts.append(Cut(name, rightward, downward, nearest[axis], edges))
    return tuple(cuts)
