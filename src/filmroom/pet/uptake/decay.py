"""The dose that each slice's activity is compared with."""

import math
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from filmroom.pet.series.attributes import terms
from filmroom.pet.series.model import SeriesKind
from filmroom.pet.uptake import reference
from filmroom.pet.uptake.injection import Injection
from filmroom.pet.uptake.ledger import Ledger, PerSlice, named, span
from filmroom.pet.uptake.model import Given, NoSuvError

_MOST_HALF_LIVES = 45


class Decay:
    def __init__(self, ledger: Ledger, given: Given) -> None:
        self._ledger, self._given = ledger, given
        self.injection = Injection(ledger, given)

    @cached_property
    def _mode(self) -> str:
        ledger, name, keyword = self._ledger, "Decay Correction", "DecayCorrection"
        modes = {"START": "START", "ADMIN": "ADMIN", "NONE": "NONE"}
        if "DecayCorrected" in ledger.first:
            name, keyword, modes = (
                "Decay Corrected",
                "DecayCorrected",
                {"YES": "START", "NO": "NONE"},
            )
        text = ledger.text(keyword, name).upper()
        if text not in modes:
            raise NoSuvError(f"{named(name, keyword)} is {text or 'missing'}.")
        ledger.header(name, text, keyword)
        listed = "DECY" in terms(ledger.first, "CorrectedImage")
        if keyword == "DecayCorrection" and listed == (text == "NONE"):
            ledger.notes.append(
                f"Corrected Image {'has' if listed else 'lacks'} DECY, but {text} was believed."
            )
        return modes[text]

    @property
    def _rate(self) -> float:
        return math.log(2) / self.injection.half_life_s

    @cached_property
    def _moments(self) -> PerSlice:
        """When each slice's value held, in seconds from the scan's start."""
        ledger = self._ledger
        if self._mode == "START":
            return reference.reference_moments(ledger, self._rate)
        if self._mode == "NONE":
            return reference.mean_moments(ledger, self._rate, "The images are not decay corrected")
        # The scanner corrected to the time that it was told, even if the user knows better.
        try:
            told = Injection(ledger, Given()).moment
        except NoSuvError as error:
            raise NoSuvError(
                "The images are corrected to the header's injection time, which is not usable, so"
                " another cannot take its place."
            ) from error
        return np.full(len(ledger.slices), (told - reference.scan_start(ledger)).total_seconds())

    def corrected_to(self) -> datetime | None:
        if self._mode == "NONE" or np.ptp(self._moments):
            return None
        return reference.scan_start(self._ledger) + timedelta(seconds=self._moments[0])

    def check_decay_factors(self) -> None:
        moments = None if self._mode == "NONE" else self._moments
        reference.check_decay_factors(self._ledger, self._rate, moments)

    @cached_property
    def doses(self) -> PerSlice:
        """In Bq."""
        ledger, dose = self._ledger, self.injection.dose_bq
        if self._mode == "ADMIN" and (
            self._given.injected_at is None or not self.injection.has_time
        ):
            ledger.step(f"The images are corrected to the injection: dose = {dose / 1e6:.6g} MBq")
            if self._given.injected_at is not None:
                ledger.notes.append("The supplied injection time changes nothing in these images.")
            return np.full(len(ledger.slices), dose)
        wait = (reference.scan_start(ledger) - self.injection.moment).total_seconds()
        elapsed, half_life = self._moments + wait, self.injection.half_life_s
        when = reference.moments_text(ledger, self._moments)
        visit, first = reference.SAME_VISIT.total_seconds(), self._moments.min()
        astray = self._mode == "START" and not min(-visit, -wait - 60) < first < visit
        if self._mode == "NONE" and ledger.series.kind is not SeriesKind.DYNAMIC:
            astray = bool(np.ptp(self._moments) > visit)
        if astray or np.abs(elapsed).max() > _MOST_HALF_LIVES * half_life:
            raise NoSuvError(
                f"The images' reference time, {when}, does not fit the injection and the scan."
            )
        doses: PerSlice = dose * np.exp(-self._rate * elapsed)
        target = (
            "each frame's moment of mean activity" if self._mode == "NONE" else "the reference time"
        )
        ledger.step(
            f"Dose at {target} ({when}) = {dose / 1e6:.6g} MBq"
            f" x 2^(-{span(elapsed, 's')} / {half_life:.10g} s) = {span(doses / 1e6, 'MBq')}"
        )
        return doses
