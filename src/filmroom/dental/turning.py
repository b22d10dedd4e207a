"""Which way up a film goes, by its Patient Orientation (PS3.3 C.7.6.1.1.1)."""

import re

from filmroom.dental.films import Film
from filmroom.dental.layouts import Orientation, Position
from filmroom.dental.teeth import Side

_OPPOSITE = dict(zip("HFLRAP", "FHRLPA", strict=True))
_QUADRUPED = {"LE": "L", "RT": "R", "CR": "A", "CD": "P", "R": "A", "D": "H", "V": "F"}
_ONLY_QUADRUPED = re.compile("LE|RT|CR|CD|D|V")


def upright_rotation(film: Film) -> int:
    """Quarter turns clockwise to put the head up or, if it is occlusal, the left at the right."""
    edges = _edges(film)
    if "F" in edges:
        return (1 - edges.index("F")) % 4
    return -edges.index("L") % 4 if edges else 0


def upright_orientation(film: Film) -> Orientation | None:
    if film.orientation and upright_rotation(film) % 2:
        return next(each for each in Orientation if each is not film.orientation)
    return film.orientation


def is_mirrored(film: Film, position: Position) -> bool:
    """Whether it is seen from the tongue's side. A mount is seen from the lips'."""
    if not (edges := _edges(film)):
        return False
    rightward = edges[-upright_rotation(film) % 4]
    return rightward == "R" or position.sides == {{"A": Side.LEFT, "P": Side.RIGHT}.get(rightward)}


def _edges(film: Film) -> str:
    """The directions of the right, bottom, left and top edges as stored, if they make sense."""
    said = film.patient_orientation or ("", "")
    if any(_ONLY_QUADRUPED.match(each) for each in said):
        right, bottom = (_QUADRUPED.get(each[:2]) or _QUADRUPED.get(each[:1], "") for each in said)
    else:
        right, bottom = (each[:1] for each in said)
    if not {right, bottom} <= _OPPOSITE.keys() or bottom in (right, _OPPOSITE[right]):
        return ""
    return right + bottom + _OPPOSITE[right] + _OPPOSITE[bottom]
