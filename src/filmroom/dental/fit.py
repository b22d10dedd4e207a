"""How well a film fits a position, as a cost. 0 is a perfect fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Self

from filmroom.dental.films import INTRA_ORAL_CLASSES, Film
from filmroom.dental.layouts import FilmSize, Kind, Layout, Position
from filmroom.dental.teeth import Jaw, Side, Tooth
from filmroom.dental.turning import upright_orientation

TIE = 0.3  # the header cannot tell apart positions whose costs are this close
POOR = 2.4

_OFF_CENTRE = 0.15  # under TIE, since a single code may name any tooth on the film
_OTHER_SHAPE = _OTHER_SIZE = _OTHER_LATERALITY = 0.4
_OTHER_KIND = 0.6
_OTHER_TEETH = 1.0  # an exact list outweighs shape and size together
_SURPLUS_TEETH, _ABSENT_TEETH = 4.0, 1.0  # times the share of the film's, and of the position's

# Human regions (CID 4017) as places in an animal's jaw.
_TRIADAN_PLACES = {1: 1, 2: 2, 3: 4, 4: 5, 5: 6, 6: 9, 7: 10, 8: 11}


@dataclass(frozen=True, slots=True)
class Trust:
    """What a clue counts for in a set of films.

    One sensor may give every film the same shape, size or region. That then only breaks ties.
    """

    shape: float
    size: float
    region: float
    has_occlusals: bool  # among smaller films

    @classmethod
    def of(cls, films: Sequence[Film]) -> Self:
        def weight(values: set[object]) -> float:
            return 0.1 if len(values) == 1 and len(films) > 4 else 1.0

        sizes = {size_class(film) for film in films}
        return cls(
            weight({upright_orientation(film) for film in films}),
            weight({*sizes}),
            weight({film.jaws for film in films}),
            FilmSize.OCCLUSAL in sizes and len(sizes - {None}) > 1,
        )


def size_class(film: Film) -> FilmSize | None:
    """By the short side, as a sensor's picture is some mm smaller than the film it replaces."""
    short = min(film.size or (0,))
    if not 14 <= short <= 90:  # no receptor is that size, so the spacing is not to be believed
        return None
    return (
        FilmSize.PEDODONTIC
        if short < 25
        else FilmSize.STANDARD
        if short < 45
        else FilmSize.OCCLUSAL
    )


def lacking(film: Film) -> str:
    """Why no layout can take the film, if that is so."""
    if film.modality in ("PX", "CT", "MR") and film.sop_class_uid not in INTRA_ORAL_CLASSES:
        return f"It is not an intra-oral image: its modality is {film.modality}."
    if film.teeth:
        return ""
    kind = _stated_kind(film)
    if not film.places and kind not in (Kind.BITEWING, Kind.OCCLUSAL):
        return "It names no tooth and no region of the mouth."
    if not film.jaws and kind is not Kind.BITEWING:
        return "It names no tooth, and does not say which jaw it shows."
    return "" if film.sides else "It names no tooth, and does not say which side it shows."


def contradiction(film: Film) -> str:
    """The teeth are believed, but someone should look."""
    if film.teeth and film.sides and film.sides.isdisjoint(tooth.side for tooth in film.teeth):
        return "Its laterality names the other side than its teeth do."
    if film.teeth and film.jaws and film.jaws.isdisjoint(tooth.jaw for tooth in film.teeth):
        return "Its anatomic region names the other jaw than its teeth do."
    return ""


def costs(film: Film, layout: Layout, trust: Trust) -> list[float]:
    """For each position. Infinite where the film must not lie."""
    other_species = film.species not in ("", layout.species)
    if lacking(film) or (other_species and not (film.teeth and layout.species == "human")):
        return [inf] * len(layout.positions)
    anatomy = _by_teeth if film.teeth else _by_region
    fits = [anatomy(film, position) for position in layout.positions]
    return [
        fit
        if fit == inf
        else fit + _by_kind(film, position, trust) + _by_form(film, position, trust)
        for fit, position in zip(fits, layout.positions, strict=True)
    ]


