"""A patient's films by tooth, over the years."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from filmroom.archive.archive import Archive
from filmroom.dental import Mounted, Tooth, all_teeth
from filmroom.errors import NotFoundError
from filmroom.words import counted
from filmroom.workflows.dental.arranging import upright
from filmroom.workflows.dental.opening import newest_own
from filmroom.workflows.dental.visit import Visit, dental_studies
from filmroom.workflows.dental.warnings import misplacement

# Each chart's species, and whether its teeth are deciduous.
CHARTS = {
    "permanent": ("human", False),
    "deciduous": ("human", True),
    "dog": ("dog", False),
    "dog-deciduous": ("dog", True),
    "cat": ("cat", False),
    "cat-deciduous": ("cat", True),
}


@dataclass(frozen=True)
class Sighting:
    visit: Visit
    mounted: Mounted
    # The film's header does not name the tooth; only its place in a saved mount does.
    by_position: bool
    remark: str


@dataclass(frozen=True)
class History:
    # The newest first.
    films: dict[Tooth, list[Sighting]]
    notes: list[str]


def teeth_of(chart: str) -> list[Tooth]:
    if chart not in CHARTS:
        raise NotFoundError(f"the charts are {', '.join(CHARTS)}")
    species, deciduous = CHARTS[chart]
    return [tooth for tooth in all_teeth(species) if tooth.is_deciduous == deciduous]


def charts_for(history: History, species: str) -> list[str]:
    """The patient's species' charts, and any other without which a film could not be reached."""
    own = [name for name in CHARTS if CHARTS[name][0] == (species.lower() or "human")]
    others = set(history.films).difference(*map(teeth_of, own))
    return own + [name for name in CHARTS if others.intersection(teeth_of(name))] or list(CHARTS)


def find_history(archive: Archive, patient_key: str) -> History:
    films, unknown = defaultdict(list), 0
    for study in dental_studies(archive, patient_key):
        visit = Visit(archive, study["study_key"])
        seen = list(_sightings(visit))
        unknown += len(visit.images) - len({one.mounted.film for _, one in seen})
        for tooth, sighting in sorted(seen, key=lambda pair: pair[1].mounted.film.taken)[::-1]:
            films[tooth].append(sighting)
    note = (
        f"Not on the chart: {counted(unknown, 'film')} whose teeth are not known. "
        "Place such films in their visit's mount, and save it."
    )
    return History(dict(films), [note] if unknown else [])


def _sightings(visit: Visit) -> Iterator[tuple[Tooth, Sighting]]:
    saved = newest_own(visit)
    placed = {
        one.film: (position, one)
        for position in (saved.layout.positions if saved else ())
        for one in (saved.positions.get(position.code, ()) if saved else ())
    }
    for film in visit.films.values():
        position, mounted = placed.get(film, (None, upright(film)))
        doubt = misplacement(film, position) if position else ""
        for tooth in film.teeth:
            remark = doubt and f"Its saved position disagrees. {doubt}"
            yield tooth, Sighting(visit, mounted, False, remark)
        for tooth in position.teeth if position else ():
            if tooth not in film.teeth:
                remark = f"This tooth is known only from its saved position. {doubt}"
                yield tooth, Sighting(visit, mounted, True, remark.strip())
