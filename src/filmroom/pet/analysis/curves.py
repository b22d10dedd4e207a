"""A region's figures in every frame or gate, and their plot."""

from collections.abc import Mapping
from typing import Literal

from filmroom.errors import FilmroomError
from filmroom.pet.analysis import plot
from filmroom.pet.analysis.grid import Grid
from filmroom.pet.analysis.regions import Region, selected
from filmroom.pet.analysis.statistics import Statistics, figures, frame_number
from filmroom.pet.series.model import SeriesKind
from filmroom.pet.uptake.model import Volume

Curve = tuple[Statistics, ...]

_LONGEST_IN_SECONDS = 600


def time_activity(
    volume: Volume, region: Region | None = None, *, frame: int | None = None
) -> Curve:
    """The same voxels in each frame. A threshold picks them in `frame`: by default the last."""
    grid, chosen = Grid.of(volume.values.shape, volume.affine), frame_number(volume, frame)
    selection = selected(region, volume.values[chosen], grid)
    several = len(volume.values) > 1
    notes = []
    if several and region and region.depends_on_values:
        notes.append(f"The threshold picked the voxels in frame {chosen + 1}.")
    return tuple(
        figures(values, grid, selection, region, number if several else None, notes)
        for number, values in enumerate(volume.values)
    )


def start_times(volume: Volume) -> list[float | None]:
    """Of each frame, in seconds from the start of the scan."""
    starts = [frame.start for frame in volume.frames]
    zero = min(filter(None, starts), default=None)
    return [(start - zero).total_seconds() if start and zero else None for start in starts]


def plot_curves(
    volume: Volume, curves: Mapping[str, Curve], form: Literal["png", "svg"] = "png"
) -> bytes:
    """The mean of each named region, at the middle of each frame or at each gate."""
    if len(volume.frames) < 2:
        raise FilmroomError("A plot needs a dynamic or gated series, and this has one frame.")
    if not curves or any(len(curve) != len(volume.frames) for curve in curves.values()):
        raise FilmroomError("A plot needs curves with a point for each frame of the series.")
    label, places = _axis(volume)
    traces = [
        plot.Trace(name, [(x, one.mean) for x, one in zip(places, curve, strict=True)])
        for name, curve in curves.items()
    ]
    chart = plot.Chart(
        "Activity by gate" if volume.series.kind is SeriesKind.GATED else "Time-activity curve",
        label,
        f"Mean {volume.calibration.quantity} ({volume.unit})",
        traces,
        counts=label in ("Gate", "Frame"),
    )
    return plot.as_svg(chart) if form == "svg" else plot.as_png(chart)


def _axis(volume: Volume) -> tuple[str, list[float]]:
    frames = volume.frames
    numbers = [float(number) for number in range(1, len(frames) + 1)]
    if volume.series.kind is SeriesKind.GATED:
        triggers = [frame.trigger_ms for frame in frames if frame.trigger_ms is not None]
        is_timed = len(triggers) == len(frames) and triggers == sorted(set(triggers))
        return ("Time after the trigger (ms)", triggers) if is_timed else ("Gate", numbers)
    middles = [
        start + frame.duration_s / 2
        for start, frame in zip(start_times(volume), frames, strict=True)
        if start is not None and frame.duration_s
    ]
    if len(middles) < len(frames) or middles != sorted(set(middles)):
        return "Frame", numbers
    unit, seconds = ("s", 1) if middles[-1] <= _LONGEST_IN_SECONDS else ("min", 60)
    return f"Time from the start of the scan ({unit})", [middle / seconds for middle in middles]