def _by_teeth(film: Film, position: Position) -> float:
    numbers = {tooth.number for tooth in film.teeth}
    shared = [tooth for tooth in position.teeth if tooth.number in numbers]
    if len(shared) * 3 < len(numbers):
        return inf
    if len(numbers) == 1:
        return _by_one(shared, film, position)
    on_its_side = sum(tooth.side in position.sides for tooth in film.teeth)
    if on_its_side * 2 < len(numbers) or not {tooth.jaw for tooth in film.teeth} <= position.jaws:
        return inf
    if len(shared) == len(numbers) == len(position.teeth):
        return 0.0
    if _is_as_published(film, position):
        return _OTHER_TEETH + TIE
    surplus, absent = 1 - len(shared) / len(numbers), 1 - len(shared) / len(position.teeth)
    return _OTHER_TEETH + _SURPLUS_TEETH * surplus + _ABSENT_TEETH * absent


def _by_region(film: Film, position: Position) -> float:
    # "Jaw region" is a bitewing, or else a film of an unknown jaw.
    if not (film.jaws or frozenset(Jaw)) <= position.jaws or not film.sides <= position.sides:
        return inf
    near = [tooth for tooth in position.teeth if tooth.side in film.sides]
    if film.places:
        near = [tooth for tooth in near if _lies_in(tooth, film.places)]
    elif len(film.sides) > 1:
        near = [tooth for tooth in near if tooth.place == 1]
    return _by_one(near, film, position) if near else inf


def _lies_in(tooth: Tooth, places: frozenset[int]) -> bool:
    if not tooth.is_human:
        return tooth.place in {_TRIADAN_PLACES[place] for place in places}
    # A deciduous molar stands where a premolar will, and is called a molar.
    return tooth.place in places or (
        tooth.is_deciduous and tooth.place > 3 and tooth.place + 2 in places
    )


def _by_one(named: list[Tooth], film: Film, position: Position) -> float:
    """Where the header names just a point on the film."""
    row = [tooth for tooth in position.teeth if tooth.jaw is named[0].jaw]
    middle = (len(row) - 1) / 2
    off_centre = min(abs(row.index(tooth) - middle) for tooth in named if tooth in row)
    cost = _OFF_CENTRE * off_centre / (middle or 1)
    if film.sides and film.sides != position.sides:
        # R or L may be only the side of the one tooth, but B means the midline.
        cost += _OTHER_LATERALITY if film.sides == frozenset(Side) else _OFF_CENTRE / 2
    return cost


def _by_kind(film: Film, position: Position, trust: Trust) -> float:
    jaws = {tooth.jaw for tooth in film.teeth}
    is_bitewing = position.kind is Kind.BITEWING
    if len(jaws) > 1 or _is_as_published(film, position):
        return 0.0
    if film.kind:
        if is_bitewing != (film.kind is Kind.BITEWING):
            return inf
        return _OTHER_KIND * (film.kind is not position.kind)
    says_both = len(film.jaws) > 1
    if len(film.teeth) > 1:  # a list that has no tooth of the other jaw
        return (_OTHER_KIND if says_both else inf) if is_bitewing else 0.0
    if position.kind is Kind.OCCLUSAL and size_class(film) is not FilmSize.OCCLUSAL:
        return _OTHER_KIND
    return _OTHER_KIND * trust.region * (is_bitewing != says_both)


def _by_form(film: Film, position: Position, trust: Trust) -> float:
    cost = (
        _OTHER_SHAPE * trust.shape * (upright_orientation(film) not in (None, position.orientation))
    )
    size = size_class(film)
    # An animal's films are as large as the animal needs.
    if size in (None, position.size) or not position.teeth[0].is_human:
        return cost
    if FilmSize.OCCLUSAL not in (size, position.size):
        return cost + _OTHER_SIZE * trust.size
    if trust.has_occlusals and len(film.teeth) < 2:
        return inf
    return cost + _OTHER_KIND * trust.size


def _stated_kind(film: Film) -> Kind | None:
    return film.kind or (Kind.OCCLUSAL if size_class(film) is FilmSize.OCCLUSAL else None)


def _is_as_published(film: Film, position: Position) -> bool:
    """A device may have copied the standard's list, with its error."""
    return bool(position.published) and {t.number for t in film.teeth} == set(position.published)
