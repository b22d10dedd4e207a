"""A person from the head to the hips, with what each organ takes up of FDG.

x runs to the left, y to the back, and z from the crown towards the feet.
"""

from collections.abc import Sequence
from typing import NamedTuple

from filmroom.demo.phantom.model import Part, Tissue, bone
from filmroom.demo.phantom.shape import Solid
from filmroom.demo.phantom.tubes import Tube, ellipsoid

BACKGROUND_SUV, LIVER_SUV, TUMOUR_SUV = 0.7, 2.2, 9.0
_LUNG_SUV, _LUNG_DENSITY = 0.35, 0.2
TUMOUR, LIVER = (-72, 18, 345), (-58, -5, 505)
_SIDES = (-1, 1)


class _Organ(NamedTuple):
    """Each adds to the density and the SUV of what it lies in."""

    tissue: Tissue
    suv: float
    shapes: Sequence[Solid]


def _soft(density: float, suv: float, *shapes: Solid) -> _Organ:
    return _Organ(Tissue(density), suv, shapes)


def _organs() -> list[_Organ]:
    trunk = Tube(
        [(0, 0, 345, 112), (0, 0, 470, 108), (0, 0, 610, 100), (0, 0, 800, 112)],
        aspect=(1.5, 1, 0.8),
    )
    head, neck = ellipsoid((0, 0, 112), (78, 96, 106)), Tube([(0, 18, 170, 52), (0, 18, 290, 56)])
    shoulders = Tube([(-165, 12, 308, 46), (0, 12, 300, 56), (165, 12, 308, 46)])
    in_lung = 1 - _LUNG_DENSITY
    lungs = [ellipsoid((-82, 8, 372), (60, 76, 82)), ellipsoid((98, 22, 378), (46, 64, 88))]
    kidneys = [ellipsoid((68 * side, 48, 612 - 8 * side), (26, 24, 48)) for side in _SIDES]
    return [
        _soft(1.02, BACKGROUND_SUV, trunk, head, neck, shoulders),
        _soft(0.02, 6.3, ellipsoid((0, 2, 86), (62, 78, 58))),
        _soft(0, -3.2, *(ellipsoid((24 * side, 2, 86), (18, 50, 28)) for side in _SIDES)),
        _Organ(Tissue(0, 6, 0.9), 0, [ellipsoid((0, 2, 86), (72, 88, 69))]),
        _soft(-in_lung, _LUNG_SUV - BACKGROUND_SUV, *lungs),
        _soft(-1, -BACKGROUND_SUV, Tube([(0, -8, 200, 8), (0, 2, 335, 8)])),
        _soft(0.03, 3.6, ellipsoid((22, -50, 412), (42, 36, 40))),
        _soft(0, -2.7, ellipsoid((22, -50, 410), (29, 23, 28))),
        _soft(
            0.03,
            0.9,
            Tube([(8, -22, 362, 12), (16, 8, 326, 12), (24, 34, 370, 12), (14, 28, 690, 9)]),
        ),
        _soft(0.05, LIVER_SUV - BACKGROUND_SUV, ellipsoid(LIVER, (84, 70, 50))),
        _soft(0.03, 1.1, ellipsoid((104, 36, 510), (28, 38, 42))),
        _soft(-0.95, -0.6, ellipsoid((66, -42, 505), (26, 22, 24))),
        _soft(0.02, 2.0, *kidneys),
        _soft(
            -0.02, 7, *(ellipsoid((60 * side, 44, 612 - 8 * side), (8, 8, 16)) for side in _SIDES)
        ),
        _soft(
            0,
            0.9,
            Tube(
                [
                    (-95, -30, 715, 14),
                    (-92, -36, 625, 14),
                    (0, -62, 640, 12),
                    (100, -30, 610, 12),
                    (96, -20, 730, 11),
                ]
            ),
        ),
        _soft(-0.01, 14, ellipsoid((0, -42, 795), (32, 28, 24))),
        _Organ(bone(0.2, cortex=2), 0.7, _spine()),
        _Organ(bone(0.3, cortex=1.5), 0.2, _ribs_and_pelvis()),
        _soft(in_lung, TUMOUR_SUV - _LUNG_SUV, ellipsoid(TUMOUR, 15)),
        _soft(0.02, 6, ellipsoid((-14, -22, 340), 8)),
    ]


def _spine() -> list[Solid]:
    tops = range(196, 780, 28)
    sizes = [9 + (top - 196) / 55 for top in tops]
    return [
        Tube([(0, 58, top, size), (0, 58, top + 22, size)], blunt=True)
        for top, size in zip(tops, sizes, strict=True)
    ]


def _ribs_and_pelvis() -> list[Solid]:
    bones: list[Solid] = [Tube([(0, -92, 320, 7), (0, -98, 440, 7)], aspect=(1.8, 1, 1))]
    for side in _SIDES:
        for z in range(322, 520, 28):
            path = ((24, 82, 0), (90, 82, 6), (152, 10, 20), (118, -60, 34), (60, -92, 42))
            bones.append(Tube([(x * side, y, z + drop, 5) for x, y, drop in path]))
        wing = ((30, 66, 750), (90, 44, 745), (122, -5, 755), (96, -8, 815))
        bones.append(Tube([(x * side, y, z, 11) for x, y, z in wing], aspect=(1, 1, 2.2)))
        bones.append(ellipsoid((170 * side, 12, 308), 22))
    return bones


def density() -> list[Part[Solid]]:
    return [Part(organ.tissue, organ.shapes) for organ in _organs()]


def uptake() -> list[Part[Solid]]:
    """A scan of this model gives SUV by body weight."""
    return [Part(Tissue(organ.suv), organ.shapes) for organ in _organs() if organ.suv]
