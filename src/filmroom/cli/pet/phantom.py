"""`filmroom pet phantom`."""

import io
from pathlib import Path
from typing import Annotated

import typer

from filmroom.cli.files import write_output
from filmroom.cli.terminal import Json, UnusedData, finish
from filmroom.errors import FilmroomError
from filmroom.words import counted


def phantom(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write into.")
    ],
    kind: Annotated[
        str, typer.Option(metavar="NAME", help="whole-body, dynamic, gated or mu-map.")
    ] = "whole-body",
    species: Annotated[
        str, typer.Option(metavar="NAME", help="Make the patient an animal, such as dog.")
    ] = "",
    private_blocks: Annotated[
        bool, typer.Option("--private-blocks", help="Add the private blocks of a Biograph.")
    ] = False,
    data: UnusedData = None,
    as_json: Json = False,
) -> None:
    """Write a PET series with known SUVs, to check other software with."""
    from filmroom.pet.writing import phantom as made

    images = made.reference_phantom(kind, species=species, private_blocks=private_blocks)
    files = {}
    for number, image in enumerate(images, 1):
        image.save_as(buffer := io.BytesIO())
        files[output / f"{kind}-{number:03}.dcm"] = buffer.getvalue()
    _write(output, files)
    lines = [f"Wrote {counted(len(files), 'image')} to {output}."]
    known: dict[str, object]
    if kind == made.PhantomKind.MU_MAP:
        known = {"mu_per_cm": made.WATER_PER_CM}
        lines += [f"The cylinder attenuates by {made.WATER_PER_CM} per cm."]
    else:
        hot = made.DYNAMIC_HOT_SUVS if kind == made.PhantomKind.DYNAMIC else (made.HOT_SUV,)
        known = {"suv_bw": {"background": made.BACKGROUND_SUV, "cold": made.COLD_SUV, "hot": hot}}
        lines += [
            f"SUVbw is {made.BACKGROUND_SUV:g} in the cylinder, {made.COLD_SUV:g} in the cold "
            f"sphere and {', '.join(f'{one:g}' for one in hot)} in the hot one."
        ]
    finish(as_json, {"written": list(map(str, files))} | known, lines)


def _write(folder: Path, files: dict[Path, bytes]) -> None:

    try:
        if folder.exists() and not folder.is_dir():
            raise FilmroomError(f"{folder} is a file; name a folder")
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            if path.exists() and path.read_bytes() != content:
                raise FilmroomError(f"{path} would be overwritten; name another folder")
    except OSError as error:
        raise FilmroomError(f"{error.filename}: {error.strerror}") from error
    for path, content in files.items():
        write_output(path, content)
