"""From pixel values and optical densities to shades, where 0 is black and 1 is white.

Shades are P-values: equal steps look equal (PS3.14 section 7.2), on a screen as on film.
"""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydicom.dataset import Dataset

from filmroom.errors import InvalidDataError
from filmroom.film.received.values import Values, bytes_of, first_item, number, text_of

# In hundredths of optical density, and in cd/m2.
CLEAREST, DARKEST = 20, 300
ILLUMINATION, AMBIENT_LIGHT = 2000, 10
_MOST_DENSITY = 600
# PS3.14 section 7.1: the index of just-noticeable differences, by powers of log luminance.
_JND = (
    *(71.498068, 94.593053, 41.912053, 9.8247004, 0.28175407),
    *(-1.1878455, -0.18014349, 0.14710899, -0.017046845),
)
_SHAPES = ("IDENTITY", "LIN OD", "INVERSE")


@dataclass(frozen=True)
class Lut:
    """A Presentation LUT (PS3.3 section C.11.4): a shape, or else a table of shades."""

    shape: str = "IDENTITY"
    table: NDArray[Any] | None = field(default=None, compare=False)

    @classmethod
    def of(cls, attributes: Dataset) -> Self:
        if (item := first_item(attributes, "PresentationLUTSequence")) is None:
            shape = text_of(attributes, "PresentationLUTShape").replace("_", " ") or "IDENTITY"
            if shape not in _SHAPES:
                raise InvalidDataError(f"the Presentation LUT Shape {shape!r} is unknown")
            return cls(shape)
        descriptor, data = bytes_of(item, "LUTDescriptor"), bytes_of(item, "LUTData")
        if len(descriptor) != 6:
            raise InvalidDataError("the Presentation LUT has no LUT Descriptor")
        count, _, bits = map(int, np.frombuffer(descriptor, "<u2"))
        count = count or 1 << 16
        if len(data) < 2 * count or count < 2 or not 0 < bits <= 16:
            raise InvalidDataError("the LUT Data does not fit the LUT Descriptor")
        return cls("", np.minimum(np.frombuffer(data, "<u2", count) / ((1 << bits) - 1), 1))


@dataclass(frozen=True)
class Densities:
    """A range of densities, and the light in which it is seen."""

    least: float = CLEAREST
    most: float = DARKEST
    illumination: float = ILLUMINATION
    ambient: float = AMBIENT_LIGHT

    def changed_by(self, values: Values) -> "Densities":
        """A range that no film could have is ignored, as it would blank the image."""
        least, most = number(values.get("MinDensity")), number(values.get("MaxDensity"))
        least, most = self.least if least is None else least, most or self.most
        if not 0 <= least < most <= _MOST_DENSITY:
            least, most = self.least, self.most
        light = number(values.get("Illumination")) or self.illumination
        ambient = number(values.get("ReflectedAmbientLight"))
        ambient = self.ambient if ambient is None else ambient
        if not (0 <= ambient < light and 10 <= light <= 10_000):
            light, ambient = self.illumination, self.ambient
        return Densities(least, most, light, ambient)

    def shade(self, density: ArrayLike) -> NDArray[Any]:
        black, white = self._jnd(self.most), self._jnd(self.least)
        return np.asarray(np.clip((self._jnd(density) - black) / (white - black), 0, 1))

    def _jnd(self, density: ArrayLike) -> NDArray[Any]:
        luminance = self.ambient + self.illumination * 10 ** (-np.asarray(density) / 100)
        # The formula holds from 0.05 to 4000 cd/m2; past them it goes on in a straight line.
        level = np.log10(luminance)
        within = np.clip(level, -1.3, 3.6)
        return np.asarray(np.polyval(_JND[::-1], within) + level - within)


def curve(bits: int, reverse: bool, lut: Lut, own: Densities, sheet: Densities) -> NDArray[Any]:
    """The shade of each pixel value. Polarity comes before the LUT (PS3.4 section H.4.9)."""
    shades = np.linspace(1, 0, 1 << bits) if reverse else np.linspace(0, 1, 1 << bits)
    if lut.shape == "LIN OD":
        # Zero stays black: a LUT is not to change what polarity says (PS3.4 section H.4.9.1).
        return sheet.shade(own.most - shades * (own.most - own.least))
    if lut.table is not None:
        # A table for another number of bits is stretched over the image's range.
        shades = np.interp(shades, np.linspace(0, 1, len(lut.table)), lut.table)
    elif lut.shape == "INVERSE":
        shades = 1 - shades
    black, white = sheet.shade([own.most, own.least])
    return np.asarray(black + shades * (white - black))


def named_shade(text: str, film: Densities, sheet: Densities) -> float:
    """Of a Border Density or an Empty Image Density."""
    density = film.least if text == "WHITE" else number(text)
    return float(sheet.shade(film.most if density is None else np.clip(density, 0, _MOST_DENSITY)))
