"""What an exposure shows: the part, its side, and the path of the beam."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, TypeVar

from pydantic import BeforeValidator

from filmroom import vet
from filmroom.capture import edges
from filmroom.capture.facts import CaptureError, Facts, choice
from filmroom.vet import AmbiguousTermError, Modifier, Region, Side, UnknownTermError, View, Zone
from filmroom.vet.lookup import key, words
from filmroom.vet.regions import LIMB_WORDS, SIDE_WORDS, regions_named
from filmroom.vet.views import VAGUE_VIEWS

_Term = TypeVar("_Term")
_UNPAIRED = ("u", "unpaired", "none", "midline", "na")
# As horse vets write a limb.
_LIMBS = {"lf": "left fore", "rf": "right fore", "lh": "left hind", "rh": "right hind"}
_NOTATIONS = {"iso|fdi|iso3950|triadan": "iso", "universal": "universal", "palmer": "palmer"}
_LAIN_ON = {"LeRtL": Side.RIGHT, "RtLeL": Side.LEFT}


def _listed(value: object) -> object:
    return (
        [word for word in re.split("[,;]", value) if word.strip()]
        if isinstance(value, str)
        else value
    )


def _joined(value: object) -> object:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value).strip()


class Positioning(Facts):
    """In any words that `filmroom.vet` knows. They are checked together when the image is made."""

    anatomy: str = ""
    view: str = ""
    laterality: str = ""
    """Left, right, both or unpaired. A paired part needs it."""
    modifiers: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    orientation: str = ""
    """What lies at the right edge and at the bottom, such as `Cd,V`."""
    teeth: Annotated[str, BeforeValidator(_joined)] = ""
    """Such as `16, 15` or `108-105`. They make it an intra-oral image, and a person's is one."""
    notation: Annotated[str | None, choice(_NOTATIONS)] = None


@dataclass(frozen=True)
class Pose:
    """A positioning as it was understood."""

    region: Region | None
    side: Side | None
    view: View | None
    modifiers: tuple[Modifier, ...]
    orientation: tuple[str, str]
    notes: tuple[str, ...]

    @property
    def edges(self) -> tuple[str, str]:
        """In words: what lies at the right edge, and at the bottom."""
        return edges.in_words(self.orientation[0]), edges.in_words(self.orientation[1])

    @property
    def description(self) -> str:
        part = f"{self.side or ''} {self.region.name if self.region else ''}".strip().capitalize()
        rest = [self.view.abbreviation] if self.view else []
        return ", ".join(filter(None, [part, *rest, *(one.name.lower() for one in self.modifiers)]))


def understand(told: Positioning) -> Pose:
    anatomy, side_in_anatomy = _without_side(told.anatomy)
    region = _region(anatomy, told.view) if anatomy else None
    side = _side(told.laterality, side_in_anatomy, region)
    view = _view(told.view, region, side) if told.view.strip() else None
    if view and region and view.abbreviation in _LAIN_ON:
        side = _side_beside_lateral(told.view, view, region, side)
    if view and region and (misfit := view.misfit(region)):
        raise CaptureError(misfit, "Positioning.view")
    modifiers = tuple(find_term(vet.find_modifier, word, "modifiers") for word in told.modifiers)
    notes = [view.note] if view and view.note else []
    if side and region and not region.paired:
        notes.append(f"The {region.name.lower()} is not a paired part, but the side is recorded.")
    if told.orientation.strip():
        orientation = edges.parse(told.orientation)
        edges.check(orientation, view, region)
    else:
        orientation = _derived_orientation(view, region, side)
        right, bottom = map(edges.in_words, orientation)
        notes.append(
            f"The picture is taken to be upright and unmirrored, with {right} at the right edge "
            f"and {bottom} at the bottom. If it is not, give its orientation."
        )
    return Pose(region, side, view, modifiers, orientation, tuple(notes))


def find_term(find: Callable[[str], _Term], text: str, attribute: str) -> _Term:
    try:
        return find(text)
    except UnknownTermError as error:
        raise CaptureError(str(error), f"Positioning.{attribute}") from None


def _without_side(anatomy: str) -> tuple[str, Side | None]:
    """`left hock` says two things. `L spine` says one."""
    if regions_named(anatomy):
        return anatomy, None
    parts = " ".join(_LIMBS.get(key(word), word) for word in anatomy.split()).split()
    sides = {SIDE_WORDS[key(word)] for word in parts if key(word) in SIDE_WORDS}
    rest = " ".join(word for word in parts if key(word) not in SIDE_WORDS)
    return (rest, sides.pop()) if len(sides) == 1 and rest else (anatomy.strip(), None)


