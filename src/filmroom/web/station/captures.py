"""The routes that make a radiograph, and those that help to describe one."""

import base64
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from fastapi import HTTPException, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field, create_model

from filmroom.archive.accounts import Role
from filmroom.archive.archive import Archive
from filmroom.capture import CaptureError, Patient, Positioning
from filmroom.capture.intra_oral import is_triadan
from filmroom.capture.positioning import Pose
from filmroom.capture.radiograph import pose_of
from filmroom.capture.reading import require_size
from filmroom.dicom.values import display_name
from filmroom.errors import FilmroomError
from filmroom.web.access import allow
from filmroom.web.api.routing import Body, Problem, files, new_router
from filmroom.web.site import CurrentSite
from filmroom.web.streams import with_body
from filmroom.web.wording import common_name, sentence
from filmroom.words import day_text
from filmroom.workflows.sending import saved_peers
from filmroom.workflows.station import capturing, entries, fields, joining, ordered

api = new_router("capture")

_Answer = TypeVar("_Answer")
_PIXELS = {"requestBody": files("application/octet-stream")}


class _Choices(Body):
    station: str = Field("", description="A profile's name.")
    patient: str = Field("", description="The key of a patient in the archive.")
    study: str = Field("", description="The key of a study to join.")
    order: int | None = Field(None, description="The order that it is for.")
    worklist: str = Field("", description="The peer whose worklist has the `entry`.")
    entry: str = Field("", description="From /api/captures/worklist.")
    to: str = Field("", description="One of the names from /api/peers.")


_TEXTS: dict[str, Any] = {
    one.name: (str, Field("", description=f"{one.label}. {one.hint}".strip())) for one in fields.ALL
}
if TYPE_CHECKING:
    Told = _Choices
else:
    Told = Annotated[create_model("Told", __base__=_Choices, **_TEXTS), Query()]


class Refusal(Problem):
    field: str | None = Field(None, description="The parameter to mend.")


class Stored(BaseModel):
    study_key: str
    study_uid: str
    sop_instance_uid: str
    patient: str
    description: str
    outbox_key: str | None
    notes: list[str]


class Preview(BaseModel):
    picture: str = Field(description="A PNG as a data URL, of at most 1,200 pixels each way.")
    columns: int
    rows: int
    lowest: int
    highest: int
    notes: list[str]


class Understood(BaseModel):
    description: str
    view: str
    right_edge: str
    bottom_edge: str
    notes: list[str]


class KnownPatient(BaseModel):
    key: str
    name: str
    details: str
    has_species: bool


@api.post(
    "/captures",
    status_code=201,
    response_model=Stored,
    responses={400: {"model": Refusal}},
    openapi_extra=_PIXELS,
)
@allow(Role.CLINICIAN, max_body=None)
async def create_capture(request: Request, site: CurrentSite, told: Told) -> Stored | Response:
    """The body is the detector's file. The image is stored, and with `to` also sent."""
    archive = site.archive

    def make(content: bytes) -> Stored:
        destination = saved_name(archive, told.to) if told.to else ""
        captured = capturing.capture(
            archive, content, _entries(archive, told), _known(archive, told)
        )
        study_key, outbox_key = capturing.keep(archive, captured, store=True, to=destination)
        return Stored(
            study_key=study_key,
            study_uid=captured.study.uid,
            sop_instance_uid=captured.dataset.SOPInstanceUID,
            patient=str(captured.study.patient),
            description=captured.description,
            outbox_key=outbox_key or None,
            notes=captured.notes,
        )

    return await _with_pixels(request, archive, make)


@api.post(
    "/captures/preview",
    response_model=Preview,
    responses={400: {"model": Refusal}},
    openapi_extra=_PIXELS,
)
@allow(Role.CLINICIAN, max_body=None)
async def preview_capture(request: Request, site: CurrentSite, told: Told) -> Preview | Response:
    """How the pixels will look. It stores nothing, and needs no patient."""

    def draw(content: bytes) -> Preview:
        shown = capturing.preview(content, _entries(site.archive, told), site.archive.limits)
        return Preview(
            picture="data:image/png;base64," + base64.b64encode(shown.png).decode(),
            columns=shown.size[0],
            rows=shown.size[1],
            lowest=shown.lowest,
            highest=shown.highest,
            notes=list(shown.notes),
        )

    return await _with_pixels(request, site.archive, draw)


