"""A study's images as a preview, as a PDF, or on a printer."""

from base64 import b64encode
from dataclasses import asdict
from typing import Annotated, Self

from fastapi import Query, Response
from pydantic import BaseModel, Field

from filmroom.archive.accounts import Role
from filmroom.errors import NotFoundError
from filmroom.film.options import USUAL_FILM, Options
from filmroom.film.paper import write_pdf
from filmroom.film.plan import MAX_PICTURES, Sheet, plan_sheets, remarks
from filmroom.film.raster import preview
from filmroom.imaging import encode_picture
from filmroom.web.access import allow
from filmroom.web.api.routing import Body, files, new_router, saved_as
from filmroom.web.site import CurrentSite, Site
from filmroom.web.wording import sentence
from filmroom.workflows.downloading import study_stem
from filmroom.workflows.printing import background
from filmroom.workflows.printing.gathering import study_pictures
from filmroom.workflows.sending import State
from filmroom.workflows.studies import get_study

router = new_router("printing")


class PrintedImage(Body):
    key: str = Field(description="The instance's key.")
    frame: int = Field(1, ge=1)


class PrintJob(Body):
    images: list[PrintedImage] = Field(max_length=MAX_PICTURES, description="In box order.")
    to: str = Field("", description="One of the names from /api/peers. Without it, a PDF.")
    options: Options = Field(Options(), description="As the flags of `filmroom print`.")

    def plan(self, site: Site, study_key: str, *, paper: bool) -> tuple[list[Sheet], Options]:
        archive = site.archive
        options = self.options.or_on(archive.settings.paper if paper else USUAL_FILM)
        chosen = [(image.key, image.frame) for image in self.images]
        pictures = study_pictures(archive, study_key, chosen, true_size=options.true_size)
        return plan_sheets(pictures, options, paper=paper), options


class PrintPreview(BaseModel):
    sheets: int
    notes: list[str]
    picture: str = Field(description="Of the sheet that was asked for, as a data URL.")


class Printing(BaseModel):
    id: str
    to: str
    state: State = Field(description="`done` only if the printer took every film.")
    images: int
    sent: int = Field(description="Images so far.")
    films: int
    printed: int = Field(description="Films that the printer took; known once the job has ended.")
    warnings: list[str]
    failure: str
    printer: dict[str, str] = Field(description="What the printer says of itself, by keyword.")

    @classmethod
    def of(cls, job: background.Printing) -> Self:
        # The state is read first, as it changes last.
        values = dict(vars(job)) | asdict(job.outcome)
        return cls.model_validate(
            values | {"failure": values["failure"] and sentence(values["failure"])}
        )


@router.post("/studies/{study_key}/print/preview")
@allow(Role.VIEWER)
def preview_print(
    site: CurrentSite, study_key: str, job: PrintJob, sheet: Annotated[int, Query(ge=1)] = 1
) -> PrintPreview:
    """Prints nothing, and refuses whatever the job itself would refuse before it began."""
    sheets, options = job.plan(site, study_key, paper=not job.to)
    if sheet > len(sheets):
        raise NotFoundError(f"there is no sheet {sheet}: the job has {len(sheets)}")
    drawn = site.viewing.workers.submit(preview, sheets[sheet - 1], options, paper=not job.to)
    picture = b64encode(encode_picture(drawn.result(), "jpeg")).decode()
    return PrintPreview(
        sheets=len(sheets),
        notes=remarks(sheets, options),
        picture=f"data:image/jpeg;base64,{picture}",
    )


@router.post(
    "/studies/{study_key}/print/pdf",
    response_class=Response,
    responses={200: files("application/pdf")},
)
@allow(Role.VIEWER)
def print_to_pdf(site: CurrentSite, study_key: str, job: PrintJob) -> Response:
    sheets, options = job.plan(site, study_key, paper=True)
    name = f"{study_stem(get_study(site.archive, study_key))}-images.pdf"
    return Response(
        write_pdf(sheets, options, lambda: None), headers=saved_as(name, "application/pdf")
    )


@router.post("/studies/{study_key}/print", status_code=202)
@allow(Role.CLINICIAN)
def print_study(response: Response, site: CurrentSite, study_key: str, job: PrintJob) -> Printing:
    """Starts printing. Ask for the address in `Location` until the state is no longer `running`."""
    started = site.printings.start(job.to, *job.plan(site, study_key, paper=False))
    response.headers["Location"] = f"/api/printings/{started.id}"
    return Printing.of(started)


@router.get("/printings/{printing_id}")
@allow(Role.CLINICIAN)
def get_printing(site: CurrentSite, printing_id: str) -> Printing:
    return Printing.of(site.printings.get(printing_id))
