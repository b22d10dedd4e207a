"""Regions as they are typed."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from filmroom.errors import FilmroomError

if TYPE_CHECKING:
    from filmroom.pet import Region

Named = list[tuple[str, "Region | None"]]


def typed_regions(
    spheres: Sequence[str],
    masks: Sequence[Path],
    labels: Sequence[str],
    threshold: str | None,
    seeds: Sequence[str],
) -> "dict[str, Region | None]":
    """Each sphere, mask, label and seed is a region, and a threshold applies within each."""
    from filmroom.pet import Sphere

    found: Named = []
    for number, text in enumerate(spheres, 1):
        name, (x, y, z, radius) = _named_numbers(text, "--sphere", "X,Y,Z,RADIUS")
        found.append((name or f"Sphere {number}", Sphere((x, y, z), radius)))
    found += _masks(masks, labels)
    if threshold is not None:
        found = _thresholded(found, threshold, seeds)
    elif seeds:
        raise FilmroomError("A --seed needs a --threshold, such as 40% or 2.5.")
    names = [name for name, _ in found]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise FilmroomError(f"Two regions are named {repeated[0]}.")
    return dict(found) or {"Whole volume": None}


def _masks(paths: Sequence[Path], labels: Sequence[str]) -> Named:
    from filmroom.pet import Mask

    if not labels:
        return [(re.sub(r"(?i)(?<=.)\.nii(\.gz)?$", "", one.name), Mask.read(one)) for one in paths]
    if len(paths) != 1:
        raise FilmroomError("A --label needs exactly one --mask.")
    found: Named = []
    for text in labels:
        name, (label,) = _named_numbers(text, "--label", "N")
        if not label.is_integer():
            raise FilmroomError(f"A --label is a whole number, not {label:g}.")
        found.append((name or f"Label {label:.0f}", Mask.read(paths[0], labels=[int(label)])))
    return found


def _thresholded(bounds: Named, text: str, seeds: Sequence[str]) -> Named:
    from filmroom.pet import Threshold

    text = text.strip()
    if (level := _number(text.removesuffix("%"))) is None:
        raise FilmroomError(
            f"--threshold is a value such as 2.5 or a share such as 40%, not {text}."
        )
    value, share = (None, level / 100) if text.endswith("%") else (level, None)
    bounds = bounds or [("Threshold", None)]
    if not seeds:
        return [(name, Threshold(value, share=share, within=bound)) for name, bound in bounds]
    if len(bounds) > 1:
        raise FilmroomError("With a --seed, give at most one sphere, mask or label to bound it.")
    found: Named = []
    for number, seed in enumerate(seeds, 1):
        name, (x, y, z) = _named_numbers(seed, "--seed", "X,Y,Z")
        region = Threshold(value, share=share, within=bounds[0][1], seed=(x, y, z))
        found.append((name or f"Lesion {number}", region))
    return found


def _named_numbers(text: str, flag: str, form: str) -> tuple[str, list[float]]:
    name, _, rest = text.rpartition("=")
    parts = rest.split(",")
    numbers = [number for number in map(_number, parts) if number is not None]
    if not len(numbers) == len(parts) == len(form.split(",")):
        raise FilmroomError(f"{flag} takes {form} or NAME={form}, with decimal points, not {text}.")
    return name.strip(), numbers


def _number(text: str) -> float | None:
    try:
        number = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
