"""`filmroom pet export`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from filmroom.cli.pet import facts
from filmroom.cli.terminal import Json, UnusedData, finish, progress
from filmroom.errors import FilmroomError

if TYPE_CHECKING:
    from filmroom.pet import Given, Volume

_ACTIVITY = "bqml"
_SUPPLIED = "InputsSuppliedByUser"
Source = Annotated[Path, typer.Argument(metavar="PATH", help="A folder or one file.")]
Kind = Annotated[
    str,
    typer.Option(
        "--type",
        metavar="TYPE",
        help="bqml for activity, or an SUV: bw, lbm, lbmjames128, lbmjanma, ibw or bsa.",
    ),
]


def export(
    path: Source,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="NIFTI", help="A .nii or .nii.gz file.")
    ],
    kind: Kind = _ACTIVITY,
    fields: Annotated[
        list[str] | None,
        typer.Option(
            "--field",
            metavar="NAME=VALUE",
            help="Add a sidecar field that the images lack, as text or JSON. Repeat it for more.",
        ),
    ] = None,
    series: facts.Series = None,
    weight: facts.Weight = None,
    height: facts.Height = None,
    sex: facts.Sex = None,
    dose: facts.Dose = None,
    injection_time: facts.InjectionTime = None,
    data: UnusedData = None,
    as_json: Json = False,
) -> None:
    """Write a series as NIfTI, with a BIDS-PET sidecar beside it."""
    from filmroom import pet
    from filmroom.cli.reports import write_output
    from filmroom.pet.analysis.table import remarks
    from filmroom.pet.bids import injection_account
    from filmroom.pet.nifti import stem_of

    beside = output.with_name(f"{stem_of(output)}.json")
    added = dict(map(_field, fields or ()))
    volume = read_volume(path, series, kind, facts.given(weight, height, sex, dose, injection_time))
    check_outputs([output, beside], volume)
    sidecar = pet.bids_sidecar(volume)
    notes = list(dict.fromkeys([*remarks(volume), *injection_account(volume).notes]))
    notes += [
        f"{name} replaces the images' {json.dumps(sidecar[name])}."
        for name, value in added.items()
        if sidecar.get(name, value) != value
    ]
    if added:
        sidecar |= added | {_SUPPLIED: [*sidecar.get(_SUPPLIED, ()), *added]}
    pet.write_nifti(volume, output)
    write_output(beside, f"{json.dumps(sidecar, indent=2)}\n".encode())
    missing = pet.missing_bids_fields(sidecar)
    lines = [f"Wrote {output} ({volume.calibration.quantity} in {volume.unit}) and {beside}."]
    lines += [f"Note: {note}" for note in notes]
    if missing:
        lines += [f"BIDS requires fields that the images lack: {', '.join(missing)}."]
        lines += ["Add each with --field NAME=VALUE."]
    written = [str(output), str(beside)]
    finish(
        as_json,
        {"written": written, "unit": volume.unit, "missing": missing, "notes": notes},
        lines,
    )


def read_volume(path: Path, series: str | None, kind: str, given: "Given") -> "Volume":
    """In the unit that was asked for, and never in another."""
    from filmroom import pet

    with progress("Reading") as step:
        found = pet.read_series(path, series=series, progress=step)
    if kind.lower() == _ACTIVITY:
        return pet.activity(found, given)
    volume = pet.suv(found, kind, given)
    if not volume.calibration.is_suv:
        raise pet.NoSuvError(
            f"There is no SUV. {volume.calibration.reason} For Bq/ml, use --type {_ACTIVITY}."
        )
    return volume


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


def _field(text: str) -> tuple[str, Any]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise FilmroomError(
            f"--field takes NAME=VALUE, such as ModeOfAdministration=bolus, not {text}."
        )
    if name in ("Units", "SUVType"):
        raise FilmroomError(f"{name} says what the image holds. Choose that with --type.")
    try:
        parsed = json.loads(value)
        json.dumps(parsed, allow_nan=False)
    except ValueError:
        return name, value
    return name, parsed
