"""The files that `filmroom dental` reads and writes."""

import io
from dataclasses import dataclass, field
from pathlib import Path

from pydicom.dataset import Dataset

from filmroom.cli.files import write_output
from filmroom.cli.terminal import complain
from filmroom.dental import (
    Display,
    Film,
    Mount,
    Notation,
    draw_display,
    draw_mount,
    film_of,
    read_display,
    write_display,
)
from filmroom.dental.display.hanging import display_of, patient_line
from filmroom.dental.display.objects import header_of
from filmroom.dental.films import INTRA_ORAL_CLASSES
from filmroom.dental.patients import check_shown_patient
from filmroom.errors import FilmroomError, NotDicomError
from filmroom.imaging import encode_picture
from filmroom.limits import DEFAULT_LIMITS
from filmroom.words import counted

_PICTURES = (".png", ".pdf")
_OTHER_PICTURES = (".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".svg")
_PNG_WIDTH = 2400


@dataclass
class Inputs:
    paths: dict[str, Path] = field(default_factory=dict)  # of all objects, by SOP Instance UID
    films: list[Film] = field(default_factory=list)
    unreadable: int = 0


def read_inputs(paths: list[Path]) -> Inputs:
    """A folder may hold other things than DICOM, and other objects than images."""
    inputs = Inputs()
    for named in paths:
        if not named.exists():
            raise FilmroomError(f"{named}: there is no such file or folder")
        for path in filter(Path.is_file, sorted(named.rglob("*"))) if named.is_dir() else [named]:
            try:
                film = film_of(header_of(path, DEFAULT_LIMITS))
            except FilmroomError as error:
                if path == named or not isinstance(error, NotDicomError):
                    inputs.unreadable += 1
                    complain(f"{path}: {error}")
                continue
            if film.rows or film.sop_class_uid in INTRA_ORAL_CLASSES:
                if not film.sop_instance_uid:
                    raise FilmroomError(f"{path}: the image has no SOP Instance UID")
                inputs.films.append(film)
            inputs.paths.setdefault(film.sop_instance_uid, path)
    return inputs


def write_mount(
    mount: Mount, inputs: Inputs, output: Path, notation: Notation, paper: str
) -> list[Path]:
    suffix = output.suffix.lower()
    if output.is_dir():
        raise FilmroomError(f"{output} is a folder; name a file, such as mount.dcm")
    if not output.parent.is_dir():
        raise FilmroomError(f"{output}: there is no folder {output.parent}")
    if suffix in _OTHER_PICTURES:
        raise FilmroomError(f"{output}: a picture's name must end in {' or '.join(_PICTURES)}")
    if suffix in _PICTURES:
        _draw(mount, inputs, output, paper, notation)
        return [output]
    display, states = write_display(mount, inputs.paths, notation=notation)
    files = {output: display} | {
        output.parent / f"{output.stem}-state-{number:02d}.dcm": state
        for number, state in enumerate(states, 1)
    }
    for path, dataset in files.items():
        _check_replaceable(path, dataset.SOPClassUID)
    # The display comes last, since it is wrong without its states.
    for path, dataset in reversed(files.items()):
        write_output(path, _encoded(dataset))
    return list(files)


def draw_display_file(path: Path, images: list[Path], output: Path, paper: str) -> Display:
    if output.suffix.lower() not in _PICTURES:
        raise FilmroomError(f"{output}: the name must end in {' or '.join(_PICTURES)}")
    # `dental mount` puts the presentation states beside the display.
    beside = [each for each in sorted(path.parent.glob("*-state-*.dcm")) if each not in images]
    inputs = read_inputs([*images, *beside] if images else [path.parent])
    try:
        display = read_display(path, inputs.paths)
        shown = set(display.references)
        films = [film for film in inputs.films if film.sop_instance_uid in shown]
        check_shown_patient(display.patient, films)
    except FilmroomError as error:
        raise FilmroomError(f"{path}: {error}") from error
    _draw(display, inputs, output, paper, Notation.ISO)
    return display


def _draw(
    subject: Mount | Display, inputs: Inputs, output: Path, paper: str, notation: Notation
) -> None:
    _check_replaceable(output, None)
    heading = _heading(subject) if isinstance(subject, Mount) else ""
    if output.suffix.lower() == ".pdf":
        from filmroom.film.mounts import mount_pdf

        content = mount_pdf(subject, inputs.paths, paper=paper, patient=heading, notation=notation)
    elif isinstance(subject, Mount):
        picture = draw_mount(
            subject, inputs.paths, width=_PNG_WIDTH, notation=notation, heading=heading
        )
        content = encode_picture(picture, "png")
    else:
        content = encode_picture(draw_display(subject, inputs.paths, width=_PNG_WIDTH), "png")
    write_output(output, content)


def _heading(mount: Mount) -> str:
    """A reader of the picture alone must not take it for all the films."""
    left_out = f" · {counted(len(mount.unplaced), 'unplaced film')} not shown"
    return patient_line(display_of(mount, Notation.ISO)) + left_out * bool(mount.unplaced)


def _check_replaceable(path: Path, sop_class: str | None) -> None:
    """`-o *.dcm` must not cost the first image."""
    if not path.is_file():
        return
    try:
        if header_of(path, DEFAULT_LIMITS).get("SOPClassUID") == sop_class:
            return
    except NotDicomError:
        return
    except FilmroomError:
        pass  # a damaged image may yet be saved
    raise FilmroomError(f"{path} holds another DICOM object, and would be overwritten")


def _encoded(dataset: Dataset) -> bytes:
    file = io.BytesIO()
    dataset.save_as(file, enforce_file_format=True)
    return file.getvalue()
