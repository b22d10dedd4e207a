"""Takes planned sheets through a printer, one film after another."""

import math
import textwrap
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from filmroom.archive.archive import Archive
from filmroom.dicom import uids
from filmroom.errors import FilmroomError
from filmroom.film.options import Options
from filmroom.film.plan import Sheet, remarks
from filmroom.film.raster import BoxPixels, film_boxes, numbered_captions
from filmroom.net import status
from filmroom.net.errors import NetworkError
from filmroom.net.peer import Peer
from filmroom.net.print_client import Answer, Printer, open_printer
from filmroom.net.print_client_words import (
    CROPPED,
    DECIMATED,
    SHRUNK,
    describe_answer,
    describe_condition,
)
from filmroom.words import counted
from filmroom.workflows.printing import requests

# Each maker names its own formats. A printer that does not know this one gives no boxes.
_USUAL_ANNOTATION_FORMAT = "ANNOTATION"
_LONGEST_ANNOTATION = 64
_RESIZED = (SHRUNK, CROPPED, DECIMATED)
_BLANK = (0xB602, 0xB603)
_DENSITY_LIMITED = 0xB605


@dataclass
class Outcome:
    films: int
    # How many the printer has taken into its queue, from the first on.
    printed: int = 0
    warnings: list[str] = field(default_factory=list)
    # Empty if all went well. It says which films were printed before.
    failure: str = ""
    # What the printer says of itself, by keyword.
    printer: dict[str, str] = field(default_factory=dict)


def print_films(
    archive: Archive,
    peer: Peer,
    sheets: Sequence[Sheet],
    options: Options,
    on_image: Callable[[], None],
) -> Outcome:
    outcome = Outcome(len(sheets), warnings=remarks(sheets, options))
    calling_ae = archive.settings.ae_title
    try:
        with open_printer(peer, calling_ae=calling_ae, limits=archive.limits) as printer:
            outcome.printer = printer.about
            _Job(printer, options, outcome, on_image).run(sheets)
    except FilmroomError as error:
        outcome.failure = f"{error}. {_progress(outcome, isinstance(error, _UnansweredError))}"
    return outcome


class _UnansweredError(FilmroomError):
    """The order to print went out, and no answer came."""


def _progress(outcome: Outcome, in_doubt: bool) -> str:
    done = outcome.printed
    doubt = f"Film {done + 1} may have been printed; look before you print it again"
    if not done:
        return doubt if in_doubt else "No film was printed"
    which = "Film 1" if done == 1 else f"Films 1 to {done}"
    said = f"{which} of {outcome.films} {'was' if done == 1 else 'were'} printed"
    return f"{said}. {doubt}" if in_doubt else said


