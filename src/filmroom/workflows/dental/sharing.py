"""A mount on its way out: as a picture, on a sheet, or with the objects that it needs."""

import math

from PIL import ImageDraw, ImageOps

from filmroom.archive.queries import StoredInstance
from filmroom.dental import Notation
from filmroom.dental.display import Display, draw_display
from filmroom.dental.display.hanging import roomy_display_of
from filmroom.errors import FilmroomError
from filmroom.film import lettering
from filmroom.film.mounts import mount_pdf, mount_picture
from filmroom.film.options import Options
from filmroom.film.plan import Sheet, plan_sheets
from filmroom.imaging import encode_picture
from filmroom.words import counted
from filmroom.workflows.dental.opening import Opened
from filmroom.workflows.dental.visit import Visit
from filmroom.workflows.dental.warnings import misplacement
from filmroom.workflows.printing.gathering import patient_label

_SCREEN_PIXELS, _EXPORT_PIXELS, _TYPE_PIXELS = 2000, 3000, 40


def for_screen(visit: Visit, opened: Opened) -> bytes:
    display = _display(opened, Notation.ISO)
    picture = draw_display(display, visit.lookup, width=_SCREEN_PIXELS, limits=visit.archive.limits)
    return encode_picture(picture, "png")


def as_png(visit: Visit, opened: Opened, notation: Notation) -> bytes:
    display = _display(opened, notation)
    picture = draw_display(display, visit.lookup, width=_EXPORT_PIXELS, limits=visit.archive.limits)
    room = picture.width - 2 * _TYPE_PIXELS
    lines = lettering.wrapped([_label(visit, opened, notation)], room, _TYPE_PIXELS)
    strip = math.ceil((len(lines) * lettering.LEADING + 1) * _TYPE_PIXELS)
    picture = ImageOps.expand(picture, (0, strip, 0, 0))
    lettering.write(ImageDraw.Draw(picture), lines, (_TYPE_PIXELS, _TYPE_PIXELS / 2), _TYPE_PIXELS)
    return encode_picture(picture, "png")


def as_pdf(visit: Visit, opened: Opened, notation: Notation) -> bytes:
    return mount_pdf(
        opened.mount or _display(opened, notation),
        visit.lookup,
        paper=visit.archive.settings.paper,
        patient=_label(visit, opened, notation),
        notation=notation,
        limits=visit.archive.limits,
    )


def sheets(visit: Visit, opened: Opened, notation: Notation, options: Options) -> list[Sheet]:
    display, label = _display(opened, notation), _label(visit, opened, notation)
    picture = mount_picture(display, visit.lookup, patient=label, limits=visit.archive.limits)
    return plan_sheets([picture], options, paper=False)


def with_references(visit: Visit, opened: Opened) -> list[StoredInstance]:
    """The display is last, so that a peer has the rest when it first reads it."""
    if not (opened.version and opened.display):
        raise FilmroomError("save the mount first; only a saved mount can be sent")
    held = [visit.by_uid[uid] for uid in opened.display.references if uid in visit.by_uid]
    return [*sorted(held, key=lambda one: not one.frames), opened.version]


def _display(opened: Opened, notation: Notation) -> Display:
    if opened.mount:
        return roomy_display_of(opened.mount, notation)
    assert opened.display
    return opened.display


def _label(visit: Visit, opened: Opened, notation: Notation) -> str:
    """Whose it is, and what a reader of the sheet alone could not tell."""
    parts = [patient_label(visit.study.facts, visit.study.animal)]
    if opened.mount:
        system = "ISO" if notation is Notation.ISO else notation.capitalize()
        system = system if opened.mount.layout.species == "human" else "Triadan"
        parts += ["patient's right on the left", f"{system} tooth numbers"]
        if doubted := [
            position.label_in(notation)
            for position in opened.mount.layout.positions
            if (top := opened.mount.top(position.code)) and misplacement(top.film, position)
        ]:
            parts.append(f"CHECK {', '.join(doubted)}: recorded as other teeth")
    if left_out := len(opened.unplaced) + len(visit.unusable):
        parts.append(f"{counted(left_out, 'unplaced film')} not shown")
    return " · ".join(parts)
