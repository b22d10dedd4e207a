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


def list_films(archive: Archive, state: State, page: int, study_key: str = "") -> FilmPage:
    """Newest first. With a `study_key`, only the films that are filed in that study."""
    films = Films(archive)
    keys = films.keys()
    counts = {one: len(keys[one]) for one in State}
    if study_key:
        filings = ((key, films.get(key).filing) for key in keys[state])
        keys[state] = [key for key, filing in filings if filing and filing.study_key == study_key]
    last = max(1, math.ceil(len(keys[state]) / _PER_PAGE))
    number = max(page, 1)
    shown = keys[state][(number - 1) * _PER_PAGE : number * _PER_PAGE]
    return FilmPage([films.get(key) for key in shown], number, last, counts)
