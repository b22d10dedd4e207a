"""Which images a report shows, and what is marked on each."""

from dataclasses import dataclass, field, replace

from filmroom.sr import concepts
from filmroom.sr.items import Item, placed
from filmroom.sr.measurement import Measurement
from filmroom.sr.measurement_reading import placed_measurements
from filmroom.sr.output.wording import quantity_text
from filmroom.sr.report import Report
from filmroom.sr.terms import ValueType
from filmroom.sr.values import Reference

_GENERIC_NAMES = (concepts.SOURCE, concepts.SOURCE_OF_MEASUREMENT)


@dataclass
class KeyImage:
    """One frame. Marks are numbered through the whole report."""

    number: int
    reference: Reference
    names: dict[str, None] = field(default_factory=dict)
    marks: list[tuple[int, Measurement]] = field(default_factory=list)


class KeyImages:
    def __init__(self, report: Report) -> None:
        self._images: dict[tuple[str, tuple[int, ...]], KeyImage] = {}
        self._marks: dict[str, list[str]] = {}
        self._gather("1", report.root)
        for number, (position, measurement) in enumerate(placed_measurements(report), 1):
            for image in self.showing(measurement.image):
                image.marks.append((number, measurement))
            where = f"mark {number} on {self.called(measurement.image)}"
            self._marks.setdefault(position, []).append(where)

    @property
    def all(self) -> list[KeyImage]:
        return list(self._images.values())

    def _gather(self, position: str, item: Item) -> None:
        if item.value_type is ValueType.IMAGE and isinstance(item.value, Reference):
            for image in self.showing(item.value):
                if item.name and item.name not in _GENERIC_NAMES:
                    image.names[item.name.meaning] = None
        if item.name != concepts.IMAGE_LIBRARY:  # an index of all images, not a choice
            for child in placed(position, item):
                self._gather(*child)

    def showing(self, reference: Reference) -> list[KeyImage]:
        found = []
        for frame in reference.frames or (0,):
            frames = (frame,) if frame else ()
            image = KeyImage(len(self._images) + 1, replace(reference, frames=frames))
            found.append(self._images.setdefault((reference.sop_instance, frames), image))
        return found

    def called(self, reference: Reference) -> str:
        numbers = [str(image.number) for image in self.showing(reference)]
        return f"image{'s' * (len(numbers) > 1)} {', '.join(numbers)}"

    def marks_at(self, position: str) -> str:
        """Where to see what an item drew, or nothing."""
        return ", ".join(self._marks.get(position, ()))


def figures_text(measurement: Measurement) -> str:
    parts = []
    for figure in measurement.figures:
        statistic = f" ({figure.derivation.meaning})" if figure.derivation else ""
        reference = f", reference {figure.normal_range}" if figure.normal_range else ""
        value = quantity_text(figure.quantity)
        parts.append(f"{figure.concept.meaning}{statistic} {value}{reference}")
    return "; ".join(parts)