def _region(anatomy: str, view: str) -> Region:
    """A palmar or plantar view says which fetlock is meant."""
    candidates = regions_named(anatomy)
    if len(candidates) > 1 and view.strip():
        try:
            limb = vet.find_view(view).limb
        except UnknownTermError:
            limb = None
        if fitting := [region for region in candidates if limb and region.limb is limb]:
            return fitting[0]
    region = find_term(vet.find_region, anatomy, "anatomy")
    # One code serves the digits of both limbs.
    named = next((LIMB_WORDS[word] for word in words(anatomy) if word in LIMB_WORDS), None)
    if named and region.on_limb and not region.limb:
        return replace(region, limb=named, name=f"{named} {region.name}".capitalize())
    return region


def _side(text: str, in_anatomy: Side | None, region: Region | None) -> Side | None:
    said_unpaired = key(text) in _UNPAIRED
    side = (
        find_term(vet.find_side, text, "laterality") if text.strip() and not said_unpaired else None
    )
    if in_anatomy and text.strip() and side is not in_anatomy:
        raise CaptureError(
            f"the anatomy says {in_anatomy.lower()}, but the side is {text.strip()}",
            "Positioning.laterality",
        )
    if side := side or in_anatomy:
        return side
    if region and region.paired:
        raise CaptureError(
            f"the {region.name.lower()} is a paired part; give its side: left, right or both",
            "Positioning.laterality",
        )
    if not (region or said_unpaired):
        raise CaptureError(
            "the anatomy is missing, such as thorax or stifle", "Positioning.anatomy"
        )
    return None


def _view(text: str, region: Region | None, side: Side | None) -> View:
    """The part often settles a word such as DP or AP."""
    try:
        return vet.find_view(text)
    except AmbiguousTermError as error:
        fitting = [view for view in map(vet.find_view, error.suggestions) if _suits(view, region)]
        if len(fitting) == 1:
            return fitting[0]
        # A chest has no side of its own, so "lateral" and "left" can only mean a left lateral.
        is_lateral = {view.abbreviation for view in fitting} == {"LeRtL", "RtLeL"}
        if is_lateral and region and not region.paired and side in (Side.LEFT, Side.RIGHT):
            return vet.find_view(f"{side} lateral")
        choices = [f"{one.abbreviation} ({_everyday(one)})" for one in fitting]
        message = f"“{text}” could be {' or '.join(choices)}; say which" if fitting else str(error)
        raise CaptureError(message, "Positioning.view") from None
    except UnknownTermError as error:
        raise CaptureError(str(error), "Positioning.view") from None


def _side_beside_lateral(text: str, view: View, region: Region, side: Side | None) -> Side | None:
    """The "left" of a left lateral is the side that the animal lies on, and not a part's."""
    if key(text) == key(view.abbreviation):
        return side
    if region.on_limb and region.paired:
        raise CaptureError(
            f"on a limb, “{text}” could be ML (mediolateral) or LM (lateromedial); say which",
            "Positioning.view",
        )
    if region.paired or side not in (Side.LEFT, Side.RIGHT):
        return side
    # A jaw has a left half, whichever side it lies on.
    if region.zone is Zone.HEAD and key(text) not in VAGUE_VIEWS:
        return side
    if side is not _LAIN_ON[view.abbreviation]:
        raise CaptureError(
            f"the view is a {_everyday(view)}, but the side is {side.lower()}; "
            f"the {region.name.lower()} needs no side",
            "Positioning.laterality",
        )
    return None


def _everyday(view: View) -> str:
    lain_on = _LAIN_ON.get(view.abbreviation)
    return (f"{lain_on} lateral" if lain_on else view.meaning).lower()


def _suits(view: View, region: Region | None) -> bool:
    return region is None or (not view.misfit(region) and edges.speaks_of(view, region))


def _derived_orientation(
    view: View | None, region: Region | None, side: Side | None
) -> tuple[str, str]:
    if view is None:
        raise CaptureError(
            "the view is missing, such as VD or mediolateral; a radiograph must say which way "
            "the patient lies, so without a view it needs an orientation",
            "Positioning.view",
        )
    if found := edges.derive(view, region, side):
        return found
    raise CaptureError(
        f"{view.abbreviation} does not say which way this picture lies; name the part, "
        "or give what lies at the right edge and at the bottom, as in Cd,Di",
        "Positioning.orientation",
    )
