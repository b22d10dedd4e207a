"""Reads a series' facts, and keeps the account of those that were used."""

from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from filmroom.dicom.values import number_key
from filmroom.pet.series.attributes import number, tag_of
from filmroom.pet.series.clock import zone_of
from filmroom.pet.series.days import on_stand_in_day
from filmroom.pet.series.model import PetSeries
from filmroom.pet.uptake.model import Derivation, Input, NoSuvError, Origin

PerSlice = NDArray[np.float64]


class Ledger:
    def __init__(self, series: PetSeries) -> None:
        dated = on_stand_in_day(series)
        self.series, self.has_date = dated or series, dated is None
        self.slices = list(self.series.all_slices())
        self.first = self.slices[0].attributes
        self.zone = zone_of(self.first)
        self.notes: list[str] = []
        self._inputs: list[Input] = []
        self._steps: list[str] = []

    def text(self, keyword: str, name: str) -> str:
        """A value that all slices must share."""
        texts = dict.fromkeys(one.attributes.get(keyword, "") for one in self.slices)
        if len({text if (n := number_key(text)) is None else n for text in texts}) > 1:
            listed = ", ".join(text or "nothing" for text in list(texts)[:4])
            raise NoSuvError(f"The slices differ in {named(name, keyword)}: {listed}.")
        return next(iter(texts))

    def each(self, keyword: str) -> PerSlice:
        """Each slice's own number, and NaN where it has none."""
        return np.array([number(one.attributes, keyword) for one in self.slices], np.float64)

    def header(self, name: str, value: str, keyword: str) -> None:
        self._inputs.append(Input(name, value, tag_of(keyword), Origin.HEADER))

    def user(self, name: str, value: str, keyword: str, replaced: str) -> None:
        self._inputs.append(Input(name, value, tag_of(keyword), Origin.USER))
        instead = f"the header has {replaced}" if replaced else "the header has none"
        self.notes.append(f"{name} of {value} was supplied by the user; {instead}.")

    def repair(self, name: str, value: str, keyword: str, why: str) -> None:
        self._inputs.append(Input(name, value, tag_of(keyword), Origin.REPAIR))
        self.notes.append(f"{named(name, keyword)} was repaired to {value}: {why}.")

    def step(self, text: str) -> None:
        self._steps.append(text)

    def derivation(self) -> Derivation:
        return Derivation(tuple(dict.fromkeys(self._inputs)), tuple(dict.fromkeys(self._steps)))


def named(name: str, keyword: str) -> str:
    return f"{name} {tag_of(keyword)}"


def positive(text: str, name: str, keyword: str, remedy: str = "") -> float:
    value = number_key(text)
    if value is None or value <= 0:
        shown = text or "missing" if value is None else f"{value:g}"
        raise NoSuvError(f"{named(name, keyword)} is {shown}. {remedy}".strip())
    return value


def span(values: PerSlice | float, unit: str = "") -> str:
    low, high = f"{np.min(values):.6g}", f"{np.max(values):.6g}"
    return f"{low if low == high else f'{low} to {high}'} {unit}".strip()


def clock_text(moment: datetime) -> str:
    return moment.isoformat(" ", "milliseconds").removesuffix(".000")
