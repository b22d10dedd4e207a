"""WADO-RS: studies, series and instances as DICOM files (PS3.18 section 10.4.1.1.1)."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import lru_cache
from itertools import chain
from tempfile import SpooledTemporaryFile

from fastapi import HTTPException, Request, Response

from filmroom.archive.accounts import Role
from filmroom.archive.archive import Archive
from filmroom.archive.filesystem import storage_error
from filmroom.archive.queries import StoredInstance
from filmroom.dicom import part10, uids
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.transcode import WRITABLE_SYNTAXES, can_transcode, transcode
from filmroom.errors import FilmroomError, raise_if_outage
from filmroom.limits import MIB
from filmroom.web.access import allow
from filmroom.web.dicomweb.addresses import (
    INSTANCE,
    SERIES,
    STUDY,
    find_instances,
    instance_url,
    new_router,
    service_url,
    shared_uid_warnings,
)
from filmroom.web.dicomweb.media_types import DICOM, Form, MediaRange, accepted_by, choose
from filmroom.web.dicomweb.replies import Part, Parts, reply
from filmroom.web.site import site_of
from filmroom.workflows.read_ahead import ReadAhead

router = new_router()


class NotConvertibleError(FilmroomError):
    """An object's content keeps it from being written in a syntax that was asked for."""


@router.get(STUDY)
@router.get(SERIES)
@router.get(INSTANCE)
@allow(Role.VIEWER)
def retrieve_instances(request: Request) -> Response:
    packings = (True, False) if "instance" in request.path_params else (True,)
    return send_instances(request, find_instances(request), accepted_by(request), packings)


def send_instances(
    request: Request,
    instances: Sequence[StoredInstance],
    accepted: Sequence[MediaRange],
    packings: tuple[bool, ...],
) -> Response:
    """All of them or none. `packings` are the values of `Form.multipart` on offer."""
    plans: dict[tuple[Form, ...], list[Form]] = {}
    planned = []
    for instance in instances:
        forms = _forms(instance.transfer_syntax, instance.frames > 0, packings)
        if forms not in plans:
            name = uids.name_of(instance.transfer_syntax)
            plans[forms] = choose(accepted, forms, f"instance {instance.sop_instance} ({name})")
        planned.append((instance, plans[forms]))
    parts = _parts(site_of(request).archive, service_url(request), planned)
    try:
        return reply(request, parts, shared_uid_warnings(instances))
    except NotConvertibleError as error:
        raise HTTPException(406, str(error)) from error


@lru_cache(256)
def _forms(stored: str, is_image: bool, packings: tuple[bool, ...]) -> tuple[Form, ...]:
    """Section 8.7.3.4: by default explicit little endian, but lossy pixels stay as they are.

    So does what cannot be converted, which is better than an image that cannot be had at all.
    """
    lossy = is_image and stored not in uids.LOSSLESS_SYNTAXES
    defaults = (stored,) if lossy else (uids.EXPLICIT_LITTLE, stored)
    return tuple(
        Form(DICOM, multipart, syntax, default=syntax in defaults, stored=syntax == stored)
        for multipart in packings
        for syntax in dict.fromkeys((*defaults, *WRITABLE_SYNTAXES))
        if can_transcode(stored, syntax)
    )


def _parts(
    archive: Archive, service: str, planned: Sequence[tuple[StoredInstance, list[Form]]]
) -> Parts:
    with closing(ReadAhead(archive.images, [instance for instance, _ in planned])) as images:
        for instance, forms in planned:
            with (
                images.open(instance) as stored,
                _in_best_form(archive, instance, stored, forms) as (form, data),
            ):
                header = part10.file_header(instance.sop_class, instance.sop_instance, form.syntax)
                location = {"Content-Location": instance_url(service, instance)}
                length = len(header) + data.length
                yield Part(form, chain([header], data.chunks()), length, location)


@contextmanager
def _in_best_form(
    archive: Archive, instance: StoredInstance, stored: EncodedDataSet, forms: Sequence[Form]
) -> Iterator[tuple[Form, EncodedDataSet]]:
    refusals = []
    for form in forms:
        if form.stored:
            yield form, stored
            return
        # The writer goes back to fill in lengths, so it needs a file.
        with SpooledTemporaryFile(4 * MIB, dir=str(archive.scratch)) as file:
            try:
                transcode(stored, form.syntax, file, limits=archive.limits)
                file.flush()
            except FilmroomError as error:
                raise_if_outage(error)
                refusals.append(f"{uids.name_of(form.syntax)}: {error}")
            except OSError as error:
                raise storage_error(error) from error
            else:
                yield form, EncodedDataSet(file, 0, file.tell(), form.syntax)
                return
    raise NotConvertibleError(
        f"instance {instance.sop_instance} cannot be converted to {refusals[0]}; "
        "transfer-syntax=* gets it as it was received"
    )
