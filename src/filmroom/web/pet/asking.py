"""What the fusion page sends: the kind of SUV, what the user typed, and the regions."""

import re
from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from filmroom.errors import FilmroomError
from filmroom.pet import Given, Sphere, SuvType
from filmroom.workflows.pet.measuring import Drawn

_MOST_REGIONS = 50
# The unit, an example, and bounds that take in a mouse and a horse but not another unit's figure.
_AMOUNTS = {
    "weight": ("kg", "72.5", 0.005, 1000),
    "height": ("cm", "175", 20, 275),
    "dose": ("MBq", "250", 0.01, 20_000),
}
_Typed = Annotated[str, Field(max_length=40)]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Supplied(_Body):
    weight: _Typed = ""
    height: _Typed = ""
    dose: _Typed = ""
    injected: _Typed = ""

    def given(self) -> Given:
        weight, height, dose = (_amount(name, getattr(self, name)) for name in _AMOUNTS)
        try:
            injected = datetime.fromisoformat(self.injected) if self.injected else None
        except ValueError:
            injected = None
        if self.injected and (injected is None or ":" not in self.injected):
            raise FilmroomError("the injection needs a date and a time, as in 2025-03-01 10:15")
        return Given(
            weight_kg=weight,
            height_m=height and height / 100,
            dose_bq=dose and dose * 1e6,
            injected_at=injected,
        )


class Asked(_Body):
    type: SuvType = SuvType.BW
    supplied: Supplied = Supplied()


class _Threshold(_Body):
    value: float
    percent: bool


class _Region(_Body):
    name: str = Field(min_length=1, max_length=64)
    centre: tuple[float, float, float]
    radius: float
    threshold: _Threshold | None = None


class Question(Asked):
    frame: int = 0
    regions: list[_Region] = Field(min_length=1, max_length=_MOST_REGIONS)

    def drawn(self) -> list[Drawn]:
        return [
            Drawn(
                one.name,
                Sphere(one.centre, one.radius),
                one.threshold.value if one.threshold else None,
                bool(one.threshold and one.threshold.percent),
            )
            for one in self.regions
        ]


def _amount(name: str, text: str) -> float | None:
    """Takes a decimal comma, but not "1,000", which may mean one or a thousand."""
    unit, example, least, most = _AMOUNTS[name]
    if not text.strip():
        return None
    typed = re.fullmatch(rf"(?ai)\s*(\d+(?:\.\d+|,\d\d?)?|0,\d+)\s*(?:{unit})?\s*", text)
    if not typed or not least <= (amount := float(typed[1].replace(",", "."))) <= most:
        raise FilmroomError(
            f"the {name} must be from {least:g} to {most:g} {unit}, such as {example}"
        )
    return amount
