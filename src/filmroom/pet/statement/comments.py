"""Image Comments, into which a Biograph packs several facts (statement section 2.1).

The statement puts `^` between them. Real files also use spaces and commas, and leave parts out,
so each is known by its form and not by its place.
"""

import re
from dataclasses import dataclass
from typing import Self

from filmroom.dicom.values import number_key

_GLUCOSE = re.compile(r"<BGL:([^:<>]*):([^:<>]*)>", re.IGNORECASE)
_FRAME = re.compile(r"\bFrame ([0-9]{1,5}) of ([0-9]{1,5})\b")
_GATE = re.compile(r"\bGate ?[0-9][^^]*")
_FLAGS = {
    "transformed": ("/TF", re.compile(r"/TF\b")),
    "metal_artefact_reduction": ("/MAR", re.compile(r"/MAR\b")),
    "volume_scaling": ("Volume Scaling", re.compile(r"\bVolume Scal(?:ing|ed)\b")),
    "mu_map": ("/Mu", re.compile(r"/Mu\b")),
}


@dataclass(frozen=True, slots=True)
class Glucose:
    """As the operator typed it: real files have mg/dl values that are labelled mmol/L."""

    value: float
    units: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Comments:
    remarks: tuple[str, ...] = ()
    """The operator's comment, and whatever else has no known form."""
    glucose: Glucose | None = None
    frame: tuple[int, int] | None = None
    """Its number, and how many there are."""
    gate: str = ""
    ct_description: str = ""
    transformed: bool = False
    metal_artefact_reduction: bool = False
    volume_scaling: bool = False
    mu_map: bool = False

    @classmethod
    def parse(cls, text: str, ct_description: str = "") -> Self:
        """Only `ct_description`, from Attenuation Correction Method, tells it from a remark."""
        named = re.compile(rf"(?<![^\s^,>]){re.escape(ct_description)}(?= *(?:[\^,/]|$))")
        # The last, since the operator's comment comes first and may say the same.
        ct = [*named.finditer(text)][-1:] if ct_description else []
        text = _without(text, *ct)
        glucose = None
        if (stated := _GLUCOSE.search(text)) and (value := number_key(stated[1])) is not None:
            glucose, text = Glucose(value, stated[2].strip()), _without(text, stated)
        flags = {}
        for name, (_, pattern) in _FLAGS.items():
            text, flags[name] = pattern.subn("^", text)
        if frame := _FRAME.search(text):
            text = _without(text, frame)
        if gate := _GATE.search(text):
            text = _without(text, gate)
        return cls(
            remarks=tuple(filter(None, (part.strip(" ,\r\n") for part in text.split("^")))),
            glucose=glucose,
            frame=(int(frame[1]), int(frame[2])) if frame else None,
            gate=gate[0].strip(" ,") if gate else "",
            ct_description=ct_description if ct else "",
            **{name: bool(count) for name, count in flags.items()},
        )

    def __str__(self) -> str:
        """In the statement's form and order."""
        parts = [
            *self.remarks,
            f"<BGL:{self.glucose.value:.2f}:{self.glucose.units}>" if self.glucose else "",
            "Frame {} of {}".format(*self.frame) if self.frame else "",
            self.gate,
            self.ct_description,
            *(mark for name, (mark, _) in _FLAGS.items() if getattr(self, name)),
        ]
        return "^".join(filter(None, parts))


def _without(text: str, match: re.Match[str] | None = None) -> str:
    return f"{text[: match.start()]}^{text[match.end() :]}" if match else text
