"""STOW-RS (PS3.18 section 10.5)."""

from collections.abc import Iterator
from contextlib import closing

from fastapi import HTTPException, Request, Response

from filmroom.archive.accounts import Role
from filmroom.archive.batch import Batch, Refused
from filmroom.dicom.xml_model import xml_from_json
from filmroom.errors import FilmroomError, NotDicomError
from filmroom.web.access import allow
from filmroom.web.dicomweb.addresses import STUDY, new_router, service_url
from filmroom.web.dicomweb.media_types import (
    DICOM,
    MULTIPART,
    OCTETS,
    accepted_by,
    choose,
    parse_media_type,
)
from filmroom.web.dicomweb.models import RESULT_FORMS, XML
from filmroom.web.dicomweb.multipart import IncomingPart, read_parts
from filmroom.web.dicomweb.replies import with_warnings
from filmroom.web.dicomweb.store_report import StoreReport
from filmroom.web.site import CurrentSite, name_of
from filmroom.web.streams import BrokenBodyError, with_body
from filmroom.workflows.posting import PostedFile

router = new_router()

MAX_PARTS = 100_000


@router.post("/studies")
@router.post(STUDY)
@allow(Role.CLINICIAN, max_body=None)
async def store_instances(request: Request, site: CurrentSite) -> Response:
    form = choose(accepted_by(request), RESULT_FORMS, "the result")[0]
    report = StoreReport(service_url(request))
    source = f"STOW-RS by {name_of(request)}"

    def store(pieces: Iterator[bytes]) -> str:
        parts = _parts(request.headers.get("content-type", ""), pieces)
        with closing(Batch(site.archive.images)) as batch:
            _store_all(batch, parts, source, request.path_params.get("study"), report)
            _commit(batch, report)
        return xml_from_json(report.json()) if form.media_type == XML else report.json()

    content = await with_body(request, store)
    response = Response(content, report.status, media_type=form.media_type)
    return with_warnings(request, response, report.warnings)


def _parts(content_type: str, pieces: Iterator[bytes]) -> Iterator[IncomingPart]:
    name, parameters = parse_media_type(content_type)
    if name == DICOM:
        return iter([IncomingPart({}, pieces)])
    if name != MULTIPART or parse_media_type(parameters.get("type", DICOM))[0] != DICOM:
        raise HTTPException(415, f'send DICOM files as {MULTIPART}; type="{DICOM}"')
    if not (boundary := parameters.get("boundary")):
        raise FilmroomError("the Content-Type names no boundary")
    return read_parts(pieces, boundary.encode("latin-1"))


def _store_all(
    batch: Batch,
    parts: Iterator[IncomingPart],
    source: str,
    study_uid: str | None,
    report: StoreReport,
) -> None:
    count = 0
    try:
        for count, part in enumerate(parts, 1):
            if count > MAX_PARTS:
                raise BrokenBodyError(f"a request may have {MAX_PARTS:,} parts; send the rest anew")
            file = PostedFile(part.content, source)
            try:
                kind = parse_media_type(part.headers.get("content-type", DICOM))[0]
                if kind not in (DICOM, OCTETS):
                    raise NotDicomError(f"part {count} is {kind[:40]}, not {DICOM}")
                file.add_to(batch, study_uid)
            except FilmroomError as error:
                report.failed(error, file.sop_class, file.sop_instance)
                if isinstance(error, BrokenBodyError):
                    return
            if batch.is_due:
                _commit(batch, report)
        if not count:
            raise BrokenBodyError("the body has no parts")
    except BrokenBodyError as error:
        report.failed(error)


def _commit(batch: Batch, report: StoreReport) -> None:
    for result in batch.commit():
        if isinstance(result, Refused):
            report.failed(*result)
        else:
            report.stored(result)
