"""`filmroom pet measure`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from filmroom.cli.files import write_output
from filmroom.cli.pet import facts
from filmroom.cli.pet.region_flags import typed_regions
from filmroom.cli.pet.volumes import Kind, Source, check_outputs, read_volume
from filmroom.cli.terminal import Json, UnusedData, finish, table
from filmroom.errors import FilmroomError

if TYPE_CHECKING:
    from filmroom.pet import Statistics, Volume

_FIGURES = ("min", "median", "mean", "max", "peak", "volume_ml", "total")


def _repeated(flag: str, form: str, text: str) -> Any:
    return typer.Option(flag, metavar=form, help=f"{text} Repeat it for more.")


def _file(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="FILE", help=text)


def measure(
    path: Source,
    spheres: Annotated[
        list[str] | None,
        _repeated("--sphere", "[NAME=]X,Y,Z,RADIUS", "A sphere, in patient millimetres (LPS)."),
    ] = None,
    masks: Annotated[list[Path] | None, _repeated("--mask", "NIFTI", "A mask.")] = None,
    labels: Annotated[
        list[str] | None, _repeated("--label", "[NAME=]N", "One label of the mask.")
    ] = None,
    threshold: Annotated[
        str | None,
        typer.Option(
            metavar="LEVEL",
            help="In each region, keep what reaches 2.5, say, or 40% of its maximum.",
        ),
    ] = None,
    seeds: Annotated[
        list[str] | None,
        _repeated("--seed", "[NAME=]X,Y,Z", "Keep the voxels connected to this point."),
    ] = None,
    frame: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="The frame or gate to threshold and report. Default: the last."
        ),
    ] = None,
    csv: Annotated[Path | None, _file("--csv", "Write a row for each region and frame.")] = None,
    plot: Annotated[Path | None, _file("--plot", "Draw the curves, as .png or .svg.")] = None,
    report: Annotated[Path | None, _file("--report", "Write a DICOM report (TID 1500).")] = None,
    observer: Annotated[
        str, typer.Option(metavar="NAME", help="Who measured, as Family^Given, for the report.")
    ] = "",
    kind: Kind = "bw",
    series: facts.Series = None,
    weight: facts.Weight = None,
    height: facts.Height = None,
    sex: facts.Sex = None,
    dose: facts.Dose = None,
    injection_time: facts.InjectionTime = None,
    data: UnusedData = None,
    as_json: Json = False,
) -> None:
    """Measure spheres, thresholds and masks, in every frame of a series."""
    from filmroom import pet, sr
    from filmroom.pet.analysis.statistics import frame_number

    given = facts.given(weight, height, sex, dose, injection_time)
    if plot and plot.suffix.lower() not in (".png", ".svg"):
        raise FilmroomError(f"{plot}: a plot's name ends in .png or .svg.")
    regions = typed_regions(spheres or (), masks or (), labels or (), threshold, seeds or ())
    volume = read_volume(path, series, kind, given)
    check_outputs([one for one in (csv, plot, report) if one], volume, masks or ())
    shown = frame_number(volume, frame - 1 if frame else None)
    curves = {}
    for name, region in regions.items():
        try:
            curves[name] = pet.time_activity(volume, region, frame=shown)
        except pet.RegionError as error:
            raise pet.RegionError(f"{name}: {error}") from error
    # All are made before any is written, so that a refusal leaves no mix of old and new files.
    files = {}
    if csv:
        files[csv] = pet.regions_csv(volume, curves).encode("utf-8-sig")  # Excel needs the mark
    if plot:
        files[plot] = pet.plot_curves(
            volume, curves, "svg" if plot.suffix.lower() == ".svg" else "png"
        )
    if report:
        chosen = {name: curve[shown] for name, curve in curves.items()}
        person = sr.Observer(observer) if observer else None
        files[report] = pet.build_region_report(volume, chosen, observer=person).to_bytes()
    for target, content in files.items():
        write_output(target, content)
    result = _result(volume, curves, shown) | {"written": list(map(str, files))}
    finish(as_json, result, _lines(volume, result))


def _result(
    volume: "Volume", curves: Mapping[str, Sequence["Statistics"]], shown: int
) -> dict[str, Any]:
    from filmroom.pet.analysis.table import TOTAL_UNITS, remarks, row_of

    return {
        "quantity": volume.calibration.quantity,
        "unit": volume.unit,
        "total_unit": TOTAL_UNITS[volume.unit],
        "regions": [
            {
                "name": name,
                "definition": curve[shown].definition,
                **row_of(volume, curve[shown]),
                "frames": [row_of(volume, one) for one in curve],
            }
            for name, curve in curves.items()
        ],
        "notes": remarks(volume),
        "derivation": volume.calibration.derivation.as_json(),
    }


def _lines(volume: "Volume", result: dict[str, Any]) -> list[str]:
    from filmroom.pet.analysis.codes import GLYCOLYSIS
    from filmroom.pet.analysis.report import total_concept

    total = "TLG" if total_concept(volume) == GLYCOLYSIS else "Total"
    headings = ["Min", "Median", "Mean", "Max", "Peak", "Volume (ml)"]
    headings.append(f"{total} ({result['total_unit']})")
    clock = {"static": {}, "dynamic": {"frame": "Frame", "start_s": "Start (s)"}}.get(
        volume.series.kind, {"frame": "Gate", "trigger_ms": "Trigger (ms)"}
    )
    rows = [
        [
            region["name"],
            *(None if row[key] is None else f"{row[key]:g}" for key in clock),
            *(f"{row[key]:.{0 if abs(row[key]) >= 1000 else 3}f}" for key in _FIGURES),
        ]
        for region in result["regions"]
        for row in region["frames"]
    ]
    lines = [
        f"{result['quantity']} in {volume.unit}",
        *table(["Region", *clock.values(), *headings], rows, ""),
    ]
    for region in result["regions"]:
        places = ("{:g},{:g},{:g}".format(*region[key]) for key in ("max_at", "peak_at"))
        when = f"In frame {region['frame']}, the" if clock else "The"
        lines += ["", f"{region['name']}: {region['definition']}"]
        lines += ["  {} maximum is at {}, and the peak at {}.".format(when, *places)]
        lines += [f"  {note}" for note in region["notes"]]
    ending = [f"Note: {note}" for note in result["notes"]] + [
        f"Wrote {one}." for one in result["written"]
    ]
    return lines + ([""] if ending else []) + ending
