"""Human teeth. Each function gives a thickness in millimetres, seen from the cheek.

`x` is a row of distances from the tooth's axis, and `down` a column of depths below its tip.
"""

from dataclasses import dataclass

import numpy as np

from filmroom.demo.phantom.grid import Field


@dataclass(frozen=True)
class Shape:
    """In millimetres."""

    width: float
    crown: float
    length: float
    # From the cheek to the tongue.
    depth: float
    # Those that are seen side by side. An incisor has an edge and no cusp.
    cusps: int = 0
    roots: int = 1


# From the midline back, by whether the jaw is the upper.
PERMANENT = {
    True: (
        Shape(8.5, 10.3, 23.5, 7),
        Shape(6.6, 9, 22, 6),
        Shape(7.6, 10, 26.5, 8, 1),
        Shape(7, 8.4, 22, 9, 1),
        Shape(6.8, 8, 22, 9, 1),
        Shape(10.3, 7.4, 20.5, 11, 2, 3),
        Shape(9.4, 7, 19.5, 11, 2, 3),
        Shape(8.6, 6.6, 17.5, 10, 2, 2),
    ),
    False: (
        Shape(5.2, 8.8, 21.5, 6),
        Shape(5.7, 9.3, 23, 6.4),
        Shape(6.9, 10.6, 26, 7.5, 1),
        Shape(7, 8.4, 22.5, 7.5, 1),
        Shape(7.1, 8, 22.5, 8, 1),
        Shape(11.2, 7.5, 21.5, 10.5, 3, 2),
        Shape(10.6, 7.1, 20, 10, 2, 2),
        Shape(10.2, 6.9, 18, 9.5, 2, 2),
    ),
}
DECIDUOUS = {
    True: (
        Shape(6.5, 6, 15, 5),
        Shape(5.2, 5.6, 15, 4.5),
        Shape(7, 6.5, 18, 6.5, 1),
        Shape(7.3, 5.2, 14, 8, 2, 2),
        Shape(8.8, 5.7, 15.5, 9.5, 2, 2),
    ),
    False: (
        Shape(4.2, 5, 13.5, 4),
        Shape(4.5, 5.2, 14.5, 4),
        Shape(5.6, 6, 16.5, 5, 1),
        Shape(7.8, 5.8, 14.5, 7, 2, 2),
        Shape(9.9, 5.5, 16.5, 8.5, 3, 2),
    ),
}


def _chord(x: Field, half_width: Field | float, depth: Field | float, power: float = 2) -> Field:
    """Through an oval section, which a higher power makes squarer."""
    inside = 1 - np.abs(x / np.maximum(half_width, 1e-3)).clip(0, 1) ** power
    return np.asarray(depth * np.sqrt(inside), np.float32)


def _neck(shape: Shape) -> float:
    return shape.width * (0.4 if shape.roots > 1 else 0.34)


def crown(shape: Shape, x: Field, down: Field, *, without_enamel: bool = False) -> Field:
    share = (down / shape.crown).clip(0, 1)
    widest = 0.42 if shape.cusps else 0.25
    rise, fall = ((widest - share) / widest).clip(0), ((share - widest) / (1 - widest)).clip(0)
    half = shape.width / 2 * (1 - 0.2 * rise**2)
    half -= (shape.width / 2 - _neck(shape)) * (0.5 - 0.5 * np.cos(np.pi * fall))
    enamel = 1.25 * (1 - fall**1.5) * without_enamel
    across = 2 * x / shape.width
    if shape.cusps > 1:
        top = 0.45 + 0.45 * np.cos(np.pi * shape.cusps * (across + 1))
    else:
        top = 2.4 * np.hypot(across, 0.15) ** 1.3 - 0.2 if shape.cusps else 0.7 * across**6
    under_top = (down - top - 1.5 * without_enamel).clip(0)
    # A front tooth is a wedge, and a back tooth a block.
    fullness = 1 - np.exp(-under_top / (1.3 if shape.cusps > 1 else 2 if shape.cusps else 3))
    depth = (shape.depth - 2 * enamel * fullness) * fullness**0.6
    return _chord(x, half - enamel, depth, 2.6) * (down < shape.crown)


def _root_axes(shape: Shape, share: Field) -> list[tuple[Field, Field, float]]:
    """Each root's middle, its half width, and its share of the tooth's depth."""
    taper, neck = np.sqrt((1 - share**1.6).clip(0)), _neck(shape)
    lean = 1.1 * share**3
    if shape.roots == 1:
        return [(lean, neck * taper * (1 - 0.25 * share), 0.9)]
    spread = neck * (0.46 + 0.3 * np.sin(2.2 * share))
    half = neck * 0.54 * taper * (1 - 0.42 * np.sqrt(share))
    pair = [(lean + side * spread, half, 0.78) for side in (-1, 1)]
    return [*pair, (lean / 2, half * 1.1, 0.5)] if shape.roots == 3 else pair


def roots(shape: Shape, x: Field, down: Field, margin: float = 0) -> Field:
    """With a margin, the space that reaches so far round them."""
    share = ((down - shape.crown) / (shape.length - shape.crown + margin)).clip(0, 1)
    ends = np.sqrt(((1 - share) * 25).clip(0, 1))
    trunk = _chord(x, _neck(shape) + margin, shape.depth * 0.95 + 2 * margin, 2.6)
    # Several roots part below a common trunk, along an arch.
    fork = 2.8 + 4 * (x / _neck(shape)) ** 2 + margin - (down - shape.crown)
    thickness = trunk * np.sqrt((fork / 2.8).clip(0, 1)) * (1 - 2.2 * share).clip(0)
    for middle, half, part in _root_axes(shape, share):
        depth = (shape.depth * part * (1 - 0.55 * share**1.5) + 2 * margin) * ends
        thickness = np.maximum(thickness, _chord(x - middle, half + margin * ends, depth))
    return np.asarray(thickness * (down >= shape.crown), np.float32)


def pulp(shape: Shape, x: Field, down: Field) -> Field:
    share = ((down - shape.crown) / (shape.length - shape.crown)).clip(0, 1)
    several = shape.roots > 1
    horns = 0.9 * np.abs(x / (0.2 * shape.width)).clip(0, 1) ** 2 * several
    start = np.sqrt(((down - shape.crown * (0.8 if several else 0.55) + horns) / 1.5).clip(0, 1))
    floor = np.sqrt(((shape.crown + 1.7 - down) / 1.2).clip(0, 1))
    hollow = _chord(x, 0.24 * shape.width, 0.33 * shape.depth * start * floor * several, 4)
    for middle, _, _ in _root_axes(shape, share):
        half = (0.42 if several else 0.09 * shape.width) * (1 - 0.8 * share)
        depth = 0.3 * shape.depth * (1 - 0.6 * share) * (share < 0.98) * start
        hollow = np.maximum(hollow, _chord(x - middle, half, depth))
    return hollow
