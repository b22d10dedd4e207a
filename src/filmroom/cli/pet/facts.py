"""The options with which a user chooses a PET series, and supplies or corrects its facts."""

import re
from contextlib import suppress
from datetime import datetime, time
from typing import TYPE_CHECKING, Annotated

import typer

from filmroom.errors import FilmroomError

if TYPE_CHECKING:
    from filmroom.pet import Given

Series = Annotated[
    str | None,
    typer.Option(metavar="NUMBER", help="The series' number or UID, if there are several."),
]
Weight = Annotated[str | None, typer.Option(metavar="KG", help="Such as 70, 25g or 154lb.")]
Height = Annotated[str | None, typer.Option(metavar="M", help="Such as 1.75 or 175cm.")]
Sex = Annotated[str | None, typer.Option(metavar="M|F|O", help="For lean and ideal body weight.")]
Dose = Annotated[
    str | None, typer.Option(metavar="MBQ", help="At the injection time, such as 370 or 10mCi.")
]
InjectionTime = Annotated[
    str | None,
    typer.Option(metavar="WHEN", help="On the scanner's clock: 10:30, or '2025-03-01 10:30'."),
]

# The first unit is that of a bare number.
_KILOGRAMS = {"kg": 1.0, "g": 1e-3, "lb": 0.45359237}
_METRES = {"m": 1.0, "cm": 0.01, "in": 0.0254}
_BECQUERELS = {"MBq": 1e6, "Bq": 1.0, "kBq": 1e3, "GBq": 1e9, "mCi": 3.7e7, "uCi": 3.7e4}
# In 1,100 the comma could be either mark.
_AMOUNT = re.compile(r"(?![1-9]\d{0,2},\d{3}(?!\d))(\d*[.,]?\d+(?:e[+-]?\d{1,2})?)\s*([a-z]*)")


def given(
    weight: str | None,
    height: str | None,
    sex: str | None,
    dose: str | None,
    injection_time: str | None,
) -> "Given":
    from filmroom.pet import Given

    return Given(
        weight_kg=_amount("--weight", weight, _KILOGRAMS),
        height_m=_amount("--height", height, _METRES),
        dose_bq=_amount("--dose", dose, _BECQUERELS),
        injected_at=None if injection_time is None else _when(injection_time.strip()),
        sex=None if sex is None else sex.strip().upper(),
    )


def _amount(flag: str, text: str | None, units: dict[str, float]) -> float | None:
    if text is None:
        return None
    usual, *others = units
    scales = {unit.lower(): scale for unit, scale in units.items()} | {"": units[usual]}
    match = _AMOUNT.fullmatch(text.strip().lower())
    if not match or match[2] not in scales:
        raise FilmroomError(
            f"{flag} cannot be {text}. Give a number of {usual} without thousands marks,"
            f" or a number and one of {', '.join(others)}."
        )
    return float(match[1].replace(",", ".")) * scales[match[2]]


def _when(text: str) -> datetime | time:
    padded = re.sub(r"(^|[ T])(\d:)", r"\g<1>0\2", text)
    with suppress(ValueError):
        if re.fullmatch(r"\d\d:\d\d(:\d\d(\.\d+)?)?", padded):
            return time.fromisoformat(padded)
        if re.match(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d", padded):
            return datetime.fromisoformat(padded)
    raise FilmroomError(f"--injection-time cannot be {text}. Write 10:30, or '2025-03-01 10:30'.")