@api.get("/captures/positioning")
@allow(Role.CLINICIAN)
def understand_positioning(
    anatomy: str = "",
    view: str = "",
    laterality: str = "",
    modifiers: str = "",
    orientation: str = "",
    teeth: str = "",
    notation: str = "",
) -> Understood | Refusal:
    """How these words would be recorded, or else what is still missing or wrong."""
    words = {"anatomy": anatomy, "view": view, "laterality": laterality, "modifiers": modifiers}
    words |= {"orientation": orientation, "teeth": teeth, "notation": notation or "iso"}
    # No patient is chosen yet, and a dog has every tooth that a cat has.
    patient = Patient(species="dog" if is_triadan(teeth) else "")
    try:
        pose = pose_of(Positioning.model_validate(words), patient)
    except CaptureError as error:
        return _refusal(error)
    right, bottom = pose.edges
    return Understood(
        description=pose.description,
        view=pose.view.meaning if isinstance(pose, Pose) and pose.view else "",
        right_edge=right,
        bottom_edge=bottom,
        notes=list(pose.notes),
    )


@api.get("/captures/patients")
@allow(Role.CLINICIAN)
def find_patients(
    site: CurrentSite, q: Annotated[str, Query(max_length=200)]
) -> list[KnownPatient]:
    """The first twenty whose name, ID or owner holds these words."""
    return [known_patient(facts) for facts in joining.search_patients(site.archive, q)]


def known_patient(facts: dict[str, str]) -> KnownPatient:
    born, owner = day_text(facts["PatientBirthDate"]), display_name(facts["ResponsiblePerson"])
    details = (
        facts["PatientID"],
        common_name(facts["PatientSpeciesDescription"]),
        facts["PatientBreedDescription"],
        born and f"born {born}",
        owner and f"owner {owner}",
    )
    return KnownPatient(
        key=facts["patient_key"],
        name=display_name(facts["PatientName"]) or "No name",
        details=" · ".join(filter(None, details)),
        has_species=bool(facts["PatientSpeciesDescription"]),
    )


def saved_name(archive: Archive, text: str) -> str:
    """A clinician sends only to the devices that an admin has saved."""
    for device in saved_peers(archive):
        if device.name and device.name.casefold() == text.strip().casefold():
            return device.name
    raise FilmroomError(f"no saved device with a port is called {text!r}")


def _known(archive: Archive, told: _Choices) -> joining.Known:
    from_peer = bool(told.worklist or told.entry)
    if bool(told.patient or told.study) + (told.order is not None) + from_peer > 1:
        raise FilmroomError("name only one of a patient, a study, an order and a worklist entry")
    if told.order is not None:
        return ordered.known_from(archive, ordered.usable_order(archive, told.order).fields)
    if from_peer:
        peer = saved_name(archive, told.worklist)
        return ordered.known_from(archive, ordered.by_key(archive, peer, told.entry))
    return joining.by_keys(archive, patient=told.patient, study=told.study)


def _entries(archive: Archive, told: _Choices) -> dict[str, str]:
    typed = entries.filled(told.model_dump(exclude=set(_Choices.model_fields)))
    return entries.with_profile(archive, told.station, typed)


def _refusal(error: CaptureError) -> Refusal:
    field = fields.BY_ABOUT.get(error.about)
    return Refusal(detail=sentence(str(error)), field=field.name if field else None)


async def _with_pixels(
    request: Request, archive: Archive, work: Callable[[bytes], _Answer]
) -> _Answer | Response:
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise HTTPException(415, "send the file itself as the body, as with curl --data-binary")

    def take(pieces: Iterator[bytes]) -> _Answer:
        content = bytearray()
        for piece in pieces:
            content += piece
            require_size(len(content), archive.limits)
        return work(bytes(content))

    try:
        return await with_body(request, take)
    except CaptureError as error:
        return JSONResponse(_refusal(error).model_dump(), 400)
