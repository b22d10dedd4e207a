"""De-identifying files, and the options that `export` shares."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmroom.cli.terminal import Json, UnusedData, command_group, finish, progress
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.words import counted

if TYPE_CHECKING:
    from filmroom.archive.archive import Archive
    from filmroom.archive.queries import StoredInstance
    from filmroom.limits import Limits
    from filmroom.workflows.deidentifying import Original

commands = command_group()

# Characteristics, dates, and what cannot be cleaned.
Kept = tuple[bool, bool, bool]


def _flag(name: str, says: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        name, help=says, rich_help_panel="De-identifying"
    )
    return option


Deidentify = Annotated[bool, _flag("--deidentify", "Remove names, IDs, dates and free text.")]
Characteristics = Annotated[
    bool, _flag("--keep-characteristics", "Keep sex, age, size, weight, species and breed.")
]
ShiftDates = Annotated[
    bool, _flag("--shift-dates", "Move each patient's dates, and keep times. An SUV needs both.")
]
Uncleanable = Annotated[
    bool, _flag("--include-uncleanable", "Also PDFs, raw data and unknown objects, names and all.")
]
KeyFile = Annotated[
    Path | None, _flag("--key-file", "For the same pseudonyms next time. A missing file is made.")
]


@commands.command()
def deidentify(
    paths: Annotated[list[Path], typer.Argument(help="Files, folders, ZIPs or DICOMDIR files.")],
    destination: Annotated[
        Path, typer.Option("-o", "--output", help="A new or empty folder, or a new NAME.zip.")
    ],
    keep_characteristics: Characteristics = False,
    shift_dates: ShiftDates = False,
    include_uncleanable: Uncleanable = False,
    key_file: KeyFile = None,
    as_json: Json = False,
    data: UnusedData = None,
) -> None:
    """Copy DICOM files without names, IDs, dates and free text."""
    from filmroom.limits import DEFAULT_LIMITS
    from filmroom.workflows.deidentifying import file_originals

    originals, skipped = file_originals(paths, DEFAULT_LIMITS)
    lost = [f"{one.name} is left out: {one.reason}" for one in skipped if one.is_loss]
    if not originals:
        raise NotFoundError(lost[0] if lost else "no DICOM file was found, so nothing was written")
    kept = keep_characteristics, shift_dates, include_uncleanable
    _write(originals, destination, kept, key_file, DEFAULT_LIMITS, as_json, lost)


def export_clean(
    archive: "Archive",
    instances: "Sequence[StoredInstance]",
    destination: Path,
    kept: Kept,
    key_file: Path | None,
    as_json: bool,
) -> None:
    from filmroom.workflows.deidentifying import stored_originals

    originals = stored_originals(archive, instances)
    _write(originals, destination, kept, key_file, archive.limits, as_json)


def require_deidentify(asked: bool, *its_options: object, original: bool) -> None:
    """Or a user would share named files in the belief that they are clean."""
    if not asked and any(its_options):
        raise FilmroomError("add --deidentify: without it, the export names the patients")
    if asked and original:
        raise FilmroomError("--deidentify works on the corrected data; leave out --original")


def _write(
    originals: "Sequence[Original]",
    destination: Path,
    kept: Kept,
    key_file: Path | None,
    limits: "Limits",
    as_json: bool,
    lost: Sequence[str] = (),
) -> None:
    from filmroom.deid import Deidentifier, Options
    from filmroom.workflows.deid_key import key_in
    from filmroom.workflows.deidentifying import NOTE, CleanMedium

    options = Options(
        keep_characteristics=kept[0], shift_dates=kept[1], include_uncleanable=kept[2]
    )
    key, is_new = key_in(key_file, destination) if key_file else (None, False)
    with progress("De-identifying") as advance:
        medium = CleanMedium(originals, Deidentifier(options, key, limits=limits), advance)
        medium.write(destination)
    problems = [*lost, *medium.problems]
    left_out = [one for one in medium.remarks if not one.file]
    lines = [
        *problems,
        *(f"{one.original} is left out: {one.concerns[0].message}" for one in left_out),
    ]
    if is_new:
        lines.append(
            f"A new key is in {key_file}. Keep it secret: it links pseudonyms to patients."
        )
    lines.append(
        f"{counted(medium.written, 'instance')} de-identified and written to {destination}."
    )
    lines += [f"Warning: {line}" for line in medium.summary()]
    lines.append(
        f"The pixels are unchanged: look at them before you share. {NOTE} lists the files."
    )
    failure = f"{counted(len(problems), 'damaged instance')} left out" if problems else ""
    if not (failure or medium.written):
        failure = "nothing could be cleaned; --include-uncleanable writes such objects even so"
    warnings = list(map(asdict, medium.remarks))
    answer = {"exported": medium.written, "problems": problems, "warnings": warnings}
    finish(as_json, answer, lines, failure=failure)
