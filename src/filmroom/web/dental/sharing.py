"""A mount as a picture, as a PDF, on film, or at a peer."""

from typing import Annotated, Literal

from fastapi import Query, Response
from pydantic import Field

from filmroom.archive.accounts import Role
from filmroom.dental import Notation
from filmroom.film.options import USUAL_FILM, Options
from filmroom.web.access import allow
from filmroom.web.api.routing import Body, files, new_router, saved_as
from filmroom.web.api.transfers import Destination, Sending
from filmroom.web.dental.api import Version
from filmroom.web.dental.arrangements import MountArrangement
from filmroom.web.printing.api import Printing
from filmroom.web.site import CurrentSite
from filmroom.workflows.dental import sharing
from filmroom.workflows.dental.opening import Opened, open_mount, unsaved
from filmroom.workflows.dental.visit import Visit
from filmroom.workflows.downloading import study_stem

router = new_router("dental")

_EXPORTS = {"png": (sharing.as_png, "image/png"), "pdf": (sharing.as_pdf, "application/pdf")}


class WhichMount(Body):
    version: str = Field("", description="A saved one's key, or `automatic`; else the newest.")
    arrangement: MountArrangement | None = Field(None, description="In place of a version.")
    notation: Notation = Notation.ISO

    def opened(self, visit: Visit) -> Opened:
        if self.arrangement:
            return unsaved(self.arrangement.mount(visit))
        return open_mount(visit, self.version)


class MountPrintJob(WhichMount, Destination):
    options: Options = Field(Options(landscape=True), description="As for a study's images.")


class MountDestination(Destination):
    version: str = Field("", description="A saved one's key; else the newest.")


@router.get(
    "/studies/{study_key}/mount/picture",
    response_class=Response,
    responses={200: files("image/png")},
)
@allow(Role.VIEWER)
def draw_mount(site: CurrentSite, study_key: str, version: Version = "") -> Response:
    """The display alone, without the patient's name."""
    visit = Visit(site.archive, study_key)
    drawing = site.viewing.workers.submit(sharing.for_screen, visit, open_mount(visit, version))
    return Response(drawing.result(), media_type="image/png")


@router.post(
    "/studies/{study_key}/mount/export",
    response_class=Response,
    responses={200: files("image/png", "application/pdf")},
)
@allow(Role.VIEWER)
def export_mount(
    site: CurrentSite,
    study_key: str,
    which: WhichMount,
    kind: Annotated[Literal["png", "pdf"], Query(alias="format")] = "png",
) -> Response:
    visit, (export, media_type) = Visit(site.archive, study_key), _EXPORTS[kind]
    content = site.viewing.workers.submit(
        export, visit, which.opened(visit), which.notation
    ).result()
    name = f"{study_stem(visit.study)}-mount.{kind}"
    return Response(content, headers=saved_as(name, media_type))


@router.post("/studies/{study_key}/mount/print", status_code=202)
@allow(Role.CLINICIAN)
def print_mount(
    response: Response, site: CurrentSite, study_key: str, job: MountPrintJob
) -> Printing:
    """Starts printing it on one film. `Location` tells how that ends."""
    visit, options = Visit(site.archive, study_key), job.options.or_on(USUAL_FILM)
    planning = site.viewing.workers.submit(
        sharing.sheets, visit, job.opened(visit), job.notation, options
    )
    started = site.printings.start(job.to, planning.result(), options)
    response.headers["Location"] = f"/api/printings/{started.id}"
    return Printing.of(started)


@router.post("/studies/{study_key}/mount/send", status_code=202)
@allow(Role.CLINICIAN)
def send_mount(
    response: Response, site: CurrentSite, study_key: str, destination: MountDestination
) -> Sending:
    """Starts sending a saved mount with all that it refers to. `Location` tells how that ends."""
    visit = Visit(site.archive, study_key)
    part = sharing.with_references(visit, open_mount(visit, destination.version))
    started = site.sendings.start(study_key, destination.to, part)
    response.headers["Location"] = f"/api/sendings/{started.id}"
    return Sending.of(started)
