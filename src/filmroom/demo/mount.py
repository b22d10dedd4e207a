"""The adult's full-mouth series, saved as a dentist would save it."""

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.demo.cases import CASES
from filmroom.dental import Notation
from filmroom.workflows.dental import saving
from filmroom.workflows.dental.arranging import automatic
from filmroom.workflows.dental.visit import Visit

_FILMS = next(case for case in CASES if case.study.description == "Full-mouth series")


def add_mount(archive: Archive) -> None:
    """Once. It needs the images that `populate` stores."""
    film = archive.index.instances(Query(Level.IMAGE, exact={"SeriesInstanceUID": [_FILMS.uid]}))[0]
    if Visit(archive, film.study_key).newest is None:
        saving.save(
            archive,
            film.study_key,
            automatic,
            newest=None,
            started_from=None,
            author="Sample Dentist",
            notation=Notation.ISO,
        )
