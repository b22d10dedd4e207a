"""Where each picture goes, in mm. Whatever must be refused is refused here, before any printing."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from filmroom.dicom.pixel_format import Pixels
from filmroom.errors import FilmroomError, LimitError, raise_if_outage
from filmroom.film.layout import FILM_SIZES, Box, film_area, parse_layout
from filmroom.film.lettering import LEADING, wrapped
from filmroom.film.options import Options
from filmroom.film.pictures import Picture
from filmroom.imaging.calibration import Basis
from filmroom.sr.output.pdf.typesetting import Typesetter

MAX_PICTURES = 1000
TEXT_MM = 2.8

# Neither kind of printer reaches the edge of its sheet.
_FILM_MARGIN, _PAPER_MARGIN, _GAP = 4, 8, 1
_SMALLEST_TEXT, _NARROWEST_LABEL, _BAR_ROOM = 1.6, 70, 4
_BAR_LENGTHS = (100, 50, 20, 10, 5)
_TRUE_OF = {
    Basis.CALIBRATED: "True size at the calibration marker's depth",
    Basis.CORRECTED: "True size at the depth that the device assumed",
    Basis.DETECTOR: "True size at the detector: anatomy is magnified",
    Basis.PATIENT: "True size in the patient",
    Basis.FILM: "Size of the scanned film: may not be life size",
    Basis.UNKNOWN: "Size as the image states it: magnification unknown",
}


class _DoesNotFitError(FilmroomError):
    """The box is too small."""

    def __init__(self, message: str, picture: Picture) -> None:
        super().__init__(message)
        self.picture = picture


@dataclass(frozen=True)
class Placement:
    picture: Picture
    image: Box
    # The part of the picture that is shown, in its pixels.
    shown: Box
    # Below the image, on paper and at true size: the scale bar, then the lines.
    label: Box
    lines: Sequence[str] = ()
    text_size: float = TEXT_MM
    bar_length: int = 0

    @property
    def is_cropped(self) -> bool:
        return self.shown[2:] != (self.picture.columns, self.picture.rows)

    @property
    def text_top(self) -> float:
        return self.label.top + (_BAR_ROOM if self.bar_length else 0)

    def levels(self, bits: int) -> Pixels:
        left, top, columns, rows = map(int, self.shown)
        try:
            return self.picture.draw(bits)[top : top + rows, left : left + columns]
        except FilmroomError as error:
            raise_if_outage(error)
            raise FilmroomError(f"{self.picture.name}: {error}") from error

    def bar(self) -> Iterator[Box]:
        """Rectangles to fill. Its length is that of the solid line, from end to end."""
        if not (length := self.bar_length):
            return
        left, top, step = self.label.left, self.label.top, 10 if length > 10 else 1
        yield Box(left, top + 2.8, length, 0.6)
        for mm in range(0, length + 1, step):
            yield Box(left + min(max(mm - 0.15, 0), length - 0.3), top + 1.2, 0.3, 1.6)


@dataclass(frozen=True)
class Sheet:
    area: Box
    placements: list[Placement]
    # On paper only.
    footer: Box
    footer_lines: Sequence[str]
    # The first box that no image fills.
    spare: Box | None = None


def plan_sheets(pictures: Sequence[Picture], options: Options, *, paper: bool) -> list[Sheet]:
    if not pictures:
        raise FilmroomError("there is no image to print")
    if len(pictures) > MAX_PICTURES:
        raise LimitError(f"one job takes {MAX_PICTURES:,} images at most, not {len(pictures):,}")
    try:
        return _sheets(pictures, options, paper)
    except _DoesNotFitError as error:
        if not options.true_size:
            advice = "Choose a layout with fewer images"
        elif fit := _roomier(pictures, options, paper):
            advice = f"It fits {fit}; or choose to crop it"
        elif fit := _roomier([error.picture], options, paper):
            advice = f"Printed alone, it fits {fit}; or choose to crop it"
        else:
            advice = "No size is large enough; choose to crop it"
        raise FilmroomError(f"{error}. {advice}") from None


def remarks(sheets: Sequence[Sheet], options: Options) -> list[str]:
    """What the user should know of a plan."""
    notes, typesetter = [], Typesetter()
    for placed in (one for sheet in sheets for one in sheet.placements):
        picture = placed.picture
        if options.labels:
            typesetter.plain(f"{picture.patient} {picture.caption} {options.annotation}")
        if options.true_size and picture.calibration.basis is not Basis.PATIENT:
            notes.append(f"{_TRUE_OF[picture.calibration.basis]}.")
        if placed.is_cropped:
            notes.append(f"{picture.name} is cropped to its middle {_size(placed.image)}.")
    if typesetter.unprintable:
        lacking = " ".join(list(typesetter.unprintable)[:10])
        notes.append(f"The font lacks {lacking}; their code points are printed in their place.")
    return list(dict.fromkeys(notes))


def _sheets(pictures: Sequence[Picture], options: Options, paper: bool) -> list[Sheet]:
    layout, area = (
        parse_layout(options.format),
        film_area(options.film, landscape=options.landscape),
    )
    inner, sheets = area.inset(_PAPER_MARGIN if paper else _FILM_MARGIN), []
    starts = range(0, len(pictures), layout.count)
    for number, start in enumerate(starts, 1):
        advice = "Print at 100% (actual size), not fitted to the page" * options.true_size
        parts = (options.annotation, advice, f"Page {number} of {len(starts)}")
        lines = wrapped([" · ".join(filter(None, parts))], inner.width, TEXT_MM) if paper else []
        height = len(lines) * LEADING * TEXT_MM
        footer = Box(inner.left + _GAP, inner.top + inner.height - height, inner.width, height)
        boxes = layout.boxes(inner._replace(height=inner.height - height))
        pairs = zip(pictures[start : start + layout.count], boxes, strict=False)
        placements = [_place(one, box.inset(_GAP), options, paper) for one, box in pairs]
        if not options.labels and len({one.picture.patient for one in placements}) > 1:
            raise FilmroomError("images of several patients or days on one sheet need their labels")
        spare = boxes[len(placements)].inset(_GAP) if len(placements) < len(boxes) else None
        sheets.append(Sheet(area, placements, footer, lines, spare))
    return sheets


def _place(picture: Picture, box: Box, options: Options, paper: bool) -> Placement:
    text_size = min(TEXT_MM, max(_SMALLEST_TEXT, box.width / 28))
    texts = [picture.patient, picture.caption] * (options.labels and (paper or options.true_size))
    if options.true_size:
        texts += [options.annotation] * (not paper)
        return _at_true_size(picture, box, texts, text_size, options.crop)
    lines = wrapped(texts, box.width, text_size)
    below = len(lines) * LEADING * text_size
    if box.width <= 0 or below >= box.height * 0.6:
        raise _DoesNotFitError(
            f"a box of {options.format} has no room for an image and its label", picture
        )
    shape = picture.rows * picture.aspect / picture.columns
    width = min(box.width, (box.height - below) / shape)
    # A label begins under its image's edge if it can do so without growing.
    aligned = wrapped(texts, width, text_size) == lines
    image, label = _stacked(box, (width, width * shape), (width if aligned else box.width, below))
    whole = Box(0, 0, picture.columns, picture.rows)
    return Placement(picture, image, whole, label, lines, text_size)


def _at_true_size(
    picture: Picture, box: Box, texts: list[str], text_size: float, crop: bool
) -> Placement:
    if (spacing := picture.calibration.spacing) is None:
        why = "has a scale only within its regions" if picture.calibration.regions else ""
        raise FilmroomError(
            f"{picture.name} cannot be printed at true size: it {why or 'gives no pixel spacing'}"
        )
    whole = Box(0, 0, picture.columns * spacing.width, picture.rows * spacing.height)
    label_width = min(box.width, max(whole.width, _NARROWEST_LABEL))
    bar = next((length for length in _BAR_LENGTHS if length <= label_width), 0)
    for cropped in (False, True)[: 1 + crop]:
        scale = f"Bar: {bar} mm · {_TRUE_OF[picture.calibration.basis]}{' · Cropped' * cropped}"
        lines = wrapped([scale, *texts], label_width, text_size)
        below = _BAR_ROOM + len(lines) * LEADING * text_size
        columns = min(picture.columns, int(box.width / spacing.width))
        rows = min(picture.rows, int((box.height - below) / spacing.height))
        fits = (columns, rows) == (picture.columns, picture.rows)
        if bar and min(columns, rows) > 0 and (fits or cropped):
            shown = Box((picture.columns - columns) // 2, (picture.rows - rows) // 2, columns, rows)
            size = (columns * spacing.width, rows * spacing.height)
            image, label = _stacked(box, size, (label_width, below))
            return Placement(picture, image, shown, label, lines, text_size, bar)
    room = box._replace(height=max(0, box.height - below))
    raise _DoesNotFitError(
        f"{picture.name} is {_size(whole)} at true size, and its box has room for {_size(room)}",
        picture,
    )


def _stacked(box: Box, upper: tuple[float, float], lower: tuple[float, float]) -> tuple[Box, Box]:
    top, middle = box.top + (box.height - upper[1] - lower[1]) / 2, box.left + box.width / 2
    return Box(middle - upper[0] / 2, top, *upper), Box(
        middle - lower[0] / 2, top + upper[1], *lower
    )


def _roomier(pictures: Sequence[Picture], options: Options, paper: bool) -> str:
    """The smallest change that makes everything fit."""
    # Images of one size fit alike, and a long job need not be planned fifty times.
    kinds = list({(one.columns, one.rows, one.calibration): one for one in pictures}.values())
    by_area = sorted(FILM_SIZES, key=lambda name: FILM_SIZES[name][0] * FILM_SIZES[name][1])
    usual = [name for name in by_area if (name in ("A4", "A3")) == paper]
    for film in (options.film, *usual, *by_area):
        for layout in (options.format, Options.format):
            for landscape in (options.landscape, not options.landscape):
                other = replace(options, labels=True, film=film, format=layout, landscape=landscape)
                with suppress(_DoesNotFitError):
                    _sheets(kinds, other, paper)
                    way = "landscape" if landscape else "portrait"
                    return f"{layout} on {film}, {way}"
    return ""


def _size(box: Box) -> str:
    return f"{box.width:.0f} x {box.height:.0f} mm"
