"""Mounts: a layout, and the films that lie in its positions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from pydicom.dataset import Dataset

from filmroom.dental.assignment import Assignment
from filmroom.dental.films import FOR_PROCESSING, Film, film_of
from filmroom.dental.fit import POOR, Trust, contradiction, lacking
from filmroom.dental.layouts import Layout, all_layouts, find_layout
from filmroom.dental.patients import check_one_patient
from filmroom.dental.turning import is_mirrored, upright_rotation
from filmroom.errors import InvalidDataError, LimitError, NotFoundError

__all__ = ["CloseCall", "Film", "Mount", "Mounted", "Unplaced", "film_of", "mount", "rank_layouts"]

MAX_FILMS = 500
_DAYS_OF_A_SERIES = 30


@dataclass(frozen=True, slots=True)
class Mounted:
    """A film as it is shown."""

    film: Film
    rotation: int = 0  # quarter turns clockwise, 0 to 3
    window: tuple[float, float] | None = None  # centre and width; None is the image's own


@dataclass(frozen=True, slots=True)
class Unplaced:
    film: Film
    reason: str


@dataclass(frozen=True, slots=True)
class CloseCall:
    """A placed film that someone should check. It may do as well at the `alternatives`."""

    film: Film
    position: str
    alternatives: tuple[str, ...]
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Mount:
    layout: Layout
    # By position code, the newest film first. An empty position is left out.
    positions: Mapping[str, tuple[Mounted, ...]] = field(default_factory=dict)
    unplaced: tuple[Unplaced, ...] = ()
    close_calls: tuple[CloseCall, ...] = ()

    def top(self, code: str) -> Mounted | None:
        return next(iter(self.positions.get(code, ())), None)

    @property
    def films(self) -> tuple[Film, ...]:
        """The placed ones, with their retakes."""
        return tuple(each.film for stack in self.positions.values() for each in stack)


def mount(
    images: Iterable[Dataset | Film],
    layout: Layout | str | None = None,
    *,
    layouts: Iterable[Layout] | None = None,
) -> Mount:
    """Mounts one patient's images, in the best of `layouts` if no layout is named."""
    if layout:
        layouts = [find_layout(layout, layouts) if isinstance(layout, str) else layout]
    candidates = _assignments(images, layouts)
    promising = min(candidates, key=lambda each: each.least_score)
    rivals = (each for each in candidates if each.least_score <= promising.score + 1e-6)
    return _mount(min(rivals, key=_score))


def rank_layouts(
    images: Iterable[Dataset | Film], *, layouts: Iterable[Layout] | None = None
) -> list[Mount]:
    """The images mounted in each layout, the best first."""
    return [_mount(each) for each in sorted(_assignments(images, layouts), key=_score)]


def _score(assignment: Assignment) -> tuple[float, bool]:
    """Among equals, a practice's own layout comes first."""
    return round(assignment.score, 6), assignment.layout.creator in ("JSOMR", "Filmroom")


def _assignments(
    images: Iterable[Dataset | Film], layouts: Iterable[Layout] | None
) -> list[Assignment]:
    given = [each if isinstance(each, Film) else film_of(each) for each in images]
    if len(given) > MAX_FILMS:
        raise LimitError(f"A mount takes at most {MAX_FILMS} images, not {len(given):,}.")
    check_one_patient(given)
    unique: dict[str, Film] = {}
    for film in given:
        if not film.sop_instance_uid:
            raise InvalidDataError("An image has no SOP Instance UID, so no mount can name it.")
        if unique.setdefault(film.sop_instance_uid, film) != film:
            raise InvalidDataError(f"Two different images have the UID {film.sop_instance_uid}.")
    films = sorted(unique.values(), key=_age)
    trust = Trust.of([film for film in films if not lacking(film)])
    choice = all_layouts() if layouts is None else tuple(layouts)
    if not choice:
        raise NotFoundError("There is no layout to choose from.")
    return [Assignment(films, layout, trust) for layout in choice]


def _age(film: Film) -> tuple[str, bool, int, str]:
    return film.taken, film.sop_class_uid != FOR_PROCESSING, film.number, film.sop_instance_uid


def _mount(assignment: Assignment) -> Mount:
    layout = assignment.layout
    stacks: dict[str, list[Mounted]] = {position.code: [] for position in layout.positions}
    unplaced, close_calls = [], []
    tops = {at: index for index, at in sorted(assignment.places.items())}
    newest = assignment.films[max(tops.values())].taken if tops else ""
    for index, film in enumerate(assignment.films):
        if (at := assignment.places.get(index)) is None:
            unplaced.append(Unplaced(film, lacking(film) or _no_room(film, layout)))
            continue
        position = layout.positions[at]
        stacks[position.code].insert(0, Mounted(film, upright_rotation(film)))
        others = tuple(layout.positions[other].code for other in assignment.alternatives(index))
        doubts = (
            contradiction(film),
            _from_earlier_visit(film, newest) * (tops[at] == index),
            "It may be mirrored, by its Patient Orientation." * is_mirrored(film, position),
            "It fits this position only in part." * (assignment.costs[index][at] >= POOR),
            f"It may belong at {' or '.join(others)}." * bool(others),
        )
        if reason := " ".join(filter(None, doubts)):
            close_calls.append(CloseCall(film, position.code, others, reason))
    positions = {code: tuple(stack) for code, stack in stacks.items() if stack}
    return Mount(layout, positions, tuple(unplaced), tuple(close_calls))


def _from_earlier_visit(film: Film, newest: str) -> str:
    """An old film that fills a hole would be read as today's."""
    try:
        day, last = (date.fromisoformat(taken[:8]) for taken in (film.taken, newest))
    except ValueError:
        return ""
    return f"It is from an earlier visit, on {day}." * ((last - day).days > _DAYS_OF_A_SERIES)


def _no_room(film: Film, layout: Layout) -> str:
    """Teeth go by name, since a number means another tooth in another notation."""
    shown = f"the {film.teeth[0].name.lower()}" if film.teeth else "its region"
    shown += f" and {len(film.teeth) - 1} more" * (len(film.teeth) > 1)
    whose = f" in a {film.species}" if film.species not in ("", layout.species) else ""
    return f"{layout.name} has no position for a film like this of {shown}{whose}."
