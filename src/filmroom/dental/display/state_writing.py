"""The modules of a presentation state that keeps one film's rotation and window (PS3.3 A.33)."""

from fractions import Fraction

import numpy as np
from PIL import ImageCms
from pydicom.dataset import Dataset
from pydicom.valuerep import format_number_as_ds

from filmroom.dental.display.frames import is_grey
from filmroom.dental.display.model import COLOUR_STATE_CLASS, GREY_STATE_CLASS, Shown
from filmroom.dental.display.state import UNCHANGED
from filmroom.dicom.pixel_format import Frame
from filmroom.imaging import Window, WindowFunction, grey
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.lut import Lut, read_lut
from filmroom.sr.attributes import make

_Attributes = dict[str, object]


def state_attributes(shown: Shown, frame: Frame, attributes: FrameAttributes) -> _Attributes:
    """Another viewer then shows the film as Filmroom does, its automatic window included."""
    columns, rows = frame.format.columns, frame.format.rows
    # The stored pixels that each quarter turn brings to the top left.
    corners = [(1, 1), (1, rows), (columns, rows), (columns, 1)]
    turns = shown.rotation // 90
    aspect = Fraction(attributes.pixel_aspect()).limit_denominator(10_000)
    geometry: _Attributes = {
        "ImageRotation": shown.rotation,
        "ImageHorizontalFlip": "N",
        "DisplayedAreaSelectionSequence": {
            "DisplayedAreaTopLeftHandCorner": corners[turns],
            "DisplayedAreaBottomRightHandCorner": corners[turns - 2],
            "PresentationSizeMode": "SCALE TO FIT",
            "PresentationPixelAspectRatio": (aspect.numerator, aspect.denominator),
        },
    }
    if not is_grey(frame):
        return geometry | {"SOPClassUID": COLOUR_STATE_CLASS, "ICCProfile": _srgb_profile()}
    own = attributes.group("PixelValueTransformationSequence")
    modality = grey.modality_transform(own, frame.format)
    voi = shown.window or grey.choose_voi(frame, attributes, modality)
    if isinstance(voi, Window):
        item = _window(voi, None if shown.window else UNCHANGED)
    else:
        entries = np.rint(voi.entries * (0xFFFF / ((1 << voi.bits) - 1)))
        signed = grey.can_be_negative(frame.format, modality)
        item = make(VOILUTSequence=_table(Lut(voi.first_input, entries, 16), signed))
    geometry |= {
        "SOPClassUID": GREY_STATE_CLASS,
        "SoftcopyVOILUTSequence": item,
        "PresentationLUTShape": "INVERSE"
        if grey.is_inverse(frame, attributes.root)
        else "IDENTITY",
    }
    if tables := [table for table in own.items("ModalityLUTSequence") if table.elements]:
        lut = read_lut(tables[0], "Modality LUT", signed=frame.format.signed)
        table = _table(Lut(lut.first_input, lut.entries, 16), frame.format.signed)
        table.ModalityLUTType = tables[0].text("ModalityLUTType") or "US"
        return geometry | {"ModalityLUTSequence": table}
    return geometry | {
        "RescaleSlope": _decimal(own.number("RescaleSlope", 1) or 1),
        "RescaleIntercept": _decimal(own.number("RescaleIntercept", 0)),
        "RescaleType": own.text("RescaleType") or "US",
    }


def _window(window: Window, explanation: str | None) -> Dataset:
    """LINEAR where that can say the same, since many viewers know no other function."""
    center, width, function = window.center, window.width, str(window.function)
    if function == WindowFunction.LINEAR_EXACT:
        center, width, function = center + 0.5, width + 1, WindowFunction.LINEAR
    elif function == WindowFunction.LINEAR and width < 1:
        function = WindowFunction.LINEAR_EXACT
    return make(
        WindowCenter=_decimal(center),
        WindowWidth=_decimal(width),
        WindowCenterWidthExplanation=explanation,
        VOILUTFunction=None if function == WindowFunction.LINEAR else str(function),
    )


def _table(lut: Lut, signed: bool) -> Dataset:
    table, count = Dataset(), lut.entries.size & 0xFFFF
    table.add_new("LUTDescriptor", "SS" if signed else "US", [count, lut.first_input, lut.bits])
    table.add_new("LUTData", "OW", lut.entries.astype("<u2").tobytes())
    return table


def _decimal(number: float) -> str:
    return format_number_as_ds(float(number))


def _srgb_profile() -> bytes:
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    # DICOM takes only an input device's profile (PS3.3 section C.11.15.1.1).
    return profile[:12] + b"scnr" + profile[16:]
