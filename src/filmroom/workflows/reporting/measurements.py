"""A study's measurements. Each change stores all of them anew, as one TID 1500 report."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from filmroom.archive.queries import StoredInstance
from filmroom.dicom import uids
from filmroom.dicom.pixels import Frames
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import FilmroomError, LimitError, raise_if_outage
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.calibration import Calibration, pixel_aspect, read_calibration
from filmroom.imaging.geometry import Edges
from filmroom.imaging.measuring import Drawing, Kind, calibrated_on, measure
from filmroom.imaging.samples import Samples, read_samples
from filmroom.sr import Measurement, Reference, build_measurement_report, read_measurements
from filmroom.workflows.reporting import coding, guided_coding
from filmroom.workflows.reporting.casefile import MEASUREMENTS, Casefile, latest_measurements
from filmroom.workflows.reporting.doubts import sides_of
from filmroom.workflows.reporting.guided import Landmarks, work_out
from filmroom.workflows.studies import image_key

_MOST = 2000


@dataclass(frozen=True)
class Mark:
    """A drawing on a frame, which counts from 1."""

    uid: str
    image_key: str
    frame: int
    drawing: Drawing | Landmarks


class Measurements:
    def __init__(self, casefile: Casefile) -> None:
        self._casefile = casefile
        self._stored = latest_measurements(casefile.instances)
        self._report = casefile.read(self._stored) if self._stored else None
        found = read_measurements(self._report) if self._report else []
        changed = {image for image in {one.image for one in found} if self._has_changed(image)}
        self.by_uid = {one.uid: one for one in found if one.image not in changed}
        # Made on pixels that have been replaced. They stay in that report, and go no further.
        self.outdated = [one.identifier for one in found if one.image in changed]

    def _has_changed(self, reference: Reference) -> bool:
        """An image that is sent again with only its header mended is the same picture."""
        casefile, uid = self._casefile, reference.sop_instance
        then = casefile.version_at(uid, self._stored.received_at) if self._stored else None
        if then is None or (now := casefile.served(uid)) in (None, then):
            return False
        try:
            (old, *old_scale), (new, *new_scale) = (
                self._picture(image, reference) for image in (then, now) if image
            )
        except FilmroomError as error:
            raise_if_outage(error)
            return True
        return old_scale != new_scale or not np.array_equal(old.values, new.values)

    def _picture(
        self, image: StoredInstance, reference: Reference
    ) -> tuple[Samples, Calibration, float, Edges]:
        archive, index = self._casefile.archive, _frame(reference) - 1
        with archive.images.open(image) as data, open_tree(data, archive.limits) as root:
            attributes = FrameAttributes(root, index)
            samples = read_samples(Frames(root, archive.limits).decode(index), attributes)
            calibration = read_calibration(attributes)
            return samples, calibration, pixel_aspect(calibration, attributes), sides_of(attributes)

    @property
    def revision(self) -> str | None:
        return image_key(self._stored) if self._stored else None

    def marks(self) -> list[Mark]:
        """Those that can be drawn again."""
        return [
            Mark(one.uid, image_key(image), _frame(one.image), drawing)
            for one in self.by_uid.values()
            if (image := self._casefile.served(one.image.sop_instance))
            and (drawing := coding.decode(one))
        ]

    def change(self, marks: Sequence[Mark], removed: Collection[str], account_name: str) -> None:
        """Leaves all others as they are. Stores nothing if nothing comes out differently."""
        before = dict(self.by_uid)
        touched = [self.by_uid.pop(uid).image for uid in removed if uid in self.by_uid]
        if len(self.by_uid.keys() | {mark.uid for mark in marks}) > _MOST:
            raise LimitError(f"a study holds at most {_MOST:,} measurements")
        for mark in marks:
            touched += [self.by_uid[mark.uid].image] if mark.uid in self.by_uid else []
            touched.append(self._put(mark))
        self._compute_frames(touched)
        if self.by_uid != before:
            self._store(account_name)

    def _compute_frames(self, frames: Iterable[Reference]) -> None:
        """All on a frame together, as its marker bears on every length."""
        for reference in set(frames):
            drawn = [
                (one, drawing)
                for one in self.by_uid.values()
                if one.image == reference and (drawing := coding.decode(one))
            ]
            if drawn and (image := self._casefile.served(reference.sop_instance)):
                self._compute(image, reference, drawn)

    def _put(self, mark: Mark) -> Reference:
        if not uids.is_well_formed(mark.uid):
            raise FilmroomError(f"a measurement's id is a UID, such as {uids.new_uid()}")
        if isinstance(mark.drawing, Landmarks):
            mark.drawing.require_finished()
        reference = self._casefile.reference(mark.image_key, mark.frame)
        name, earlier = coding.name_of(mark.drawing), self.by_uid.get(mark.uid)
        alike = [one for one in self.by_uid.values() if one.identifier.startswith(f"{name} ")]
        if mark.drawing.kind is Kind.CALIBRATION:
            for other in (one for one in alike if one.image == reference):
                del self.by_uid[other.uid]
        numbers = (one.identifier.rpartition(" ")[2] for one in alike)
        number = max((int(text) for text in numbers if text.isdecimal()), default=0) + 1
        identifier = earlier.identifier if earlier and earlier in alike else f"{name} {number}"
        self.by_uid[mark.uid] = coding.outline(identifier, mark.uid, reference, mark.drawing)
        return reference

    def _compute(
        self,
        image: StoredInstance,
        reference: Reference,
        drawn: list[tuple[Measurement, Drawing | Landmarks]],
    ) -> None:
        samples, calibration, aspect, sides = self._picture(image, reference)
        rows, columns = samples.values.shape[:2]
        for one, _ in drawn:  # PS3.3 C.18.6
            if not all(0 <= x <= columns and 0 <= y <= rows for x, y in one.points):
                raise FilmroomError(f"{one.identifier} reaches outside its image")
        shapes = [drawing for _, drawing in drawn if isinstance(drawing, Drawing)]
        for marker in [shape for shape in shapes if shape.kind is Kind.CALIBRATION][:1]:
            calibration = calibrated_on(marker, calibration, aspect)
        for one, drawing in drawn:
            if isinstance(drawing, Landmarks):
                outcome = work_out(
                    self._casefile, image_key(image), drawing, calibration, aspect, sides
                )
                self.by_uid[one.uid] = guided_coding.with_outcome(one, outcome)
            else:
                figures = measure(drawing, samples, calibration, aspect)
                self.by_uid[one.uid] = coding.with_figures(one, drawing.kind, figures, samples.unit)

    def _store(self, account_name: str) -> None:
        casefile, measurements = self._casefile, list(self.by_uid.values())
        report = build_measurement_report(
            measurements,
            casefile.evidence(one.image.sop_instance for one in measurements),
            observer=casefile.observer(account_name),
            predecessors=[self._report] if self._report else [],
            attributes=casefile.next_in_series(MEASUREMENTS),
        )
        self._stored, self._report = casefile.store(report, account_name), report


def _frame(reference: Reference) -> int:
    return reference.frames[0] if reference.frames else 1
