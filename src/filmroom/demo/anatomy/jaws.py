"""A person's jaws, unrolled along the dental arch, as millimetres of water in the beam's way.

A jaw is drawn crowns up: rows run from the biting plane towards the roots. The patient's right
is on the left.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from filmroom.demo.anatomy.teeth import DECIDUOUS, PERMANENT, Shape, crown, pulp, roots
from filmroom.demo.phantom.filters import blurred, mottle
from filmroom.demo.phantom.grid import LATERAL, Field, Grid

PIXEL_MM, HALF_ARCH_MM, DEPTH_MM = 0.08, 80, 36
# The room above the crowns.
MARGIN_MM = 12
_BONE, _DENTINE, _ENAMEL, _METAL = 3.4, 6.0, 10.5, 90


@dataclass(frozen=True)
class Mouth:
    """Teeth go by their ISO 3950 numbers."""

    is_child: bool = False
    filled: tuple[int, ...] = ()
    decayed: tuple[int, ...] = ()
    root_filled: tuple[int, ...] = ()

    def arch(self, *, upper: bool) -> dict[int, tuple[float, Shape]]:
        """Each erupted tooth's place along the arch, and its shape."""
        placed = {}
        for quadrant, side in ((1, -1), (2, 1)) if upper else ((4, -1), (3, 1)):
            shapes = dict(enumerate(PERMANENT[upper], 10 * quadrant + 1))
            if self.is_child:
                first_molar = 10 * quadrant + 6
                milk = dict(enumerate(DECIDUOUS[upper], 10 * (quadrant + 4) + 1))
                shapes = milk | {first_molar: shapes[first_molar]}
            edge = 0.0
            for number, shape in shapes.items():
                placed[number] = side * (edge + shape.width / 2), shape
                edge += shape.width + 0.05
        return placed


class _Outlines(NamedTuple):
    """Of one tooth. `x` grows away from the midline."""

    x: Field
    outer: Field
    dentine: Field
    hollow: Field
    ligament: Field
    wall: Field


_DOWN = (
    np.arange(round((MARGIN_MM + DEPTH_MM) / PIXEL_MM), dtype=np.float32)[:, None] * PIXEL_MM
    - MARGIN_MM
)


@cache
def _outlines(shape: Shape) -> _Outlines:
    """Both sides and all mouths share them."""
    reach = round((shape.width / 2 + 4) / PIXEL_MM)
    x = np.arange(-reach, reach + 1, dtype=np.float32) * PIXEL_MM
    dentine = np.maximum(crown(shape, x, _DOWN, without_enamel=True), roots(shape, x, _DOWN))
    socket = (roots(shape, x, _DOWN, gap) for gap in (0.22, 0.6))
    return _Outlines(x, crown(shape, x, _DOWN), dentine, pulp(shape, x, _DOWN), *socket)


