"""Structured reports: read, build, check and render them. See docs/sr.md."""

from typing import TYPE_CHECKING

from filmroom.dicom.codes import Code
from filmroom.sr.building import build_report
from filmroom.sr.checking import find_problems
from filmroom.sr.context import Observer, Subject, Verification
from filmroom.sr.items import Item
from filmroom.sr.measurement import Figure, Measurement
from filmroom.sr.measurement_reading import read_measurements
from filmroom.sr.measurement_report import build_measurement_report
from filmroom.sr.output.csv import render_csv
from filmroom.sr.output.html import render_html
from filmroom.sr.output.text import render_text
from filmroom.sr.problem import InvalidReportError, Problem
from filmroom.sr.report import Report, read_report
from filmroom.sr.schemes import CodingScheme
from filmroom.sr.spec.writing import render_json
from filmroom.sr.terms import Continuity, Relationship, ValueType
from filmroom.sr.values import Link, Quantity, Reference, Region, Table, TimeRange

if TYPE_CHECKING:
    from filmroom.sr.output.pdf.document import Pdf, render_pdf
    from filmroom.sr.output.pdf.stationery import Letterhead
else:

    def __getattr__(name):
        # ReportLab and the pixel codecs take a quarter of the time to import; only PDFs need them.
        if name not in ("Letterhead", "Pdf", "render_pdf"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from filmroom.sr.output.pdf import document

        return getattr(document, name)


__all__ = [
    "Code",
    "CodingScheme",
    "Continuity",
    "Figure",
    "InvalidReportError",
    "Item",
    "Letterhead",
    "Link",
    "Measurement",
    "Observer",
    "Pdf",
    "Problem",
    "Quantity",
    "Reference",
    "Region",
    "Relationship",
    "Report",
    "Subject",
    "Table",
    "TimeRange",
    "ValueType",
    "Verification",
    "build_measurement_report",
    "build_report",
    "find_problems",
    "read_measurements",
    "read_report",
    "render_csv",
    "render_html",
    "render_json",
    "render_pdf",
    "render_text",
]
