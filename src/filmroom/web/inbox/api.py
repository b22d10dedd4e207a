"""The inbox, for programs."""

import time
from dataclasses import asdict
from typing import Self

from fastapi import Response
from pydantic import BaseModel, Field

from filmroom.archive.accounts import Role
from filmroom.archive.films import Films, Part, State, StoredFilm
from filmroom.web.access import allow
from filmroom.web.api.routing import Body, files, new_router, saved_as
from filmroom.web.site import CurrentSite
from filmroom.workflows.inbox import filing, keeping, listing

router = new_router("films")


class ReceivedFilm(BaseModel):
    key: str
    state: State
    device: str
    received_at: float
    title: str = Field(description="The device's own label for the print job.")
    description: str
    annotations: list[str]
    notes: list[str] = Field(description="Where the film differs from what the device asked for.")
    unfinished: bool = Field(description="The device left without asking for it to be printed.")
    study_key: str | None = Field(description="Of the study that it is filed in.")

    @classmethod
    def of(cls, film: StoredFilm) -> Self:
        study_key = film.filing.study_key if film.filing else None
        return cls(key=film.key, state=film.state, study_key=study_key, **asdict(film.label))


class ReceivedFilms(BaseModel):
    films: list[ReceivedFilm]
    pages: int


class FilmPatient(Body):
    patient_name: str = ""
    patient_id: str = ""
    birth_date: str = ""
    sex: str = ""
    species: str = Field("", description="Empty for a person.")
    breed: str = ""
    owner: str = ""


class FilmFiling(Body):
    """One of `patient`, `study` and `new_patient`."""

    patient: str = Field("", description="A known patient's key. The film begins a new study.")
    study: str = Field("", description="The key of a study to join.")
    new_patient: FilmPatient = FilmPatient()
    description: str = Field("", description="Of a new study.")

    def choice(self) -> filing.Choice:
        return filing.Choice(**self.model_dump())


@router.get("/films")
@allow(Role.CLINICIAN)
def list_films(site: CurrentSite, state: State = State.WAITING, page: int = 1) -> ReceivedFilms:
    """The films that devices printed, newest first."""
    found = listing.list_films(site.archive, state, page)
    return ReceivedFilms(films=[ReceivedFilm.of(film) for film in found.films], pages=found.last)


@router.get("/films/{key}")
@allow(Role.CLINICIAN)
def get_film(site: CurrentSite, key: str) -> ReceivedFilm:
    return ReceivedFilm.of(Films(site.archive).get(key))


@router.get("/films/{key}/pdf", response_class=Response, responses={200: files("application/pdf")})
@allow(Role.CLINICIAN)
def download_film(site: CurrentSite, key: str) -> Response:
    """At the film's real size. It stays here after the film is filed."""
    films = Films(site.archive)
    name = time.strftime("film-%Y%m%d-%H%M%S.pdf", time.localtime(films.get(key).label.received_at))
    return Response(films.read(key, Part.PDF), headers=saved_as(name, "application/pdf"))


@router.post("/films/{key}/file")
@allow(Role.CLINICIAN)
def file_film(site: CurrentSite, key: str, where: FilmFiling) -> ReceivedFilm:
    """Repeating a request changes nothing. Filing a film elsewhere as well gets 409."""
    return ReceivedFilm.of(filing.file_film(site.archive, key, where.choice()))


@router.post("/films/{key}/discard")
@allow(Role.CLINICIAN)
def discard_film(site: CurrentSite, key: str) -> ReceivedFilm:
    """It is kept, and can be restored."""
    return ReceivedFilm.of(keeping.set_discarded(site.archive, key, True))


@router.post("/films/{key}/restore")
@allow(Role.CLINICIAN)
def restore_film(site: CurrentSite, key: str) -> ReceivedFilm:
    return ReceivedFilm.of(keeping.set_discarded(site.archive, key, False))


@router.delete("/films/{key}", status_code=204)
@allow(Role.ADMIN)
def delete_film(site: CurrentSite, key: str) -> None:
    """Deletes a discarded film for good."""
    keeping.erase_film(site.archive, key)
