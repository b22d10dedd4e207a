"""When the counts of each image were gathered."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from filmroom.pet.statement.kinds import Signal
from filmroom.pet.writing.values import require, require_positive

_LONGEST_S = 2**31 // 1000  # Actual Frame Duration is a 32-bit number of milliseconds


class Exposure(NamedTuple):
    offset_s: float
    """From the start of the scan."""
    duration_s: float
    bed: int = 1


def _require_duration(name: str, *seconds: float) -> None:
    for one in seconds:
        require(0.001 <= one < _LONGEST_S, f"{name} must be from 0.001 to {_LONGEST_S} s: {one}")


@dataclass(frozen=True, slots=True)
class WholeBodyScan:
    """The slices are shared evenly among the beds, which are scanned one after another."""

    start: datetime
    bed_duration_s: float
    beds: int = 1
    last_slice_first: bool = False

    def __post_init__(self) -> None:
        _require_duration("a bed's duration", self.bed_duration_s)
        require(self.beds in range(1, 1000), f"there must be 1 to 999 beds, not {self.beds}")

    @property
    def frames(self) -> int:
        return 1

    def exposure(self, frame: int, index: int, slices: int) -> Exposure:
        require(self.beds <= slices, f"{self.beds} beds cannot be made of {slices} slices")
        bed = (slices - 1 - index if self.last_slice_first else index) * self.beds // slices
        return Exposure(bed * self.bed_duration_s, self.bed_duration_s, bed + 1)


@dataclass(frozen=True, slots=True)
class DynamicScan:
    start: datetime
    durations_s: tuple[float, ...]
    pauses_s: tuple[float, ...] = ()
    """Between each frame and the next, if there are any."""

    def __post_init__(self) -> None:
        require(self.frames, "a dynamic scan needs at least one frame")
        _require_duration("a frame's duration", *self.durations_s)
        require(
            len(self.pauses_s) in (0, self.frames - 1)
            and all(0 <= pause < _LONGEST_S for pause in self.pauses_s),
            f"{self.frames} frames have {self.frames - 1} pauses between them, of 0 s or more",
        )

    @property
    def frames(self) -> int:
        return len(self.durations_s)

    def exposure(self, frame: int, index: int, slices: int) -> Exposure:
        offset = sum(self.durations_s[:frame]) + sum(self.pauses_s[:frame])
        return Exposure(offset, self.durations_s[frame])


@dataclass(frozen=True, slots=True)
class GatedScan:
    """The gates divide a beat or a breath of `interval_ms` evenly."""

    start: datetime
    duration_s: float
    gates: int
    interval_ms: int
    signal: Signal = Signal.CARDIAC
    accepted_ms: tuple[int, int] | None = None
    """The shortest and longest beat that was kept, if others were rejected."""
    rejected: int = 0
    skipped: int = 0

    def __post_init__(self) -> None:
        _require_duration("the scan's duration", self.duration_s)
        require(self.gates in range(1, 1000), f"there must be 1 to 999 gates, not {self.gates}")
        require_positive("the interval", self.interval_ms)
        require(self.signal in tuple(Signal), "the signal is CARDIAC or RESPIRATORY")
        require(min(self.rejected, self.skipped) >= 0, "a number of beats cannot be negative")
        require(self.acquired > 0, "the scan is too short to hold one accepted beat or breath")
        require(self.accepted_ms or not self.rejected, "rejected beats need `accepted_ms`")
        low, high = self.accepted_ms or (0, self.interval_ms)
        require(0 <= low <= self.interval_ms <= high, "the interval must be among those accepted")

    @property
    def frames(self) -> int:
        return self.gates

    @property
    def acquired(self) -> int:
        return int(self.duration_s * 1000 // self.interval_ms) - self.rejected

    def exposure(self, frame: int, index: int, slices: int) -> Exposure:
        return Exposure(0, self.duration_s)


Scan = WholeBodyScan | DynamicScan | GatedScan
