"""Between sRGB and DICOM's CIELab values (PS3.3 section C.10.7.1.1)."""

from collections.abc import Sequence

import numpy as np

from filmroom.dental.display.model import Colour

# Linear sRGB to XYZ under D50. Its rows are scaled so that white is (1, 1, 1).
_D50 = np.array([[0.4361, 0.3851, 0.1431], [0.2225, 0.7169, 0.0606], [0.0139, 0.0971, 0.7142]])
_TO_XYZ = _D50 / _D50.sum(axis=1, keepdims=True)
_KNEE = 6 / 29
_FULL = 0xFFFF


def from_lab(values: Sequence[float], default: Colour) -> Colour:
    if len(values) != 3:
        return default
    lightness, a, b = np.clip(values, 0, _FULL) / _FULL * [100, 255, 255] - [0, 128, 128]
    roots = (lightness + 16) / 116 + np.array([a / 500, 0, -b / 200])
    xyz = np.where(roots > _KNEE, roots**3, 3 * _KNEE**2 * (roots - 4 / 29))
    linear = np.clip(np.linalg.solve(_TO_XYZ, xyz), 0, 1)
    levels = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    red, green, blue = (round(float(level) * 255) for level in levels)
    return red, green, blue


def to_lab(colour: Colour) -> list[int]:
    levels = np.array(colour) / 255
    xyz = _TO_XYZ @ np.where(levels > 0.04045, ((levels + 0.055) / 1.055) ** 2.4, levels / 12.92)
    x, y, z = np.where(xyz > _KNEE**3, np.cbrt(xyz), xyz / (3 * _KNEE**2) + 4 / 29)
    shares = ((116 * y - 16) / 100, (500 * (x - y) + 128) / 255, (200 * (y - z) + 128) / 255)
    return [round(float(share) * _FULL) for share in shares]
