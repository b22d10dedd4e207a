"""The inbox, a page at a time."""

import math
from dataclasses import dataclass

from filmroom.archive.archive import Archive
from filmroom.archive.films import Films, State, StoredFilm

_PER_PAGE = 48


@dataclass(frozen=True)
class FilmPage:
    films: list[StoredFilm]
    number: int
    last: int
    counts: dict[State, int]


def list_films(archive: Archive, state: State, page: int) -> FilmPage:
    """Newest first."""
    films = Films(archive)
    keys = films.keys()
    last = max(1, math.ceil(len(keys[state]) / _PER_PAGE))
    number = max(page, 1)
    shown = keys[state][(number - 1) * _PER_PAGE : number * _PER_PAGE]
    counts = {one: len(keys[one]) for one in State}
    return FilmPage([films.get(key) for key in shown], number, last, counts)
