"""What a user can choose for a print job (PS3.3 sections C.13.1, C.13.3 and C.13.5)."""

import re
from dataclasses import dataclass, fields, replace
from typing import Self

from filmroom.errors import FilmroomError
from filmroom.film.layout import film_size_id, parse_layout

USUAL_FILM = "14INX17IN"

_TERM = ("[A-Z0-9_ ]{1,16}", "up to 16 letters, digits, spaces or underscores")
_DENSITY = ("BLACK|WHITE|[0-9]{1,3}", "BLACK, WHITE or hundredths of optical density")
# Where the standard lets printers have terms of their own, only the form is checked.
_TERMS = {
    "priority": ("HIGH|MED|LOW", "HIGH, MED or LOW"),
    "medium": _TERM,
    "destination": _TERM,
    "magnification": _TERM,
    "smoothing": _TERM,
    "border_density": _DENSITY,
    "empty_density": _DENSITY,
    "polarity": ("NORMAL|REVERSE", "NORMAL or REVERSE"),
    "annotation_format": _TERM,
}
_TEXTS = {
    "label": (r"[ -\[\]-~]{1,64}", "up to 64 ASCII characters without a backslash"),
    "configuration": ("[ -~]{1,1024}", "up to 1,024 ASCII characters"),
    "annotation": (".{1,128}", "one line of up to 128 characters"),
}
_RANGES = {"copies": range(1, 100), "min_density": range(1000), "max_density": range(1000)}


@dataclass(frozen=True, kw_only=True)
class Options:
    """What is empty or None is left to the printer."""

    format: str = "STANDARD\\1,1"
    film: str = ""
    landscape: bool = False
    true_size: bool = False
    # At true size, keep the middle of an image that is larger than its box.
    crop: bool = False
    labels: bool = True
    annotation: str = ""
    polarity: str = ""
    bits: int = 8
    copies: int = 1
    priority: str = ""
    medium: str = ""
    destination: str = ""
    label: str = ""
    magnification: str = ""
    smoothing: str = ""
    border_density: str = ""
    empty_density: str = ""
    min_density: int | None = None
    max_density: int | None = None
    trim: bool | None = None
    configuration: str = ""
    annotation_format: str = ""

    def __post_init__(self) -> None:
        spelt = {name: getattr(self, name).strip().upper() for name in _TERMS}
        spelt |= {
            "format": parse_layout(self.format).name,
            "film": self.film and film_size_id(self.film),
        }
        for name, value in spelt.items():
            object.__setattr__(self, name, value)
        for field in fields(self):
            _check(field.name, getattr(self, field.name))
        if self.bits not in (8, 12):
            raise FilmroomError("a printer takes 8 or 12 bits")
        low, high = self.min_density, self.max_density
        if low is not None and high is not None and low >= high:
            raise FilmroomError("the min density must be below the max density")
        if self.crop and not self.true_size:
            raise FilmroomError("cropping applies only at true size; otherwise every image fits")
        if self.true_size and self.magnification == "NONE":
            raise FilmroomError("true size needs the printer to scale; NONE forbids that")
        if self.smoothing and self.magnification != "CUBIC":
            raise FilmroomError("a smoothing type applies only to CUBIC magnification")

    def or_on(self, film: str) -> Self:
        """With this film or paper, unless one was chosen. A plan needs one."""
        return replace(self, film=self.film or film)


def _check(name: str, value: object) -> None:
    words = name.replace("_", " ")
    if value and (rule := (_TERMS | _TEXTS).get(name)) and not re.fullmatch(rule[0], str(value)):
        raise FilmroomError(f"the {words} must be {rule[1]}")
    if value is not None and (allowed := _RANGES.get(name)) and value not in allowed:
        raise FilmroomError(f"the {words} must be from {allowed[0]} to {allowed[-1]}")
