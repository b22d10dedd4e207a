"""Mounts: a layout, and the films that lie in its positions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from pydicom.dataset import Dataset

from filmroom.dental.films import Film, film_of
from filmroom.dental.layouts import Layout, all_layouts, find_layout

__all__ = ["CloseCall", "Film", "Mount", "Mounted", "Unplaced", "film_of", "mount", "rank_layouts"]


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
    """The film at `position` would do nearly as well at the `alternatives`."""

    film: Film
    position: str
    alternatives: tuple[str, ...]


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
    if isinstance(layout, str):
        layout = find_layout(layout, layouts)
    return rank_layouts(images, layouts=[layout] if layout else layouts)[0]


def rank_layouts(
    images: Iterable[Dataset | Film], *, layouts: Iterable[Layout] | None = None
) -> list[Mount]:
    """The images mounted in each layout, the best first."""
    films = [each if isinstance(each, Film) else film_of(each) for each in images]
    mounts = []
    for layout in all_layouts() if layouts is None else layouts:
        stacks: dict[str, tuple[Mounted, ...]] = {}
        unplaced = []
        for film in sorted(films, key=lambda film: film.taken, reverse=True):
            best = max(
                layout.positions,
                key=lambda p: len({*p.teeth} & {*film.teeth}) / len({*p.teeth, *film.teeth}),
            )
            if {*best.teeth} & {*film.teeth}:
                stacks[best.code] = (*stacks.get(best.code, ()), Mounted(film))
            else:
                unplaced.append(Unplaced(film, "No position has its teeth."))
        mounts.append(Mount(layout, stacks, tuple(unplaced)))
    return sorted(mounts, key=lambda m: (-len(m.positions), len(m.layout.positions)))
