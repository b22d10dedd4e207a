"""The day of each slice, where an anonymiser gave all one date or removed it."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import pairwise

from filmroom.pet.series import clock
from filmroom.pet.series.model import PetSeries, Slice

# No scan pauses for so long within one day.
_OVER_MIDNIGHT = timedelta(hours=18)
_NO_DAY = date(1900, 1, 1)


def across_midnight(slices: list[Slice], notes: list[str]) -> list[Slice]:
    """Slices at 23:58 and at 00:03 that have one date are five minutes apart."""
    starts = sorted({one.start for one in slices if one.start})
    evening = next((b for a, b in pairwise(starts) if b - a > _OVER_MIDNIGHT), None)
    if evening is None or starts[0].date() != starts[-1].date():
        return slices
    notes.append(
        f"The scan ran over midnight, but has one date: the slices from {starts[0]:%H:%M} on"
        " were taken to be of the next day."
    )
    return [
        replace(one, start=one.start + timedelta(days=1))
        if one.start and one.start < evening
        else one
        for one in slices
    ]


def on_stand_in_day(series: PetSeries) -> PetSeries | None:
    """A series that has times but no date, on a day to count with. None for any other."""
    first = series.slices[0][0].attributes
    if any(frame.start for frame in series.frames) or clock.moment_of(
        first.get("SeriesDate", ""), first.get("SeriesTime", "")
    ):
        return None
    times = (clock.time_of(first.get(key, "")) for key in ("AcquisitionTime", "SeriesTime"))
    if (began := next(filter(None, times), None)) is None:
        return None
    injected = clock.date_time_of(first.get("RadiopharmaceuticalStartDateTime", ""), None)
    anchor = clock.nearest(began, injected or datetime.combine(_NO_DAY, began))

    def near(one: Slice, keyword: str) -> datetime | None:
        alone = clock.time_of(one.attributes.get(keyword, ""))
        return None if alone is None else clock.nearest(alone, anchor)

    def dated(one: Slice) -> Slice:
        day = {"SeriesDate": f"{near(one, 'SeriesTime') or anchor:%Y%m%d}"}
        return replace(
            one, start=near(one, "AcquisitionTime"), attributes={**one.attributes, **day}
        )

    return replace(series, slices=tuple(tuple(map(dated, frame)) for frame in series.slices))
