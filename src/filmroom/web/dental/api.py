"""A study's mount: reading, arranging and saving it."""

import asyncio
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from filmroom.archive.accounts import Role
from filmroom.dental import Notation, find_layout
from filmroom.errors import FilmroomError
from filmroom.imaging import Window
from filmroom.web.access import allow
from filmroom.web.api.routing import Body, files, new_router
from filmroom.web.dental.arrangements import FilmWindow, MountArrangement
from filmroom.web.dental.models import MountFilm, RankedLayout, StudyMount
from filmroom.web.site import CurrentSite, name_of
from filmroom.workflows.dental import arranging, chart, pictures, saving
from filmroom.workflows.dental.opening import open_mount, unsaved
from filmroom.workflows.dental.visit import Visit, find_patient
from filmroom.workflows.pictures import Rendition
from filmroom.workflows.studies import get_instance

router = new_router("dental")

Version = Annotated[str, Query(description="A saved one's key, or `automatic`; else the newest.")]
_FILM_PIXELS = (900, 900)


class MountToSave(MountArrangement):
    newest: str | None = Field(description="As the mount gave it, so that no save is overlooked.")
    version: str | None = Field(None, description="Its missing images keep their places.")
    notation: Notation = Field(Notation.ISO, description="Of the display's labels.")


class LayoutChoice(Body):
    layout: str
    arrangement: MountArrangement | None = Field(None, description="What to start from.")


class OwnWindow(FilmWindow):
    inverse: bool = Field(description="Whether low values are white.")


class ToothFilm(BaseModel):
    film: MountFilm
    by_position: bool = Field(
        description="The tooth is known only from its place in a saved mount."
    )
    remark: str


class ToothHistory(BaseModel):
    teeth: dict[str, list[ToothFilm]] = Field(description="By ISO or Triadan number, newest first.")
    notes: list[str]


@router.get("/studies/{study_key}/mount")
@allow(Role.VIEWER)
def get_mount(site: CurrentSite, study_key: str, version: Version = "") -> StudyMount:
    visit = Visit(site.archive, study_key)
    return StudyMount.of(visit, open_mount(visit, version))


@router.post("/studies/{study_key}/mount", status_code=201)
@allow(Role.CLINICIAN)
def save_mount(
    request: Request, site: CurrentSite, study_key: str, body: MountToSave
) -> StudyMount:
    """Stores a new Structured Display. The earlier ones are kept."""
    version = saving.save(
        site.archive,
        study_key,
        body.mount,
        newest=body.newest,
        started_from=body.version,
        author=name_of(request),
        notation=body.notation,
    )
    visit = Visit(site.archive, study_key)
    return StudyMount.of(visit, open_mount(visit, version))


@router.get("/studies/{study_key}/mount/layouts")
@allow(Role.VIEWER)
def rank_mount_layouts(site: CurrentSite, study_key: str) -> list[RankedLayout]:
    """The best fit first."""
    return [RankedLayout.of(one) for one in arranging.ranked(Visit(site.archive, study_key))]


@router.post("/studies/{study_key}/mount/arrange")
@allow(Role.VIEWER)
def arrange_mount(site: CurrentSite, study_key: str, choice: LayoutChoice) -> StudyMount:
    """Mounts the films in a layout. Nothing is stored."""
    visit = Visit(site.archive, study_key)
    before = choice.arrangement.mount(visit) if choice.arrangement else None
    after = arranging.in_layout(visit, find_layout(choice.layout, visit.layouts), before)
    return StudyMount.of(visit, unsaved(after))


@router.get(
    "/studies/{study_key}/mount/films/{image_key}",
    response_class=Response,
    responses={200: files("image/jpeg")},
)
@allow(Role.VIEWER)
async def draw_mount_film(
    site: CurrentSite,
    study_key: str,
    image_key: str,
    center: float | None = None,
    width: float | None = None,
) -> Response:
    """As it is stored, not turned."""
    if (center is None) != (width is None):
        raise FilmroomError("a window needs both a center and a width")
    window = None if center is None or width is None else Window(center, width)
    image = await run_in_threadpool(get_instance, site.archive, study_key, image_key)
    drawing = site.pictures.draw(image, Rendition(kind="jpeg", fit=_FILM_PIXELS, window=window))
    return Response(await asyncio.wrap_future(drawing), media_type="image/jpeg")


@router.get("/studies/{study_key}/mount/films/{image_key}/window")
@allow(Role.VIEWER)
def get_film_window(site: CurrentSite, study_key: str, image_key: str) -> OwnWindow:
    """The straight window that is nearest to how the film is shown when it is given none."""
    image = get_instance(site.archive, study_key, image_key)
    window, inverse = site.viewing.workers.submit(pictures.own_window, site.archive, image).result()
    return OwnWindow.model_construct(center=window.center, width=window.width, inverse=inverse)


@router.get("/patients/{patient_key}/teeth")
@allow(Role.VIEWER)
def get_teeth(site: CurrentSite, patient_key: str) -> ToothHistory:
    """Each tooth's films, from every visit."""
    find_patient(site.archive, patient_key)
    history = chart.find_history(site.archive, patient_key)
    teeth = {
        tooth.iso: [
            ToothFilm(
                film=MountFilm.of(one.visit, one.mounted),
                by_position=one.by_position,
                remark=one.remark,
            )
            for one in sightings
        ]
        for tooth, sightings in sorted(history.films.items())
    }
    return ToothHistory(teeth=teeth, notes=history.notes)
