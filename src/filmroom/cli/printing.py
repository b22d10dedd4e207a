"""`filmroom print`."""

from dataclasses import asdict, fields
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from filmroom.cli.files import write_output
from filmroom.cli.peers import PEER_HELP, Title
from filmroom.cli.storage import Paths
from filmroom.cli.terminal import (
    Data,
    Json,
    command_group,
    complain,
    finish,
    open_archive,
    progress,
)
from filmroom.errors import FilmroomError
from filmroom.words import counted

if TYPE_CHECKING:
    from filmroom.imaging.window import Window

commands = command_group()


def _option(words: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=words, metavar=metavar)


@commands.command("print")
def print_images(
    context: typer.Context,
    paths: Paths,
    to: Annotated[str, _option(f"The printer: {PEER_HELP}", metavar="PEER")] = "",
    output: Annotated[Path | None, _option("A PDF, in place of --to.", "-o", "--output")] = None,
    force: Annotated[bool, _option("Replace an existing PDF.", "--force")] = False,
    format: Annotated[
        str, _option(r"STANDARD\COLUMNS,ROWS, ROW\1,2 or COL\1,2.")
    ] = r"STANDARD\1,1",
    film: Annotated[str, _option("Default: 14INX17IN, or the paper setting for a PDF.")] = "",
    landscape: Annotated[bool, _option("Turn the film on its side.", "--landscape")] = False,
    true_size: Annotated[bool, _option("Life size, with a scale bar.", "--true-size")] = False,
    crop: Annotated[bool, _option("At true size, cut off what does not fit.", "--crop")] = False,
    frames: Annotated[str, _option("Of each clip: 1,4-6 or all. Default: the first.")] = "",
    window: Annotated[str, _option("In place of each image's own.", metavar="CENTER,WIDTH")] = "",
    labels: Annotated[bool, _option("The patient, the side and the view.")] = True,
    annotation: Annotated[str, _option("A line of your own on each film.")] = "",
    polarity: Annotated[str, _option("NORMAL or REVERSE.")] = "",
    bits: Annotated[int, _option("8 or 12. This and all below apply to printers only.")] = 8,
    copies: Annotated[int, _option("Of each film.")] = 1,
    priority: Annotated[str, _option("HIGH, MED or LOW.")] = "",
    medium: Annotated[str, _option("PAPER, 'CLEAR FILM' or 'BLUE FILM'.")] = "",
    destination: Annotated[str, _option("MAGAZINE, PROCESSOR or BIN_1.")] = "",
    label: Annotated[str, _option("The job's name at the printer.")] = "",
    magnification: Annotated[str, _option("REPLICATE, BILINEAR, CUBIC or NONE.")] = "",
    smoothing: Annotated[str, _option("The printer's own term, with CUBIC.")] = "",
    border_density: Annotated[str, _option("BLACK, WHITE or hundredths of OD.")] = "",
    empty_density: Annotated[str, _option("Of empty boxes, likewise.")] = "",
    min_density: Annotated[int | None, _option("Hundredths of OD.")] = None,
    max_density: Annotated[int | None, _option("Hundredths of OD.")] = None,
    trim: Annotated[bool | None, _option("A line around each image.", "--trim/--no-trim")] = None,
    configuration: Annotated[str, _option("The printer's Configuration Information.")] = "",
    annotation_format: Annotated[str, _option("Its Annotation Display Format ID.")] = "",
    ae_title: Title = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Print images on a DICOM printer, or to a PDF."""
    from filmroom.film.options import USUAL_FILM, Options
    from filmroom.film.paper import write_pdf
    from filmroom.film.plan import plan_sheets, remarks
    from filmroom.workflows.peers import find_peer
    from filmroom.workflows.printing.filming import Outcome, print_films
    from filmroom.workflows.printing.gathering import file_pictures

    if bool(to) == bool(output):
        raise FilmroomError("say where to print: either --to PEER or -o FILE.pdf")
    if output and output.is_file() and not force:
        raise FilmroomError(f"{output} exists; choose another name, or replace it with --force")
    with open_archive(data, ae_title=ae_title) as archive, progress("Printing") as advance:
        chosen = {field.name: context.params[field.name] for field in fields(Options)}
        options = Options(**chosen).or_on(archive.settings.paper if output else USUAL_FILM)
        pictures, notes = file_pictures(
            paths, archive.limits, frames=frames, window=_window(window)
        )
        sheets, done = plan_sheets(pictures, options, paper=bool(output)), count(1)

        def on_image() -> None:
            advance(next(done), len(pictures))

        advance(0, len(pictures))
        if output:
            write_output(output, write_pdf(sheets, options, on_image), *paths)
            outcome = Outcome(len(sheets), len(sheets), remarks(sheets, options))
            summary = f"{counted(len(sheets), 'page')} written to {output}."
        else:
            peer = find_peer(archive, to)
            outcome = print_films(archive, peer, sheets, options, on_image)
            summary = f"{counted(len(sheets), 'film')} sent to {peer}."
    outcome.warnings[:0] = notes
    for warning in outcome.warnings:
        complain(f"Warning: {warning}")
    finish(as_json, asdict(outcome), [] if outcome.failure else [summary], failure=outcome.failure)


def _window(text: str) -> "Window | None":
    from filmroom.imaging.window import Window

    if not text:
        return None
    try:
        center, width = map(float, text.split(","))
    except ValueError:
        raise FilmroomError("--window is a center and a width, such as 40,400") from None
    return Window(center, width)
