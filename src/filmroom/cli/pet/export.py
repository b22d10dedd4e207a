"""`filmroom pet export`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from filmroom.cli.files import write_output
from filmroom.cli.pet import facts
from filmroom.cli.pet.volumes import ACTIVITY, Kind, Source, check_outputs, read_volume
from filmroom.cli.terminal import Json, UnusedData, finish
from filmroom.errors import FilmroomError

_SUPPLIED = "InputsSuppliedByUser"


def export(
    path: Source,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="NIFTI", help="A .nii or .nii.gz file.")
    ],
    kind: Kind = ACTIVITY,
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