def draw_jaw(mouth: Mouth, *, upper: bool) -> Field:
    along = np.arange(round(2 * HALF_ARCH_MM / PIXEL_MM), dtype=np.float32) * PIXEL_MM
    arch = mouth.arch(upper=upper)
    bone = _bone(arch, along - HALF_ARCH_MM, _DOWN, upper)
    teeth = np.zeros_like(bone)
    for number, (centre, shape) in arch.items():
        lines, outwards = _outlines(shape), int(np.sign(centre))
        first = round((HALF_ARCH_MM + centre) / PIXEL_MM) - outwards * (len(lines.x) // 2)
        columns = slice(first, first + outwards * len(lines.x), outwards)
        teeth[:, columns] += _tooth(mouth, number, shape, lines)
        _make_socket(bone[:, columns], lines)
        if number > 50:
            successor = PERMANENT[upper][number % 10 - 1]
            bud = replace(successor, width=min(successor.width, shape.width + 0.6))
            depth = _DOWN - shape.length + (4.5 if shape.roots > 1 else -0.8)
            _grow(bone[:, columns], teeth[:, columns], bud, lines.x, depth)
    gums = 9 * blurred((bone > 0.5).astype(np.float32), 12)
    return np.asarray(bone + teeth + gums, np.float32)


def _bone(arch: Mapping[int, tuple[float, Shape]], along: Field, down: Field, upper: bool) -> Field:
    centres, shapes = zip(*sorted(arch.values(), key=lambda tooth: tooth[0]), strict=True)
    crest = np.interp(along, centres, [shape.crown + 1.2 for shape in shapes]).astype(np.float32)
    below, behind = (down - crest).clip(0), np.abs(along)
    thickness = (6.5 + behind / 11) * np.sqrt(1 - np.exp(-below / 2.6))
    view = Grid(LATERAL, (0, 0), (PIXEL_MM, PIXEL_MM), below.shape)
    random = np.random.default_rng(int(upper))
    # Trabeculae are the ridges of a smooth noise.
    lattice = np.exp(-2.5 * mottle(view, (0.3, 0.42), random) ** 2)
    thickness *= 0.86 + 0.15 * lattice + 0.035 * mottle(view, (2.5, 2.5), random)
    if upper:
        sinus = np.hypot((behind - 42) / 19, (down - 31) / 11.5) + 0.03 * np.sin(behind / 2.3)
        thickness *= 1 - 0.42 * ((1 - sinus) * 9).clip(0, 1) + 0.22 * _line(sinus - 1.02, 0.025)
        thickness *= 1 - 0.3 * _line(along, 0.16)
    else:
        canal = np.abs(down - 26 + ((behind - 36) / 15) ** 2)
        thickness *= 1 + (behind > 25) * (0.1 * _line(canal - 1.5, 0.25) - 0.13 * _line(canal, 1.2))
    return np.asarray(_BONE * thickness, np.float32)


def _line(distance: Field, width: float) -> Field:
    return np.asarray(np.exp(-np.square(distance / width).clip(0, 30)))


def _tooth(mouth: Mouth, number: int, shape: Shape, lines: _Outlines) -> Field:
    (x, outer, dentine, hollow), down = lines[:4], _DOWN
    water = _DENTINE * (dentine - hollow).clip(0) + _ENAMEL * (outer - dentine).clip(0)
    # The same hollow, on the side away from the midline, before and after it was filled.
    cavity = np.hypot((x - 0.42 * shape.width) / 1.9, (down - 0.47 * shape.crown) / 1.3)
    if number in mouth.decayed:
        water *= 1 - 0.5 * _line(cavity, 0.9)
    if number in mouth.filled:
        top = (np.abs(x / shape.width - 0.1) / 0.36) ** 4 + (down / 3.1) ** 4
        shaped = np.minimum(top, np.hypot((x - 0.38 * shape.width) / 1.7, (down - 2.6) / 2.5) ** 4)
        water += _METAL * ((1 - shaped) * 4).clip(0, 1) * outer.clip(0, 2) / 2
    if number in mouth.root_filled:
        water += 30 * hollow
    return np.asarray(water, np.float32)


def _make_socket(bone: Field, lines: _Outlines) -> None:
    """The ligament is a dark line round the root, and the socket's wall a bright one."""
    ligament, wall = lines.ligament, lines.wall
    within = (bone / 14).clip(0, 1)
    bone += within * _BONE * (0.9 * (wall - ligament) - 0.92 * ligament)
    bone.clip(0, out=bone)


def _grow(bone: Field, teeth: Field, shape: Shape, x: Field, down: Field) -> None:
    """A permanent crown in its crypt."""
    crypt = np.hypot(
        x / (shape.width / 2 + 0.9), (down - shape.crown / 2) / (shape.crown / 2 + 1.8)
    )
    bone *= 1 - 0.6 * np.sqrt((1 - crypt**2).clip(0)) + 0.2 * _line(crypt - 1.03, 0.05)
    outer, inner = crown(shape, x, down), crown(shape, x, down, without_enamel=True)
    unformed = ((shape.crown - down) / 3.5).clip(0, 1)
    teeth += 0.7 * unformed * (_ENAMEL * (outer - inner) + 0.8 * _DENTINE * inner)
