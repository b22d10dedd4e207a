"""A dental mount as one picture for film, and as a PDF for paper."""

from dataclasses import replace

import numpy as np

from filmroom.dental import Mount, Notation
from filmroom.dental.display import Display, draw_display
from filmroom.dental.display.drawing import picture_size
from filmroom.dental.display.hanging import patient_line, roomy_display_of
from filmroom.dental.display.objects import Objects, lookup_of
from filmroom.dicom.pixel_format import Pixels
from filmroom.film.options import Options
from filmroom.film.paper import write_pdf
from filmroom.film.pictures import Picture
from filmroom.film.plan import plan_sheets
from filmroom.imaging.calibration import Basis, Calibration
from filmroom.imaging.grey import to_levels
from filmroom.limits import DEFAULT_LIMITS, Limits

# About 360 dpi along A4, and 250 along a film of 17 inches.
_LONGER_SIDE = 4000
_WHITE, _PALE, _BLACK = (255, 255, 255), (232, 232, 232), (0, 0, 0)


def mount_picture(
    subject: Mount | Display,
    objects: Objects,
    *,
    patient: str = "",
    notation: Notation | str = Notation.ISO,
    limits: Limits = DEFAULT_LIMITS,
) -> Picture:
    """For `plan_sheets`. `patient` replaces the line that names the patient and the date."""
    display = roomy_display_of(subject, notation) if isinstance(subject, Mount) else subject
    lookup = lookup_of(objects)
    width = max(64, round(_LONGER_SIDE * display.screen[0] / max(display.screen)))
    columns, rows = picture_size(display, width)

    def draw(bits: int) -> Pixels:
        picture = draw_display(display, lookup, width=width, limits=limits)
        levels = np.asarray(picture.convert("L"))
        return np.asarray(to_levels(np.linspace(0, 1, 256), bits)[levels])

    return Picture(
        name="The mount",
        columns=columns,
        rows=rows,
        draw=draw,
        calibration=Calibration(Basis.PIXELS, "Each film is fitted to its box."),
        patient=patient or patient_line(display),
        caption=" · ".join(filter(None, (display.name, display.description, "Not to scale"))),
    )


def mount_pdf(
    subject: Mount | Display,
    objects: Objects,
    *,
    paper: str = "A4",
    patient: str = "",
    notation: Notation | str = Notation.ISO,
    limits: Limits = DEFAULT_LIMITS,
) -> bytes:
    """One page. A mount lies on white, to spare ink; a display keeps its own colours."""
    if isinstance(subject, Mount):
        display = roomy_display_of(subject, notation)
        texts = tuple(replace(text, colour=_BLACK) for text in display.texts)
        subject = replace(display, background=_WHITE, empty=_PALE, texts=texts)
    picture = mount_picture(subject, objects, patient=patient, limits=limits)
    options = Options(film=paper, landscape=picture.columns >= picture.rows)
    return write_pdf(plan_sheets([picture], options, paper=True), options, lambda: None)
