"""The injection, the timing and the gating of one image (statement section 2.1)."""

from dataclasses import dataclass
from datetime import datetime, time, timezone
from typing import Self

from pydicom.dataset import Dataset

from filmroom.pet.series.clock import date_time_of, time_of
from filmroom.pet.statement.values import code, moment, number, text, whole
from filmroom.pet.tables import Nuclide, Tracer, find_nuclide, find_tracer


@dataclass(frozen=True, slots=True, kw_only=True)
class Radiopharmaceutical:
    """As it is stated. `calibrate` is what repairs these values and works out the day."""

    name: str
    tracer: Tracer | None
    nuclide: Nuclide | None
    """By its code, or else the tracer's. It is never guessed from the half-life."""
    dose_bq: float | None
    half_life_s: float | None
    positron_fraction: float | None
    volume_ml: float | None
    start: datetime | None
    start_time: time | None
    day_shift_digits: str
    """Those that end a Biograph's start time, if not 000. Their encoding is not published."""

    @classmethod
    def read(cls, item: Dataset, zone: timezone | None, *, by_siemens: bool) -> Self:
        name = text(item, "Radiopharmaceutical")
        tracer_code = code(item, "RadiopharmaceuticalCodeSequence")
        nuclide_code = code(item, "RadionuclideCodeSequence")
        tracer = find_tracer(tracer_code or name)
        of_tracer = tracer.nuclide if tracer else None
        clock = text(item, "RadiopharmaceuticalStartTime")
        start_time = time_of(clock)
        shift = start_time.microsecond % 1000 if start_time and by_siemens else 0
        return cls(
            name=name or (tracer_code.meaning if tracer_code else ""),
            tracer=tracer,
            nuclide=find_nuclide(nuclide_code) if nuclide_code else of_tracer,
            dose_bq=number(item, "RadionuclideTotalDose"),
            half_life_s=number(item, "RadionuclideHalfLife"),
            positron_fraction=number(item, "RadionuclidePositronFraction"),
            volume_ml=number(item, "RadiopharmaceuticalVolume"),
            start=date_time_of(text(item, "RadiopharmaceuticalStartDateTime"), zone),
            start_time=start_time
            and start_time.replace(microsecond=start_time.microsecond - shift),
            day_shift_digits=f"{shift:03}" if shift else "",
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class Timing:
    series_start: datetime | None
    acquired: datetime | None
    """Shared by the images of one bed position, or of one dynamic frame."""
    reconstructed: datetime | None
    duration_ms: float | None
    frame_reference_ms: float | None
    decay_correction: str
    decay_factor: float | None

    @classmethod
    def read(cls, dataset: Dataset) -> Self:
        return cls(
            series_start=moment(dataset, "Series"),
            acquired=moment(dataset, "Acquisition"),
            reconstructed=moment(dataset, "Content"),
            duration_ms=number(dataset, "ActualFrameDuration"),
            frame_reference_ms=number(dataset, "FrameReferenceTime"),
            decay_correction=text(dataset, "DecayCorrection"),
            decay_factor=number(dataset, "DecayFactor"),
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class Gating:
    """An interval is a beat or a breath."""

    by_trigger: bool | None
    """False for gating by the respiratory waveform. A Biograph's rejection flag says which."""
    beat_rejection: bool | None
    gates: int | None
    rr_intervals: int | None
    framing: str
    trigger_ms: float | None
    frame_ms: float | None
    nominal_interval_ms: float | None
    shortest_interval_ms: float | None
    longest_interval_ms: float | None
    intervals_acquired: int | None
    intervals_rejected: int | None
    skipped_beats: int | None
    rate_per_minute: float | None

    @classmethod
    def read(cls, dataset: Dataset) -> Self:
        rejection = {"Y": True, "N": False}.get(text(dataset, "BeatRejectionFlag"))
        framing = text(dataset, "CardiacFramingType")
        by_ecg = text(dataset, "TriggerSourceOrType") == "EKG"
        return cls(
            by_trigger=by_ecg or (rejection if framing == "PHASED" else None),
            beat_rejection=rejection,
            gates=whole(dataset, "NumberOfTimeSlots"),
            rr_intervals=whole(dataset, "NumberOfRRIntervals"),
            framing=framing,
            trigger_ms=number(dataset, "TriggerTime"),
            frame_ms=number(dataset, "FrameTime"),
            nominal_interval_ms=number(dataset, "NominalInterval"),
            shortest_interval_ms=number(dataset, "LowRRValue"),
            longest_interval_ms=number(dataset, "HighRRValue"),
            intervals_acquired=whole(dataset, "IntervalsAcquired"),
            intervals_rejected=whole(dataset, "IntervalsRejected"),
            skipped_beats=whole(dataset, "SkipBeats"),
            rate_per_minute=number(dataset, "HeartRate"),
        )
