"""Makes labelled pictures of files, or of a stored study's images."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from filmroom.archive.animals import Known
from filmroom.archive.archive import Archive
from filmroom.dicom.charsets import TextReader
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.pixel_format import Pixels
from filmroom.dicom.pixels import Frames, open_frames
from filmroom.dicom.scan import scan
from filmroom.dicom.values import display_name, fold
from filmroom.errors import FilmroomError, LimitError, NotFoundError
from filmroom.film.pictures import Picture, frame_levels
from filmroom.film.plan import MAX_PICTURES
from filmroom.imaging.attributes import FrameAttributes
from filmroom.imaging.calibration import pixel_aspect, read_calibration
from filmroom.imaging.measuring import Drawing, Kind, calibrated_on
from filmroom.imaging.window import Window
from filmroom.limits import Limits
from filmroom.vet.clues import CLUE_TAGS, describe_scanned
from filmroom.words import day_text
from filmroom.workflows.animals import caption, text_of
from filmroom.workflows.reporting.casefile import Casefile
from filmroom.workflows.reporting.measurements import Measurements
from filmroom.workflows.sources import Skipped, Source, find_sources

Opener = Callable[[], AbstractContextManager[EncodedDataSet]]

_IDENTITY = ("PatientName", "PatientID", "PatientBirthDate", "StudyDate")
_SIDES = {"L": "Left", "R": "Right", "B": "Both sides"}


def file_pictures(
    paths: Iterable[Path], limits: Limits, *, frames: str = "", window: Window | None = None
) -> tuple[list[Picture], list[str]]:
    """In the order given, with notes on what is left out. A damaged file stops the whole job."""
    pictures, notes = list[Picture](), []
    # One by one, as a file that is named twice is wanted twice.
    for path in paths:
        sources, skipped = find_sources([path], limits)
        for source in sources:
            try:
                found, count = _of_file(source, limits, frames, window)
            except FilmroomError as error:
                entry = Skipped.because(source.name, error)
                is_loss = entry.is_loss and not isinstance(error, _NoImageError)
                skipped.append(replace(entry, is_loss=is_loss or source == Source(path)))
                continue
            pictures += found
            if count > 1 and not frames:
                notes.append(f"Only the first of the {count:,} frames of {source.name} is printed.")
        for entry in skipped:
            if entry.is_loss:
                raise FilmroomError(f"{entry.name}: {entry.reason}. Nothing was printed")
            notes.append(f"Skipped {entry.name}: {entry.reason}.")
    return pictures, notes


def study_pictures(
    archive: Archive, study_key: str, chosen: Sequence[tuple[str, int]], *, true_size: bool
) -> list[Picture]:
    """Each is an image's key and a frame, counted from 1. Corrections and markers apply."""
    casefile, animal = Casefile(archive, study_key), archive.animals.of_study(study_key)
    patient = patient_label(casefile.study.facts, animal.facts)
    markers = {
        (mark.image_key, mark.frame): mark.drawing
        for mark in (Measurements(casefile).marks() if true_size else ())
        if isinstance(mark.drawing, Drawing) and mark.drawing.kind is Kind.CALIBRATION
    }
    pictures = []
    for position, (key, frame) in enumerate(chosen, 1):
        instance = casefile.instance(key)
        opener = partial(archive.images.open, instance)
        with opener() as data, open_frames(data, limits=archive.limits) as frames:
            one = _picture(frames, frame, opener, archive.limits, None, animal.images.get(key, {}))
        one = replace(one, name=f"Image {position} of the selection", patient=patient)
        if marker := markers.get((key, frame)):
            one = replace(one, calibration=calibrated_on(marker, one.calibration, one.aspect))
        pictures.append(one)
    return pictures


class _NoImageError(FilmroomError):
    """A report, say."""


def _of_file(
    source: Source, limits: Limits, wanted: str, window: Window | None
) -> tuple[list[Picture], int]:
    @contextmanager
    def opener() -> Iterator[EncodedDataSet]:
        with source.open_instance(limits) as file:
            yield file.data

    with opener() as data:
        header = scan(data, CLUE_TAGS, limits=limits)
        if header.pixel_length is None:
            raise _NoImageError("it holds no image")
        with open_frames(data, limits=limits) as frames:
            reader = TextReader(frames.item.text("SpecificCharacterSet"))
            described = describe_scanned(header.values, reader).facts
            facts = {name: Known(f.text, f.source, f.origin) for name, f in described.items()}
            identity = {
                name: reader.read(frames.item.value(name)).strip("\0 ") for name in _IDENTITY
            }
            pictures = [
                replace(
                    _picture(frames, frame, opener, limits, window, facts),
                    name=source.name + f", frame {frame}" * (frames.count > 1),
                    patient=patient_label(identity, facts),
                )
                for frame in _frame_numbers(wanted if frames.count > 1 else "", frames.count)
            ]
            return pictures, frames.count


def _frame_numbers(text: str, count: int) -> list[int]:
    numbers: list[int] = []
    for part in (f"1-{count}" if text.lower() == "all" else text or "1").split(","):
        match = re.fullmatch(r"([0-9]{1,10})(?:-([0-9]{1,10}))?", part.strip())
        if not match or not (span := range(int(match[1]), int(match[2] or match[1]) + 1)):
            raise FilmroomError(f"frames are written as 1,4-6 or all, not as {text!r}")
        if len(numbers) + len(span) > MAX_PICTURES:
            raise LimitError(f"one job takes {MAX_PICTURES:,} images at most")
        numbers += span
    return numbers


def _picture(
    frames: Frames,
    frame: int,
    opener: Opener,
    limits: Limits,
    window: Window | None,
    facts: Mapping[str, Known],
) -> Picture:
    def draw(bits: int) -> Pixels:
        with opener() as data, open_frames(data, limits=limits) as reopened:
            return frame_levels(reopened, frame - 1, window, bits)

    if not 1 <= frame <= (count := min(frames.count, frames.count_present)):
        raise NotFoundError(f"there is no frame {frame}: the image has {count}")
    attributes = FrameAttributes(frames.item, frame - 1)
    calibration = read_calibration(attributes)
    parts = (caption(facts) or _side_and_view(attributes), f"Frame {frame}" * (frames.count > 1))
    return Picture(
        name="",
        columns=frames.format.columns,
        rows=frames.format.rows,
        draw=draw,
        calibration=calibration,
        aspect=pixel_aspect(calibration, attributes),
        patient="",
        caption=" · ".join(filter(None, parts)),
    )


def _side_and_view(attributes: FrameAttributes) -> str:
    root = attributes.root
    side = attributes.group("FrameAnatomySequence").text("FrameLaterality")
    side = side or root.text("ImageLaterality") or root.text("Laterality")
    return " · ".join(filter(None, (_SIDES.get(side), root.text("ViewPosition")[:16])))


def patient_label(values: Mapping[str, str], animal: Mapping[str, Known]) -> str:
    name, number, born, day = (values[keyword][:200] for keyword in _IDENTITY)
    name, called = display_name(name) or "No name", text_of(animal, "animal_name")
    parts = (
        name if fold(called) in fold(name) else f"{called} ({name})",
        number and f"ID {number}",
        born and f"born {day_text(born)}",
        day and f"study {day_text(day)}",
    )
    return " · ".join(filter(None, parts))
