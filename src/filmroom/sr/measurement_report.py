"""Drawn measurements as a Measurement Report (PS3.16 TID 1500)."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from pydicom.dataset import Dataset

from filmroom.dicom.codes import Code
from filmroom.sr import concepts, rules
from filmroom.sr.building import build_report
from filmroom.sr.context import Observer
from filmroom.sr.items import Item
from filmroom.sr.measurement import (
    Measurement,
    templated,
)
from filmroom.sr.report import Report
from filmroom.sr.terms import Relationship
from filmroom.sr.values import Reference


def build_measurement_report(
    measurements: Iterable[Measurement],
    evidence: Iterable[Dataset],
    *,
    observer: Observer,
    procedure: Code = concepts.IMAGING_PROCEDURE,
    predecessors: Iterable[Dataset | Report] = (),
    created: datetime | None = None,
    attributes: Mapping[str, object] | None = None,
) -> Report:
    """A Comprehensive SR. The arguments are as for `build_report`."""
    measurements = list(measurements)
    images = dict.fromkeys((one.image.sop_class, one.image.sop_instance) for one in measurements)
    return build_report(
        measurement_root([one.to_item() for one in measurements], images, procedure),
        evidence,
        observer=observer,
        predecessors=predecessors,
        sop_class=rules.COMPREHENSIVE,
        created=created,
        attributes=attributes,
    )


def measurement_root(
    groups: Iterable[Item], images: Iterable[tuple[str, str]], procedure: Code
) -> Item:
    """The tree of TID 1500. `images` are pairs of a SOP Class UID and a SOP Instance UID."""
    entries = [Item(concepts.SOURCE, Reference(*image)) for image in images]
    library = [Item(concepts.IMAGE_LIBRARY_GROUP, children=entries)] if entries else []
    modifier = Relationship.HAS_CONCEPT_MOD
    content = [
        Item(concepts.LANGUAGE, concepts.ENGLISH, relationship=modifier),
        Item(concepts.PROCEDURE_REPORTED, procedure, relationship=modifier),
        Item(concepts.IMAGE_LIBRARY, children=library),
        Item(concepts.IMAGING_MEASUREMENTS, children=groups),
    ]
    return templated(concepts.MEASUREMENT_REPORT, "1500", content)
