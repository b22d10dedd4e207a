"""The moment that a scanner corrected its images to, and the check of its Decay Factor."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta

import numpy as np

from filmroom.pet.series import clock
from filmroom.pet.series.attributes import PRIVATE, made_by
from filmroom.pet.uptake.ledger import Ledger, PerSlice, clock_text, named, span
from filmroom.pet.uptake.model import NoSuvError

_STATED = {"DecayCorrectionDateTime": "Decay Correction DateTime"} | {
    keyword: PRIVATE[keyword].name for keyword in ("SiemensDecayDateTime", "GeScanDateTime")
}
# Series Time is rounded, and Acquisition Time cut off, to the second.
_ROUNDING_S = 1.5
_SAME_START_S = 120
SAME_VISIT = timedelta(hours=12)
DECAY_FACTOR_TOLERANCE = 1e-3


def scan_start(ledger: Ledger) -> datetime:
    """What all other moments are counted from."""
    starts = [frame.start for frame in ledger.series.frames if frame.start]
    if start := min(starts, default=None) or _series_moment(ledger):
        return start
    raise NoSuvError(
        f"The scan has no usable {named('Acquisition Time', 'AcquisitionTime')} or"
        f" {named('Series Time', 'SeriesTime')}."
    )


def _seconds(ledger: Ledger, moments: Iterable[datetime | None]) -> PerSlice:
    zero = scan_start(ledger)
    return np.array([(one - zero).total_seconds() if one else math.nan for one in moments])


def _series_moment(ledger: Ledger) -> datetime | None:
    text = ledger.first.get("SeriesTime", "")
    if stated := clock.moment_of(ledger.first.get("SeriesDate", ""), text):
        return stated
    alone, start = clock.time_of(text), ledger.series.frames[0].start
    return clock.nearest(alone, start) if alone is not None and start else None


def _starts(ledger: Ledger) -> PerSlice:
    return _seconds(ledger, (one.start for one in ledger.slices))


def _durations(ledger: Ledger) -> PerSlice:
    return np.array([one.duration_s for one in ledger.slices], np.float64)


def mean_delay(durations: PerSlice, rate: float) -> PerSlice:
    """How long after a frame's start the activity equals its mean over the frame."""
    return np.log(rate * durations / -np.expm1(-rate * durations)) / rate


def _complete(ledger: Ledger, values: PerSlice, name: str, keyword: str, need: str) -> PerSlice:
    if np.isnan(values).any():
        lacking = ledger.slices[int(np.isnan(values).argmax())].name
        raise NoSuvError(f"{need}, but {lacking} has no usable {named(name, keyword)}.")
    return values


def _frame_starts(ledger: Ledger, need: str) -> PerSlice:
    enhanced = "FrameAcquisitionDateTime" in ledger.first
    keyword = "FrameAcquisitionDateTime" if enhanced else "AcquisitionTime"
    starts = _complete(ledger, _starts(ledger), "Acquisition Time", keyword, need)
    ledger.header("Acquisition Time", moments_text(ledger, starts), keyword)
    return starts


def mean_moments(ledger: Ledger, rate: float, need: str) -> PerSlice:
    """When each slice's activity was at its frame's mean, in seconds from the scan's start."""
    starts = _frame_starts(ledger, need)
    enhanced = "FrameAcquisitionDuration" in ledger.first
    keyword = "FrameAcquisitionDuration" if enhanced else "ActualFrameDuration"
    durations = _complete(ledger, _durations(ledger), "Frame Duration", keyword, need)
    ledger.header("Frame Duration", span(durations, "s"), keyword)
    return starts + mean_delay(durations, rate)


def moments_text(ledger: Ledger, seconds: PerSlice) -> str:
    ends = (scan_start(ledger) + timedelta(seconds=one) for one in (seconds.min(), seconds.max()))
    return " to ".join(dict.fromkeys(map(clock_text, ends)))


