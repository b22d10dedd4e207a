"""A patient's guided measurements, from visit to visit."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.dicom.values import date_key, time_key
from filmroom.errors import FilmroomError, NotFoundError, raise_if_outage
from filmroom.vet.measures.terms import FOLLOWED, Norm, Term
from filmroom.workflows.reporting import guided_coding
from filmroom.workflows.reporting.casefile import MEASUREMENTS, Casefile, own_series_uid
from filmroom.workflows.reporting.measurements import Measurements
from filmroom.workflows.studies import image_key

_TERMS = {term.concept: term for term in FOLLOWED}


@dataclass(frozen=True, kw_only=True)
class Value:
    date: datetime.date | None
    value: float
    remark: str
    study: str
    # None if the study no longer serves the image.
    instance: str | None
    frame: int
    id: str


@dataclass(frozen=True)
class Trend:
    """One figure at one site. Its values are oldest first, and those without a date last."""

    term: Term
    site: str
    norm: Norm | None
    values: list[Value]


@dataclass(frozen=True)
class Unread:
    study: str
    date: datetime.date | None
    reason: str


@dataclass(frozen=True)
class History:
    trends: list[Trend]
    unread: list[Unread]


def find_trends(archive: Archive, patient_key: str) -> History:
    found: dict[tuple[Term, str], list[Value]] = defaultdict(list)
    unread, species = [], set()
    for key, date in _measured_studies(archive, patient_key):
        try:
            casefile = Casefile(archive, key)
            values = list(_values(casefile, date))
        except FilmroomError as error:
            raise_if_outage(error)
            unread.append(Unread(key, date, str(error)))
            continue
        species.add(casefile.study.term("species"))
        for term, site, value in values:
            found[term, site].append(value)
    # Studies that disagree on the species get no reference value.
    known = species - {""}
    agreed = known.pop() if len(known) == 1 else ""
    order = sorted(found, key=lambda kind: (FOLLOWED.index(kind[0]), kind[1]))
    trends = [Trend(term, site, term.norms.get(agreed), found[term, site]) for term, site in order]
    return History(trends, unread)


def _measured_studies(archive: Archive, patient_key: str) -> list[tuple[str, datetime.date | None]]:
    query = Query(Level.SERIES, exact={"patient_key": [patient_key]}, replaced=True)
    series = list(
        archive.index.find(
            query, ["StudyInstanceUID", "SeriesInstanceUID", "StudyDate", "StudyTime"]
        )
    )
    if not series:
        raise NotFoundError("there is no such patient")
    studies = [
        (date_key(facts["StudyDate"]), time_key(facts["StudyTime"]), facts["study_key"])
        for facts in series
        if facts["SeriesInstanceUID"] == own_series_uid(facts["StudyInstanceUID"], MEASUREMENTS)
    ]
    return [
        (key, datetime.date.fromisoformat(day) if day else None)
        for day, _, key in sorted(studies, key=lambda study: (not study[0], study))
    ]


def _values(casefile: Casefile, date: datetime.date | None) -> Iterator[tuple[Term, str, Value]]:
    for one in Measurements(casefile).by_uid.values():
        if not (landmarks := guided_coding.decode(one)):
            continue
        image = casefile.served(one.image.sop_instance)
        for figure in one.figures:
            if figure.concept in _TERMS and (number := figure.quantity.number) is not None:
                value = Value(
                    date=date,
                    value=number,
                    remark=one.text,
                    study=casefile.study.key,
                    instance=image_key(image) if image else None,
                    frame=(*one.image.frames, 1)[0],
                    id=one.uid,
                )
                yield _TERMS[figure.concept], landmarks.site_name, value
