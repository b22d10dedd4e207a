"""WADO-RS: frames and bulk data (PS3.18 sections 10.4.1.1.5 and 10.4.1.1.6)."""

import re
from collections.abc import Iterator, Sequence

from fastapi import HTTPException, Request, Response

from filmroom.archive.accounts import Role
from filmroom.archive.queries import StoredInstance
from filmroom.dicom import uids
from filmroom.dicom.json_model import find_bulk_data
from filmroom.dicom.pixels import Frames, open_frames, pixel_swap_bytes
from filmroom.dicom.tree import PIXEL_TAGS, Element, Item, Span, swap_words
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import FilmroomError, NotFoundError, raise_if_outage
from filmroom.limits import MIB
from filmroom.web.access import allow
from filmroom.web.dicomweb.addresses import (
    FRAMES,
    INSTANCE,
    find_instances,
    instance_url,
    new_router,
    service_url,
)
from filmroom.web.dicomweb.media_types import OCTETS, Form, acceptable, accepted_by, choose
from filmroom.web.dicomweb.parameters import frame_indices
from filmroom.web.dicomweb.pixel_forms import frame_in, is_video, joined_cells, pixel_forms
from filmroom.web.dicomweb.replies import Part, Parts, reply
from filmroom.web.site import site_of

router = new_router()

_VALUE_FORMS = [
    Form(OCTETS, multipart, uids.EXPLICIT_LITTLE, stored=True) for multipart in (True, False)
]
_RANGE = re.compile(r"bytes=([0-9]{0,18})-([0-9]{0,18})")


@router.get(FRAMES)
@allow(Role.VIEWER)
def retrieve_frames(request: Request, frames: str) -> Response:
    indices = frame_indices(frames)
    return reply(request, _frames(request, find_instances(request)[0], indices))


@router.get(INSTANCE + "/bulkdata/{path:path}")
@allow(Role.VIEWER)
def retrieve_bulk_data(request: Request, path: str) -> Response:
    return reply(request, _bulk_data(request, find_instances(request)[0], path))


def _frames(request: Request, instance: StoredInstance, indices: Sequence[int]) -> Parts:
    archive, url = site_of(request).archive, instance_url(service_url(request), instance)
    with archive.images.open(instance) as data, open_frames(data, limits=archive.limits) as frames:
        if is_video(frames.stored_syntax):
            raise HTTPException(406, "a video is not split into frames; ask for its bulk data")
        _require_present(frames, max(indices))
        forms = pixel_forms(frames.stored_syntax, one_part=len(indices) == 1)
        form, content, warnings = _best(frames, indices[0], _chosen(request, forms))
        for position, index in enumerate(indices):
            if position:
                content = frame_in(frames, index, form.syntax)[0]
            location = {"Content-Location": f"{url}/frames/{index + 1}"}
            yield Part(form, [content], len(content), location, warnings=warnings)


def _bulk_data(request: Request, instance: StoredInstance, path: str) -> Parts:
    archive = site_of(request).archive
    with archive.images.open(instance) as data, open_tree(data, archive.limits) as root:
        item, element = find_bulk_data(root, path)
        url = f"{instance_url(service_url(request), instance)}/bulkdata/{path}"
        location, accepted = {"Content-Location": url}, accepted_by(request)
        plain = element.fragments is None
        if element.tag in PIXEL_TAGS and not (plain and acceptable(accepted, _VALUE_FORMS)):
            yield from _pixel_data(request, Frames(item, archive.limits), location)
        else:
            form = choose(accepted, _VALUE_FORMS, "this value")[0]
            yield _value(form, item, element, request.headers.get("range", ""), location)


def _pixel_data(request: Request, frames: Frames, location: dict[str, str]) -> Parts:
    """Cells and videos are one part. Compressed frames are a part each."""
    if is_video(frames.stored_syntax):
        form = _chosen(request, pixel_forms(frames.stored_syntax, one_part=True))[0]
        spans = (frames.element.fragments or [])[1:]
        chunks = (chunk for span in spans for chunk in _chunks(frames.item, span))
        yield Part(form, chunks, sum(span.length for span in spans), location)
        return
    _require_present(frames, frames.count - 1)
    forms = [
        form
        for form in pixel_forms(frames.stored_syntax, one_part=True)
        if form.multipart or frames.count == 1 or form.syntax == uids.EXPLICIT_LITTLE
    ]
    form, content, warnings = _best(frames, 0, _chosen(request, forms))
    if form.syntax == uids.EXPLICIT_LITTLE:
        bits = frames.format.frame_bits if frames.format.bits_allocated == 1 else 8 * len(content)
        length = (frames.count * bits + 15) // 16 * 2
        yield Part(form, joined_cells(frames, content), length, location, warnings=warnings)
        return
    for index in range(frames.count):
        if index:
            content = frame_in(frames, index, form.syntax)[0]
        yield Part(form, [content], len(content), location, warnings=warnings)


def _require_present(frames: Frames, index: int) -> None:
    if index >= frames.count:
        raise NotFoundError(f"there is no frame {index + 1}: the image has {frames.count}")
    if index >= frames.count_present:
        raise NotFoundError(f"the image arrived without all of frame {index + 1}")


def _chosen(request: Request, forms: Sequence[Form]) -> list[Form]:
    return choose(accepted_by(request), forms, "this pixel data")


def _best(frames: Frames, index: int, forms: Sequence[Form]) -> tuple[Form, bytes, tuple[str, ...]]:
    """The first of the forms that a frame can be written in, with what `frame_in` gives."""
    refusals: dict[str, str] = {}
    for form in forms:
        try:
            if form.syntax not in refusals:
                return form, *frame_in(frames, index, form.syntax)
        except FilmroomError as error:
            raise_if_outage(error)
            refusals[form.syntax] = f"{uids.name_of(form.syntax)}: {error}"
    raise HTTPException(406, f"frame {index + 1} cannot be sent as {refusals[forms[0].syntax]}")


def _value(form: Form, item: Item, element: Element, wanted: str, headers: dict[str, str]) -> Part:
    """In little-endian order; only some of it, if `wanted` is one byte range."""
    total, status = element.length, 200
    start, end = 0, total
    if (found := _RANGE.fullmatch(wanted)) and any(found.groups()):
        first, last = found.groups()
        start = int(first) if first else max(0, total - int(last))
        end = min(total, int(last) + 1) if first and last else total
        if start >= end:
            reason = f"the range lies outside the value's {total:,} bytes"
            raise HTTPException(416, reason, {"Content-Range": f"bytes */{total}"})
        headers, status = headers | {"Content-Range": f"bytes {start}-{end - 1}/{total}"}, 206
    return Part(form, _little_endian(item, element, start, end), end - start, headers, status)


def _little_endian(item: Item, element: Element, start: int, end: int) -> Iterator[bytes]:
    word = pixel_swap_bytes(item, element)
    position, stop = start - start % word, min(element.length, end + -end % word)
    for chunk in _chunks(item, Span(element.start + position, stop - position)):
        yield swap_words(chunk, word)[max(0, start - position) : end - position]
        position += len(chunk)


def _chunks(item: Item, span: Span) -> Iterator[bytes]:
    for done in range(0, span.length, MIB):
        yield item.read(span.start + done, min(MIB, span.length - done))
