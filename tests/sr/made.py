"""Reports to test with, and a comparison that sees every difference."""

from io import BytesIO
from pathlib import Path

import pytest
from pydicom import dcmread
from pydicom.multival import MultiValue
from pydicom.uid import TwelveLeadECGWaveformStorage
from support.peers import SHARED
from support.samples import in_series_of, make_instance

from filmroom import sr
from filmroom.sr import Code, Item, Reference, Region
from filmroom.sr.spec.parsing import parse
from filmroom.sr.spec.reading import build_from_spec

REPORTS = SHARED / "reports"
each_shared_report = pytest.mark.parametrize(
    "path", sorted(REPORTS.glob("*.dcm")) or [REPORTS / "missing.dcm"], ids=lambda path: path.stem
)

TITLE = Code("18748-4", "LN", "Diagnostic Imaging Report")
FINDINGS = Code("59776-5", "LN", "Findings")
FINDING = Code("121071", "DCM", "Finding")
LENGTH = Code("410668003", "SCT", "Length")
MASS = Code("4147007", "SCT", "Mass")

IMAGE = make_instance(
    PatientName="Šimek^Βέλλα",
    PatientSpeciesDescription="Dog",
    PatientBreedDescription="Beagle",
    ResponsiblePerson="Иванова^Ольга",
    ResponsiblePersonRole="OWNER",
)
ECG = in_series_of(IMAGE, SOPClassUID=TwelveLeadECGWaveformStorage, SeriesInstanceUID="1.2.3")
ON_IMAGE = Reference.to(IMAGE)
SIGNED = sr.Verification("Vet^Vera", "Hillside Clinic")


def report_of(*children, **options):
    return sr.build_report(Item(TITLE, children=children), [IMAGE, ECG], **options)


def drawn(graphic_type="POLYLINE", points=((1, 1), (9, 9)), **options):
    return Item(None, Region(graphic_type, points), [Item(None, ON_IMAGE)], **options)


def rebuilt(spec, folder=Path(), **options):
    return build_from_spec(parse(spec.encode()), folder, **options).report


def saved(report):
    return dcmread(BytesIO(report.to_bytes()))


def elements(dataset, path=()):
    """Each element's path, VR and text. pydicom's own == takes 1.30 for 1.3."""
    found = []
    for element in dataset:
        here = (*path, f"{element.tag:08X}")
        if element.VR == "SQ":
            found.append((here, "SQ", len(element.value)))
            for index, item in enumerate(element.value):
                found += elements(item, (*here, index))
        else:
            values = (
                element.value if isinstance(element.value, MultiValue | list) else [element.value]
            )
            found.append((here, element.VR, [] if element.is_empty else list(map(str, values))))
    return found
