"""The stored images and regions that a report's items point at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query, StoredInstance
from filmroom.dicom.pixel_format import Pixels
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import skipping_unreadable
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.measuring import Point
from filmroom.imaging.volume import Slice, read_slice
from filmroom.sr import Item, Reference, Region, Report
from filmroom.workflows.reporting.casefile import Casefile, version_at

_CURVE_STEPS = 48
# For a region in the patient: how far from a slice it may lie and still be shown on it.
_NEAR_MM = 5


@dataclass(frozen=True)
class Target:
    instance: StoredInstance
    # From 1.
    frame: int = 1
    # In pixels. A line of one point is a mark.
    lines: tuple[tuple[Point, ...], ...] = ()


class Targets:
    def __init__(self, casefile: Casefile, report: Report, written_at: float) -> None:
        self._casefile, self._report, self._written_at = casefile, report, written_at

    def of(self, item: Item) -> Target | None:
        item = self._report.resolve(item)
        region = item.value if isinstance(item.value, Region) else None
        if region and region.frame_of_reference:
            return self._in_patient(region)
        reference = self._report.image_of(item)
        if not reference or not (instance := self.instance(reference)):
            return None
        lines = _outline(region.graphic_type, np.array(region.points)) if region else ()
        return Target(instance, (*reference.frames, 1)[0], lines)

    def instance(self, reference: Reference) -> StoredInstance | None:
        """Of this patient only. If it has been replaced since, the version that was reported on."""
        uid = reference.sop_instance
        versions = self._casefile.versions(uid) or self._elsewhere.get(uid, [])
        return version_at(versions, self._written_at)

    @cached_property
    def _elsewhere(self) -> dict[str, list[StoredInstance]]:
        patient = {"patient_key": [self._casefile.study.facts["patient_key"]]}
        found: dict[str, list[StoredInstance]] = {}
        for one in self._casefile.archive.index.instances(Query(Level.IMAGE, exact=patient)):
            found.setdefault(one.sop_instance, []).append(one)
        return found

    @cached_property
    def _slices(self) -> list[tuple[StoredInstance, int, Slice]]:
        archive, found = self._casefile.archive, []
        for image in (one for one in self._casefile.instances if one.served and one.frames):
            with (
                skipping_unreadable(),
                archive.images.open(image) as data,
                open_tree(data, archive.limits, stop_before_pixels=True) as root,
            ):
                for index in range(image.frames):
                    found.append((image, index + 1, read_slice(FrameAttributes(root, index))))
        return found

    def _in_patient(self, region: Region) -> Target | None:
        """On the nearest slice. Only a region that lies in that slice is outlined."""
        points, nearest, target = np.array(region.points), float(_NEAR_MM), None
        for image, frame, one in self._slices:
            if one.frame_of_reference != region.frame_of_reference or not (
                one.plane and one.spacing
            ):
                continue
            offsets = points - one.plane.position
            depths = offsets @ one.plane.normal
            axes = np.array([one.plane.rightward, one.plane.downward]).T
            pixels = offsets @ axes / (one.spacing.width, one.spacing.height) + 0.5
            x, y = pixels.mean(axis=0)
            if abs(depths.mean()) < nearest and 0 <= x <= one.columns and 0 <= y <= one.rows:
                nearest = abs(depths.mean())
                is_flat = np.ptp(depths) < 1 and region.graphic_type != "ELLIPSOID"
                lines = _outline(region.graphic_type, pixels) if is_flat else (((x, y),),)
                target = Target(image, frame, lines)
        return target


def _outline(graphic_type: str, points: Pixels) -> tuple[tuple[Point, ...], ...]:
    if graphic_type in ("CIRCLE", "ELLIPSE"):
        if graphic_type == "CIRCLE":
            centre, first = points[0], points[1] - points[0]
            second = np.array([-first[1], first[0]])
        else:
            centre = points.mean(axis=0)
            first, second = (points[1] - points[0]) / 2, (points[3] - points[2]) / 2
        turns = np.linspace(0, 2 * np.pi, _CURVE_STEPS + 1)[:, None]
        points = centre + np.cos(turns) * first + np.sin(turns) * second
    line = tuple((float(x), float(y)) for x, y in points)
    return tuple((point,) for point in line) if graphic_type == "MULTIPOINT" else (line,)
