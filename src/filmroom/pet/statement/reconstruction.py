"""Reconstruction Method, Convolution Kernel and the corrections (statement section 2.1).

Later scanners and other makers add words of their own, so each value keeps its text.
"""

import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Self


class Algorithm(StrEnum):
    BACKPROJECTION = "Backprojection"
    OSEM2D = "OSEM2D"
    OSEM3D = "OSEM3D"
    PSF = "PSF"


class Filter(StrEnum):
    GAUSSIAN = "Gauss"
    HAMMING = "Hamm"
    HANN = "Hann"
    PARZEN = "Parz"
    BUTTERWORTH = "BUTW"
    SHEPP = "SHEP"
    BOX = "BOX"
    ALL_PASS = "All-pass"  # not in the statement, but real scanners send it


class Correction(StrEnum):
    DECAY = "DECY"
    ATTENUATION = "ATTN"
    SCATTER = "SCAT"
    DEAD_TIME = "DTIM"
    RANDOMS = "RAN"
    NORMALIZATION = "NORM"
    RADIAL_SAMPLING = "RADL"
    PROMPT_GAMMA = "PGC"  # Siemens' own term
    GANTRY_MOTION = "MOTN"
    PATIENT_MOTION = "PMOT"
    COUNT_LOSS = "CLN"
    DOSE_CALIBRATOR = "DCAL"


_ALGORITHMS = {one.lower(): one for one in Algorithm}
_FILTERS = {one.lower(): one for one in Filter}
_ALGORITHM = re.compile(rf"\b({'|'.join(_ALGORITHMS)})\b")
_UPDATES = re.compile(r"\b([0-9]{1,4})i ?([0-9]{1,4})s\b")
_KERNEL = re.compile(
    rf"(?:xyz +)?({'|'.join(_FILTERS)}) *(?:([0-9]{{1,4}}(?:[.,][0-9]+)?)(?:-([0-9]{{1,3}}))?)?"
)


@dataclass(frozen=True, slots=True)
class Reconstruction:
    """`PSF+TOF 2i21s`. The algorithm is None if it is none of the statement's."""

    text: str
    algorithm: Algorithm | None
    time_of_flight: bool
    iterations: int | None
    subsets: int | None

    @classmethod
    def parse(cls, text: str) -> Self:
        lower = text.lower()
        named, updates = _ALGORITHM.search(lower), _UPDATES.search(lower)
        return cls(
            text.strip(),
            _ALGORITHMS[named[1]] if named else None,
            re.search(r"(?<!non-)(?<!non )(?<!no )\btof\b", lower) is not None,
            int(updates[1]) if updates else None,
            int(updates[2]) if updates else None,
        )


@dataclass(frozen=True, slots=True)
class Kernel:
    """`XYZ BUTW5.00-1`. The filter is None if it is none of the statement's."""

    text: str
    filter: Filter | None = None
    fwhm_mm: float | None = None
    order: int | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (match := _KERNEL.fullmatch(text.strip().lower())):
            return cls(text.strip())
        name, width, order = match.groups()
        fwhm = float(width.replace(",", ".")) if width else None
        return cls(text.strip(), _FILTERS[name], fwhm, int(order) if order else None)


class AttenuationSource(StrEnum):
    MEASURED = "measured"
    CALCULATED = "calculated"
    CALCULATED_BRAIN = "CBAC"


@dataclass(frozen=True, slots=True)
class Attenuation:
    """`measured,AC CT`: how the attenuation was found, and the description of the CT series."""

    text: str
    source: AttenuationSource | None = None
    ct_description: str = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        first, _, rest = (part.strip() for part in text.partition(","))
        source = {one.lower(): one for one in AttenuationSource}.get(first.lower())
        if source is AttenuationSource.CALCULATED and rest.upper() == "CBAC":
            source = AttenuationSource.CALCULATED_BRAIN
        return cls(text.strip(), source, rest if source is AttenuationSource.MEASURED else "")
