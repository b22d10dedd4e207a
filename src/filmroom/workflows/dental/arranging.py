"""Mounts that nobody has saved: automatic ones, and those that a user has arranged."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from filmroom.dental import (
    Film,
    Layout,
    Mount,
    Mounted,
    Position,
    Unplaced,
    find_layout,
    mount,
    rank_layouts,
)
from filmroom.dental.turning import upright_rotation
from filmroom.errors import ConflictError, FilmroomError
from filmroom.workflows.dental.visit import Visit
from filmroom.workflows.dental.warnings import misplacement

# An image's key, its quarter turns clockwise, and its window's center and width.
Placing = tuple[str, tuple[int, tuple[float, float] | None]]


def upright(film: Film) -> Mounted:
    """As it is shown until someone turns it."""
    return Mounted(film, upright_rotation(film))


def automatic(visit: Visit) -> Mount:
    return mount(visit.films.values(), layouts=visit.layouts)


def ranked(visit: Visit) -> list[Mount]:
    return rank_layouts(visit.films.values(), layouts=visit.layouts)


def arranged(visit: Visit, layout_name: str, positions: Mapping[str, Sequence[Placing]]) -> Mount:
    layout, left = find_layout(layout_name, visit.layouts), dict(visit.films)

    def take(key: str) -> Film:
        if key in visit.unusable:
            raise FilmroomError(f"put the unusable film back in the tray. {visit.unusable[key]}")
        if key not in visit.films:
            raise ConflictError("a film is not in this study, or was replaced; reload the page")
        if key not in left:
            raise FilmroomError("a film can lie in one position only")
        return left.pop(key)

    stacks = {
        layout.position(code).code: tuple(Mounted(take(key), *look) for key, look in stack)
        for code, stack in positions.items()
        if stack
    }
    unplaced = tuple(Unplaced(one, "Left off the mount.") for one in left.values())
    return Mount(layout, stacks, unplaced)


def with_missing(visit: Visit, after: Mount, before: Mount | None) -> Mount:
    """An image that the archive lacks keeps its place, under the others, as it may yet arrive."""
    if before is None or before.layout != after.layout:
        return after
    stacks = dict(after.positions)
    for code, stack in before.positions.items():
        # Its rotation and window cannot be written without its pixels.
        missing = tuple(
            Mounted(film)
            for film in (one.film for one in stack)
            if film.sop_instance_uid not in visit.by_uid
            and all((film.sop_class_uid, film.series_uid, film.study_uid))
        )
        if missing:
            stacks[code] = stacks.get(code, ()) + missing
    return replace(after, positions=stacks)


def in_layout(visit: Visit, layout: Layout, before: Mount | None) -> Mount:
    """Mounts the films anew, and keeps what the user has told or changed."""
    if before is None:
        return mount(visit.films.values(), layout)
    films = {film.sop_instance_uid: film for film in visit.films.values()}
    evidence, looks, depths = dict(films), {}, {}
    for code, stack in before.positions.items():
        position = before.layout.position(code)
        for depth, one in enumerate(stack):
            uid = one.film.sop_instance_uid
            looks[uid], depths[uid] = one, depth
            if not one.film.teeth or misplacement(one.film, position):
                evidence[uid] = _as_placed(one.film, position)

    def kept(one: Mounted) -> Mounted:
        uid = one.film.sop_instance_uid
        return looks.get(uid) or replace(one, film=films[uid])

    def depth_before(one: Mounted) -> int:
        return depths.get(one.film.sop_instance_uid, len(films))

    after = mount(evidence.values(), layout)
    stacks = {
        code: tuple(map(kept, sorted(stack, key=depth_before)))
        for code, stack in after.positions.items()
    }
    return replace(after, positions=stacks)


def _as_placed(film: Film, position: Position) -> Film:
    """Where its header is silent or was overruled, the position speaks for it."""
    return replace(
        film,
        teeth=position.teeth,
        kind=position.kind,
        jaws=position.jaws,
        sides=position.sides,
        places=frozenset(),
    )
