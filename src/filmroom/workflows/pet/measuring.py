"""Regions of a stored PET series, measured on only the voxels around them."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from filmroom.archive.archive import Archive
from filmroom.archive.queries import StoredInstance
from filmroom.errors import FilmroomError, LimitError, raise_if_outage
from filmroom.pet import (
    Calibration,
    Given,
    Region,
    RegionError,
    Sphere,
    Statistics,
    SuvType,
    Threshold,
    Unit,
    Volume,
    build_region_report,
    calibrate,
    measure,
    time_activity,
)
from filmroom.pet.analysis.peak import RADIUS_MM
from filmroom.workflows.pet.scans import Scan, Scans, check_frame
from filmroom.workflows.reporting.casefile import Casefile
from filmroom.workflows.studies import image_key

_MOST_VOXELS = 32_000_000


@dataclass(frozen=True)
class Drawn:
    name: str
    sphere: Sphere
    # A value, or a percentage of the sphere's maximum.
    threshold: float | None = None
    percent: bool = False

    @property
    def region(self) -> Region:
        if self.threshold is None:
            return self.sphere
        if self.percent:
            return Threshold(share=self.threshold / 100, within=self.sphere)
        return Threshold(self.threshold, within=self.sphere)


class Uptake:
    """A stored series with the factors that the user has asked for."""

    def __init__(
        self, archive: Archive, scans: Scans, scan: Scan, kind: SuvType, given: Given
    ) -> None:
        self._archive, self._scans, self.scan = archive, scans, scan
        self.series = scan.as_pet()
        # An animal may be known as one only from its order or a correction.
        if species := archive.animals.of_study(scan.study_key).facts.get("species"):
            header = deepcopy(self.series.header)
            header.pop("PatientSpeciesCodeSequence", None)
            header.PatientSpeciesDescription = species.text[:64]
            self.series = replace(self.series, header=header)
        self.calibration: Calibration = calibrate(self.series, kind, given)
        # Images without even an activity are shown and measured as they are stored.
        factors = self.calibration.factors
        self.factors = np.ones(self.series.shape[:2]) if factors is None else factors

    def outline(self) -> Volume:
        """For what describes results and reads no voxel: its values take no memory."""
        if self.calibration.unit is None:
            raise FilmroomError(f"this needs an SUV or an activity. {self.calibration.reason}")
        return self._volume(np.broadcast_to(np.float32(0), self.series.shape), self.series.affine)

    def measure(self, drawn: Drawn, frame: int) -> Statistics:
        check_frame(self.scan.places, frame)
        part, corner = self._around(drawn.sphere, range(frame, frame + 1))
        found = measure(part, drawn.region)
        # A report outlines the voxels on the whole slices.
        planes, rows, columns = (
            slice(side.start + by, side.stop + by)
            for side, by in zip(found._selection.box, corner, strict=True)
        )
        selection = replace(found._selection, box=(planes, rows, columns))
        which = frame if len(self.scan.places) > 1 else None
        return replace(found, frame=which, _selection=selection)

    def curves(self, regions: Sequence[Drawn], frame: int) -> dict[str, tuple[Statistics, ...]]:
        """A threshold picks its voxels in `frame`."""
        check_frame(self.scan.places, frame)
        frames = range(len(self.scan.places))
        return {
            name: time_activity(self._around(one.sphere, frames)[0], one.region, frame=frame)
            for name, one in _by_name(regions).items()
        }

    def save(self, regions: Sequence[Drawn], frame: int, author: str) -> StoredInstance:
        """Stores a new report beside any earlier ones."""
        volume, casefile = self.outline(), Casefile(self._archive, self.scan.study_key)
        results = {}
        for name, one in _by_name(regions).items():
            try:
                results[name] = self.measure(one, frame)
            except FilmroomError as error:
                raise_if_outage(error)
                raise FilmroomError(f"nothing was saved, because of “{name}”: {error}") from error
        places = self.scan.places[frame]
        for image, number in places:
            casefile.reference(image_key(image), number + 1)  # refuses what a UID cannot name
        patient = casefile.evidence([places[0][0].sop_instance])[0]
        volume = replace(volume, series=replace(self.series, header=patient))
        report = build_region_report(volume, results, observer=casefile.observer(author))
        return casefile.store(report, author)

    def _volume(self, values: NDArray[np.float32], affine: NDArray[np.float64]) -> Volume:
        series = replace(self.series, affine=affine)
        # Measuring does not read the unit, and `outline` refuses a series without one.
        unit = self.calibration.unit or Unit.BQML
        return Volume(values=values, unit=unit, calibration=self.calibration, series=series)

    def _around(self, sphere: Sphere, frames: range) -> tuple[Volume, list[int]]:
        """A box out of the volume, and the slice, row and column that it starts at."""
        scan, to_voxel = self.scan, np.linalg.inv(self.scan.affine)
        size, middle = np.array(self.series.shape[:0:-1]), (to_voxel @ [*sphere.centre, 1])[:3]
        per_mm = np.linalg.norm(to_voxel[:3, :3], axis=1)
        if (abs(middle - (size - 1) / 2) > size / 2 + sphere.radius * per_mm).any():
            raise RegionError("The sphere lies outside the PET.")
        # The peak's own sphere may be centred on the region's rim.
        reach = (sphere.radius + RADIUS_MM) * per_mm + 2
        start = np.clip(np.floor(middle - reach), 0, size - 1).astype(int)
        stop = np.clip(np.ceil(middle + reach) + 1, 1, size).astype(int)
        shape = (len(frames), *(stop - start)[::-1])
        if np.prod(shape) > _MOST_VOXELS:
            raise LimitError(f"this would take over {_MOST_VOXELS:,} voxels; draw a smaller sphere")
        values, span = np.empty(shape, np.float32), range(start[2], stop[2])
        for planes, frame in zip(values, frames, strict=True):
            slices = self._scans.slices(scan, frame, span)
            for plane, index, one in zip(planes, span, slices, strict=True):
                stored = one.stored[start[1] : stop[1], start[0] : stop[0]].astype(np.float64)
                plane[:] = (stored * one.slope + one.intercept) * self.factors[frame, index]
        affine = scan.affine.copy()
        affine[:, 3] = scan.affine @ [*start, 1]
        return self._volume(values, affine), start[::-1].tolist()


def _by_name(regions: Sequence[Drawn]) -> dict[str, Drawn]:
    named = {one.name: one for one in regions}
    if len(named) < len(regions):
        raise FilmroomError("two regions have the same name; rename one of them")
    return named
