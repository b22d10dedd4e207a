"""`filmroom pet suv`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from filmroom.cli.pet import facts
from filmroom.cli.pet.volumes import ACTIVITY, Kind, Source, best_volume, check_outputs
from filmroom.cli.terminal import Json, UnusedData, complain, finish, table

if TYPE_CHECKING:
    from filmroom.pet import Statistics, Volume

# The values could be had in Bq/ml, but not as the SUV that was asked for.
NO_SUV_STATUS = 3


def suv(
    path: Source,
    kind: Kind = "bw",
    mask: Annotated[
        Path | None, typer.Option(metavar="NIFTI", help="Measure only inside this mask.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="NIFTI", help="Write the volume.")
    ] = None,
    frame: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="The frame or gate to measure. Default: the last."),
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
    """Compute a series' SUV, and show how each number came about."""
    from filmroom import pet
    from filmroom.pet.nifti import stem_of

    given = facts.given(weight, height, sex, dose, injection_time)
    if output:
        stem_of(output)
    region = pet.Mask.read(mask) if mask else None
    # A file would keep the gap, and lose the note that tells of it.
    volume = best_volume(path, series, kind, given, allow_gaps=not output)
    check_outputs([output] if output else [], volume, [mask] if mask else [])
    measured = pet.measure(volume, region, frame=frame - 1 if frame else None)
    as_asked = not volume.calibration.reason
    notes = [*volume.calibration.notes, *measured.notes]
    if not as_asked:
        notes.insert(0, f"There is no SUV, only Bq/ml. {volume.calibration.reason}")
    lines = _lines(volume, measured, notes)
    if output and as_asked:
        pet.write_nifti(volume, output)
        lines += ["", f"Wrote {output}."]
    finish(as_json, _result(volume, measured, notes), lines)
    if not as_asked:
        complain(f"Error: There is no SUV. {volume.calibration.reason}")
        if output:
            complain(f"{output} was not written. For Bq/ml, use --type {ACTIVITY}.")
        raise typer.Exit(NO_SUV_STATUS)


def _figures(measured: "Statistics") -> dict[str, float]:
    return {
        "min": measured.minimum,
        "median": measured.median,
        "mean": measured.mean,
        "max": measured.maximum,
        "peak": measured.peak,
    }


def _result(volume: "Volume", measured: "Statistics", notes: list[str]) -> dict[str, Any]:
    """The figures at the top are an SUV or null, so that no script takes Bq/ml for one."""
    figures, calibration = _figures(measured), volume.calibration
    is_suv = calibration.is_suv
    return {
        **(figures if is_suv else dict.fromkeys(figures)),
        "notes": notes,
        "type": calibration.type if is_suv else None,
        "unit": volume.unit,
        "reason": calibration.reason or None,
        "activity": None if is_suv else figures,
        "frame": None if measured.frame is None else measured.frame + 1,
        "voxels": measured.voxels,
        "derivation": calibration.derivation.as_json(),
    }


def _lines(volume: "Volume", measured: "Statistics", notes: list[str]) -> list[str]:
    calibration, figures = volume.calibration, _figures(measured)
    title = calibration.quantity if calibration.is_suv else "Activity, not SUV,"
    shown = [f"{one:.{0 if abs(one) >= 1000 else 3}f}" for one in figures.values()]
    inputs = [(one.name, one.value, one.tag, one.source) for one in calibration.derivation.inputs]
    return [
        f"{title} in {volume.unit}, of {measured.region or 'the whole volume'}"
        + ("" if measured.frame is None else f", frame {measured.frame + 1}"),
        *table([name.capitalize() for name in figures], [shown], ""),
        *(["", *(f"Note: {note}" for note in notes)] if notes else []),
        "",
        *table(("Input", "Value", "Tag", "Source"), inputs, ""),
        "",
        *(f"{number}. {step}" for number, step in enumerate(calibration.derivation.steps, 1)),
    ]
