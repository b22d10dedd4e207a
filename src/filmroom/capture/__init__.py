"""Detector pixels to a Digital X-Ray image of an animal, or an intra-oral one."""

from filmroom.capture.encoding import Encoding
from filmroom.capture.facts import CaptureError
from filmroom.capture.patient import Patient, Study
from filmroom.capture.pixels import Pixels
from filmroom.capture.positioning import Positioning
from filmroom.capture.radiograph import Radiograph, make_radiograph
from filmroom.capture.reading import Layout, read_pixels
from filmroom.capture.station import Detector, Exposure, Filter, Grid, Station

__all__ = [
    "CaptureError",
    "Detector",
    "Encoding",
    "Exposure",
    "Filter",
    "Grid",
    "Layout",
    "Patient",
    "Pixels",
    "Positioning",
    "Radiograph",
    "Station",
    "Study",
    "make_radiograph",
    "read_pixels",
]
