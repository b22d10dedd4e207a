"""A frame up to the VOI step, for a viewer that applies the window itself."""

from dataclasses import dataclass

import numpy as np

from filmroom.dicom.pixel_format import Frame, Pixels
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.grey import (
    choose_voi,
    is_inverse,
    is_padding,
    map_values,
    modality_transform,
    stated_vois,
)
from filmroom.imaging.intraoral import is_unprocessed
from filmroom.imaging.lut import Lut
from filmroom.imaging.pipeline import frame_picture
from filmroom.imaging.window import Window, WindowFunction

_CURVE_POINTS = 1024
PET_UNITS = {"BQML": "Bq/ml", "CNTS": "counts", "CPS": "counts/s", "GML": "g/ml", "1CM": "/cm"}


@dataclass(frozen=True)
class Voi:
    window: Window
    # A VOI LUT's brightness at even steps across the window.
    curve: tuple[float, ...] = ()


@dataclass(frozen=True)
class Samples:
    # What the Modality LUT or the rescale gives, or else 8-bit RGB.
    values: Pixels
    # What `render` would use.
    voi: Voi
    # The windows and VOI LUTs that the file offers.
    stated: tuple[Voi, ...] = ()
    inverse: bool = False
    unit: str = ""
    # The lowest and the highest of the values that stand for no pixel.
    padding: tuple[float, float] | None = None


def read_samples(frame: Frame, attributes: FrameAttributes) -> Samples:
    pixel_format, root = frame.format, attributes.root
    if pixel_format.samples != 1 or pixel_format.photometric not in ("MONOCHROME1", "MONOCHROME2"):
        return Samples(np.asarray(frame_picture(frame, attributes, None)), Voi(Window(128, 256)))
    modality = modality_transform(
        attributes.group("PixelValueTransformationSequence"), pixel_format
    )
    with np.errstate(over="ignore", invalid="ignore"):
        values = map_values(frame, lambda stored: modality(stored).astype(np.float32))
        chosen = choose_voi(frame, attributes, modality)
        padded = values[is_padding(frame.values(), root, pixel_format)]
        padded = padded[np.isfinite(padded)]
        stated = stated_vois(attributes.group("FrameVOILUTSequence"), signed=False)
        return Samples(
            _narrowed(values),
            _voi(chosen),
            # A VOI LUT is offered only where it was chosen, which settles the sign of its input.
            tuple(
                ([_voi(chosen)] if isinstance(chosen, Lut) and not is_unprocessed(root) else [])
                + [Voi(one) for one in stated if isinstance(one, Window)]
            ),
            is_inverse(frame, root),
            value_unit(attributes),
            (float(padded.min()), float(padded.max())) if padded.size else None,
        )


def value_unit(attributes: FrameAttributes) -> str:
    """Empty where the values have no unit."""
    root, transformation = attributes.root, attributes.group("PixelValueTransformationSequence")
    if root.text("Modality") == "PT" and (units := root.text("Units")):
        return "" if units == "NONE" else PET_UNITS.get(units, units)
    if tables := transformation.items("ModalityLUTSequence"):
        stated = tables[0].text("ModalityLUTType")
    elif not transformation.numbers("RescaleIntercept"):
        return ""
    else:
        # A CT slice needs Rescale Type only if it is not HU (PS3.3 section C.8.2.1).
        kind = root.text("ImageType")
        is_ct_slice = root.text("Modality") == "CT" and "LOCALIZER" not in kind
        stated = transformation.text("RescaleType") or ("HU" if is_ct_slice else "")
    return "" if stated == "US" else stated


def _narrowed(values: Pixels) -> Pixels:
    """In 16 bits if that loses nothing."""
    whole = values.astype("<i2" if values.min() < 0 else "<u2")
    return whole if np.array_equal(whole, values) else values


def _voi(voi: Window | Lut) -> Voi:
    if isinstance(voi, Window):
        return Voi(voi)
    # The flat ends of a table would use up the curve's points.
    changes = np.flatnonzero(np.diff(voi.entries))
    first, last = (int(changes[0]), int(changes[-1]) + 1) if changes.size else (0, 1)
    inputs = voi.first_input + np.linspace(first, last, min(_CURVE_POINTS, last - first + 1))
    window = Window(voi.first_input + (first + last) / 2, last - first, WindowFunction.LINEAR_EXACT)
    return Voi(window, tuple(np.round(voi.brightness(inputs), 4).tolist()))