@dataclass
class _Job:
    printer: Printer
    options: Options
    outcome: Outcome
    on_image: Callable[[], None]

    def run(self, sheets: Sequence[Sheet]) -> None:
        if (answer := self.printer.ask_status()).failed:
            self._warn(f"The printer did not give its status: {describe_answer(answer.command)}.")
        self._require_working()
        session, answer = self.printer.create(
            uids.FILM_SESSION, requests.film_session(self.options)
        )
        self._check(answer, "the job's copies, priority, medium or destination")
        try:
            for number, sheet in enumerate(sheets, 1):
                self._print(session, number, sheet)
        finally:
            # Tidying up changes nothing about what was printed.
            with suppress(FilmroomError):
                self.printer.delete(uids.FILM_SESSION, session)
                self.printer.ask_status()
            self._note_conditions()

    def _print(self, session: str, number: int, sheet: Sheet) -> None:
        film, answer = self._create_film(session)
        boxes = answer.references("ReferencedImageBoxSequence")
        if len(boxes) < len(sheet.placements) or not all(boxes):
            raise FilmroomError(
                f"the printer made {counted(len(boxes), 'image box', 'image boxes')} "
                f"for {self.options.format}; choose another layout"
            )
        texts = answer.references("ReferencedBasicAnnotationBoxSequence")
        headed, captioned = self._annotate(sheet, texts)
        if len(boxes) == len(sheet.placements):
            sheet = replace(sheet, spare=None)
        contents = film_boxes(
            sheet, self.options, self.options.bits, heading=not headed, captions=not captioned
        )
        for position, pixels in enumerate(contents, 1):
            is_image = position <= len(sheet.placements)
            what = f"image {position}" if is_image else "the label"
            self._fill(boxes[position - 1], position, pixels, f"{what} of film {number}")
            if is_image:
                self.on_image()
        self._require_working()
        try:
            answer = self.printer.print_film(film)
        except FilmroomError as error:
            raise _UnansweredError(str(error)) from error
        if answer.status in _BLANK:
            raise FilmroomError(
                f"the printer lost film {number}: {describe_answer(answer.command)}"
            )
        self._check(answer, f"film {number}")
        self.outcome.printed = number
        if self.options.true_size and answer.status in _RESIZED:
            raise FilmroomError(
                f"film {number} is NOT TRUE SIZE, whatever it says; destroy it. "
                f"The printer says: {describe_answer(answer.command)}"
            )
        try:
            self.printer.delete(uids.FILM_BOX, film)
        except NetworkError:
            if number < self.outcome.films:
                raise

    def _create_film(self, session: str) -> tuple[str, Answer]:
        options, chosen = self.options, self.options.annotation_format
        has_text = (options.labels or options.annotation) and not options.true_size
        wanted = (chosen or _USUAL_ANNOTATION_FORMAT) * bool(has_text and self.printer.can_annotate)
        film, answer = self.printer.create(
            uids.FILM_BOX, requests.film_box(options, session, wanted)
        )
        if answer.failed and wanted:
            film, answer = self.printer.create(
                uids.FILM_BOX, requests.film_box(options, session, "")
            )
        self._check(answer, f"{options.format} on {options.film}, or another setting of the film")
        if (size := answer.value("FilmSizeID")) and size != options.film:
            self._warn(f"The printer uses {size} film in place of {options.film}.")
        return film, answer

    def _annotate(self, sheet: Sheet, boxes: list[str]) -> tuple[bool, bool]:
        """Fills the annotation boxes. Says whether they took the heading, and the captions."""
        options, pictures = self.options, [placed.picture for placed in sheet.placements]
        free = list(enumerate(boxes if self.printer.can_annotate else (), 1))

        def put(*texts: str) -> bool:
            lines = [line for text in texts for line in textwrap.wrap(text, _LONGEST_ANNOTATION)]
            # A printer's font may end with ASCII, and a backslash would split a value.
            plain = all(one.isascii() and one.isprintable() and "\\" not in one for one in lines)
            if not plain or len(lines) > len(free):
                return False
            for line in lines:
                position, uid = free.pop(0)
                box = requests.annotation_box(position, line)
                if self.printer.fill(uids.ANNOTATION_BOX, uid, box).status != status.SUCCESS:
                    return False
            return True

        patients = {one.patient.replace(" · ", "  ") for one in pictures if options.labels}
        headed = put(*patients if len(patients) == 1 else (), options.annotation)
        return headed, put(*numbered_captions(sheet, options))

    def _fill(self, uid: str, position: int, pixels: BoxPixels, what: str) -> None:
        box = requests.image_box(self.options, position, pixels)
        answer = self.printer.fill(uids.GREY_IMAGE_BOX, uid, box)
        if pixels.width and answer.status and answer.status < 0xA000:
            # Many printers know the size, but not the request never to shrink or crop.
            del box.RequestedDecimateCropBehavior
            answer = self.printer.fill(uids.GREY_IMAGE_BOX, uid, box)
        if pixels.width and (why := _doubt_of_size(answer, pixels.width)):
            raise FilmroomError(f"the printer cannot print {what} at TRUE SIZE: {why}")
        self._check(
            answer, what + " (it may take only 8 bits)" * (answer.failed and self.options.bits > 8)
        )

    def _check(self, answer: Answer, what: str) -> None:
        if answer.failed:
            raise FilmroomError(f"the printer refused {what}: {describe_answer(answer.command)}")
        if answer.status:
            self._warn(f"The printer warns about {what}: {describe_answer(answer.command)}.")

    def _require_working(self) -> None:
        for state, info in self.printer.conditions[-1:]:
            if state == "FAILURE":
                self.printer.conditions.pop()
                raise FilmroomError(f"the printer is out of order: {describe_condition(info)}")

    def _note_conditions(self) -> None:
        for state, info in self.printer.conditions:
            if state != "NORMAL":
                what = (
                    "a failure, so films may be waiting in it"
                    if state == "FAILURE"
                    else "a warning"
                )
                self._warn(f"The printer reports {what}: {describe_condition(info)}.")

    def _warn(self, warning: str) -> None:
        if warning not in self.outcome.warnings:
            self.outcome.warnings.append(warning)


def _doubt_of_size(answer: Answer, width: float) -> str:
    """Any warning but the one about densities may mean that the size was ignored."""
    if answer.status not in (status.SUCCESS, _DENSITY_LIMITED):
        return describe_answer(answer.command)
    used = answer.value("RequestedImageSize")
    if isinstance(used, float) and not math.isclose(used, width, rel_tol=0.002):
        return f"it would make it {used:g} mm wide in place of {width:.1f} mm"
    return ""
