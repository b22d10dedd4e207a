"""The volume that a command reads, and the files that it may write."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmroom.cli.terminal import progress
from filmroom.errors import FilmroomError

if TYPE_CHECKING:
    from filmroom.pet import Given, Volume

ACTIVITY = "bqml"
Source = Annotated[Path, typer.Argument(metavar="PATH", help="A folder or one file.")]
Kind = Annotated[
    str,
    typer.Option(
        "--type",
        metavar="TYPE",
        help="bw, lbm, lbmjames128, lbmjanma, ibw or bsa; bqml for activity in place of SUV.",
    ),
]


def read_volume(path: Path, series: str | None, kind: str, given: "Given") -> "Volume":
    """In the unit that was asked for, and never in another."""
    from filmroom.pet import NoSuvError

    volume = best_volume(path, series, kind, given, allow_gaps=False)
    if reason := volume.calibration.reason:
        raise NoSuvError(f"There is no SUV. {reason} For Bq/ml, use --type {ACTIVITY}.")
    return volume


def best_volume(
    path: Path, series: str | None, kind: str, given: "Given", *, allow_gaps: bool
) -> "Volume":
    """In Bq/ml, with a reason, if the SUV that was asked for cannot be had."""
    from filmroom import pet
    from filmroom.pet.series.reading import read_with_gaps

    read = read_with_gaps if allow_gaps else pet.read_series
    with progress("Reading") as step:
        found = read(path, series=series, progress=step)
    return pet.activity(found, given) if kind.lower() == ACTIVITY else pet.suv(found, kind, given)


def check_outputs(outputs: Sequence[Path], volume: "Volume", others: Sequence[Path] = ()) -> None:
    images = {one.source for one in volume.series.all_slices() if isinstance(one.source, Path)}
    for number, output in enumerate(outputs):
        if output.resolve() in [one.resolve() for one in outputs[:number]]:
            raise FilmroomError(f"{output} is named for two outputs.")
        if not output.parent.is_dir():
            raise FilmroomError(f"{output} cannot be written: there is no folder {output.parent}.")
        if output.is_dir():
            raise FilmroomError(f"{output} is a folder. Name a file.")
        if output.exists() and any(map(output.samefile, (*images, *others))):
            raise FilmroomError(f"{output} is an input, and would be overwritten.")
