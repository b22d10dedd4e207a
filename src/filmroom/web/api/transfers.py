"""Studies on their way in and out: upload, download and send."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from fastapi import HTTPException, Query, Request, Response
from pydantic import BaseModel, Field

from filmroom.archive.accounts import Role
from filmroom.archive.archive import Archive
from filmroom.archive.images import Outcome
from filmroom.archive.queries import StoredInstance
from filmroom.deid import Options
from filmroom.web.access import allow
from filmroom.web.api.deidentifying import Chosen, clean_medium
from filmroom.web.api.routing import Body, files, new_router, saved_as
from filmroom.web.api.studies import Study
from filmroom.web.site import CurrentSite
from filmroom.web.streams import Chunks, streamed, with_body
from filmroom.web.wording import sentence
from filmroom.workflows import downloading, sending, studies, uploading
from filmroom.workflows.exporting import Medium, file_header
from filmroom.workflows.pictures import FULL_SIZE
from filmroom.workflows.reporting.casefile import Casefile
from filmroom.workflows.zipping import zip_chunks

router = new_router("transfers")

Original = Annotated[bool, Query(description="DICOM as it was received, without corrections.")]
Format = Annotated[Literal["dicom", "jpeg", "png"], Query(alias="format")]


class Skipped(BaseModel):
    name: str
    reason: str
    lost: bool = Field(description="False for a file that was never DICOM.")


class Uploaded(BaseModel):
    stored: int
    duplicates: int = Field(description="Instances that the archive already held.")
    skipped: list[Skipped]
    studies: list[Study]
    detail: str | None = Field(description="Why the status is 422.")


@router.post(
    "/upload",
    responses={422: {"model": Uploaded}},
    openapi_extra={"requestBody": files("application/dicom", "application/zip")},
)
@allow(Role.CLINICIAN, max_body=None)
async def upload(
    request: Request,
    response: Response,
    site: CurrentSite,
    name: Annotated[str, Query(max_length=1024, description="For messages.")] = "the file",
) -> Uploaded:
    """The body is one DICOM file or one ZIP. The status is 200 only if nothing was lost."""
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise HTTPException(415, "send the file itself as the body, as with curl --data-binary")

    def take(pieces: Iterator[bytes]) -> Uploaded:
        result = uploading.upload(site.archive, pieces, name)
        return Uploaded(
            stored=result.outcomes[Outcome.STORED] + result.outcomes[Outcome.REPAIRED],
            duplicates=result.outcomes[Outcome.DUPLICATE],
            skipped=[Skipped(name=s.name, reason=s.reason, lost=s.is_loss) for s in result.skipped],
            studies=[Study.of(studies.get_study(site.archive, key)) for key in result.study_keys],
            detail=sentence(result.failure) if result.failure else None,
        )

    uploaded = await with_body(request, take)
    response.status_code = 422 if uploaded.detail else 200
    return uploaded


@router.get(
    "/studies/{study_key}/download",
    response_class=Response,
    responses={200: files("application/zip")},
)
@allow(Role.VIEWER)
def download_study(
    request: Request,
    site: CurrentSite,
    study_key: str,
    options: Chosen,
    kind: Format = "dicom",
    original: Original = False,
    deidentify: Annotated[bool, Query(description="By the Basic Profile of PS3.15.")] = False,
) -> Response:
    """A ZIP of DICOM files with a DICOMDIR, or of pictures. MISSING.TXT names what it lacks."""
    stem = downloading.study_stem(studies.get_study(site.archive, study_key))
    all_series = studies.get_series(site.archive, study_key)
    served = downloading.downloadable(all_series)
    if deidentify and (kind != "dicom" or original):
        raise HTTPException(422, "deidentify goes with format=dicom alone, and not with original")
    if not deidentify and options != Options():
        raise HTTPException(422, "add deidentify=true: without it, the download names the patient")
    if deidentify:
        stem, chunks = "deidentified", clean_medium(site.archive, served, options).zip_chunks()
    elif kind == "dicom":
        chunks = Medium(site.archive, served, originals=original).zip_chunks()
    else:
        stem += f"-{kind}"
        chunks = zip_chunks(
            downloading.picture_files(
                Casefile(site.archive, study_key), site.pictures, all_series, FULL_SIZE[kind]
            )
        )
    return streamed(request, chunks, saved_as(f"{stem}.zip", "application/zip"))


@router.get(
    "/studies/{study_key}/instances/{instance_key}/download",
    response_class=Response,
    responses={200: files("application/dicom", "image/jpeg", "image/png")},
)
@allow(Role.VIEWER)
def download_instance(
    request: Request,
    site: CurrentSite,
    study_key: str,
    instance_key: str,
    kind: Format = "dicom",
    frame: int = 1,
    original: Original = False,
) -> Response:
    """The DICOM file, or one frame as a picture at full size."""
    instance = studies.get_instance(site.archive, study_key, instance_key)
    study = downloading.study_stem(studies.get_study(site.archive, study_key))
    stem = f"{study}-{instance_key[:6]}"
    if kind == "dicom":
        headers = saved_as(f"{stem}.dcm", "application/dicom")
        return streamed(
            request, _file(site.archive, instance.original if original else instance), headers
        )
    content = site.pictures.draw(instance, FULL_SIZE[kind], frame - 1).result()
    stem += f"-{frame}" if instance.frames > 1 else ""
    name = f"{stem}.{downloading.SUFFIXES[kind]}"
    return Response(content, headers=saved_as(name, f"image/{kind}"))


def _file(archive: Archive, instance: StoredInstance) -> Chunks:
    with archive.images.open(instance) as data:
        yield file_header(instance)
        yield from data.chunks()


class Destination(Body):
    to: str = Field(description="One of the names from /api/peers.")


class Sending(BaseModel):
    id: str
    study_key: str
    to: str
    state: sending.State = Field(description="`done` only if the peer took every instance.")
    sent: int
    total: int
    problems: list[str]

    @classmethod
    def of(cls, one: sending.Sending) -> Self:
        return cls.model_validate(vars(one) | {"problems": list(one.problems)})


@router.get("/peers")
@allow(Role.CLINICIAN)
def list_peers(site: CurrentSite) -> list[str]:
    """The names of the devices that studies can be sent to."""
    return [device.name or "" for device in sending.saved_peers(site.archive)]


@router.post("/studies/{study_key}/send", status_code=202)
@allow(Role.CLINICIAN)
def send_study(
    response: Response, site: CurrentSite, study_key: str, destination: Destination
) -> Sending:
    """Starts sending. Ask for the address in `Location` until the state is no longer `running`."""
    started = site.sendings.start(study_key, destination.to)
    response.headers["Location"] = f"/api/sendings/{started.id}"
    return Sending.of(started)


@router.get("/sendings/{sending_id}")
@allow(Role.CLINICIAN)
def get_sending(site: CurrentSite, sending_id: str) -> Sending:
    return Sending.of(site.sendings.get(sending_id))