def reference_moments(ledger: Ledger, rate: float) -> PerSlice:
    """What Decay Correction START means for each slice, in seconds from the scan's start."""
    for keyword, name in _STATED.items():
        if (stated := _stated(ledger, keyword, name)) is not None:
            return stated
    if "DecayCorrected" in ledger.first:
        keyword = "DecayCorrectionDateTime"
        raise NoSuvError(f"There is no usable {named(_STATED[keyword], keyword)}.")
    ledger.text("SeriesDate", "Series Date")
    ledger.text("SeriesTime", "Series Time")
    series, start = _series_moment(ledger), scan_start(ledger)
    if series and start - SAME_VISIT < series <= start + timedelta(seconds=_ROUNDING_S):
        ledger.header("Series Time", clock_text(series), "SeriesTime")
        if np.isnan(_starts(ledger)).all():
            ledger.notes.append("There is no Acquisition Time to check Series Time against.")
        return _seconds(ledger, [series] * len(ledger.slices))
    fault = f"{clock_text(series)} is not the start of the scan" if series else "is missing"
    return _worked_back(ledger, rate, f"{named('Series Time', 'SeriesTime')} {fault}")


def _stated(ledger: Ledger, keyword: str, name: str) -> PerSlice | None:
    texts = [one.attributes.get(keyword, "") for one in ledger.slices]
    if not any(texts):
        return None
    by_text = {text: clock.date_time_of(text, ledger.zone) for text in set(texts)}
    seconds = _seconds(ledger, map(by_text.get, texts))
    if np.isnan(seconds).any():
        ledger.notes.append(
            f"{named(name, keyword)} is not usable in every slice, and was left out."
        )
        return None
    first = float(seconds.min())
    starts = np.append(_seconds(ledger, [_series_moment(ledger)]), 0)
    # De-identifiers shift the standard dates and forget the private ones.
    shift = round(first / 86400) * 86400
    is_start = (np.abs(first - shift - starts) < _SAME_START_S).any()
    if shift and is_start and keyword in PRIVATE:
        why = "its date is not the scan's, as after anonymisation"
        ledger.repair(name, moments_text(ledger, seconds - shift), keyword, why)
        return seconds - shift
    ledger.header(name, moments_text(ledger, seconds), keyword)
    if not is_start and keyword in PRIVATE:
        ledger.notes.append(
            f"{named(name, keyword)}, {moments_text(ledger, seconds)}, was used, though it is"
            " neither Series Time nor the start of these slices."
        )
    return seconds


def _worked_back(ledger: Ledger, rate: float, why: str) -> PerSlice:
    name, keyword = "Frame Reference Time", "FrameReferenceTime"
    offsets = _complete(ledger, ledger.each(keyword) / 1000, name, keyword, why)
    # GE counts it to the frame's start, and the others to the moment of mean activity.
    at_start = made_by(ledger.first, "GE")
    estimates = (
        _frame_starts(ledger, why) if at_start else mean_moments(ledger, rate, why)
    ) - offsets
    ledger.header(name, span(offsets, "s"), keyword)
    apart = float(np.ptp(estimates))
    if apart > max(2 * _ROUNDING_S, 0.01 / rate) or np.abs(estimates).max() > 86400:
        raise NoSuvError(f"{why}, and the slices' {named(name, keyword)} lead to no one start.")
    moments = np.full(len(estimates), np.median(estimates))
    ledger.notes.append(
        f"{why}. The reference time, {moments_text(ledger, moments)}, was worked back from {name}."
    )
    return moments


def check_decay_factors(ledger: Ledger, rate: float, references: PerSlice | None) -> None:
    """The pixels hold the factor already, so it is only compared: with 1, if no `references`."""
    stored, name = ledger.each("DecayFactor"), named("Decay Factor", "DecayFactor")
    expected = np.ones(len(stored))
    if references is not None:
        exponents = rate * (_starts(ledger) + mean_delay(_durations(ledger), rate) - references)
        expected = np.exp(np.clip(exponents, -50, 50))
    errors = np.abs(stored / expected - 1)
    if np.isnan(errors).all():
        return
    worst = int(np.nanargmax(errors))
    if errors[worst] <= DECAY_FACTOR_TOLERANCE + rate:  # times are written to the second
        ledger.step(f"{name} agrees with the timing within {errors[worst]:.1e}; not applied again")
        return
    placeholder = (stored == 1).all()
    ledger.notes.append(
        f"{name} is {stored[worst]:.6g} in {ledger.slices[worst].name}, where the timing gives"
        f" {expected[worst]:.6g}. It was not applied."
        + ("" if placeholder else f" If it is right, the SUV is off by {errors[worst]:.1%}.")
    )
