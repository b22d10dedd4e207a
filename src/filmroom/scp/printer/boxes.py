"""Image boxes and annotation boxes (PS3.4 sections H.4.3 and H.4.4)."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

from pydicom.dataset import Dataset

from filmroom.errors import LimitError, StorageError
from filmroom.film.received.film import BoxImage, Misfit, Placed
from filmroom.film.received.pixels import PixelFormat
from filmroom.film.received.values import bytes_of, first_item, text_of, whole
from filmroom.limits import MIB
from filmroom.net import status
from filmroom.net.association import Message
from filmroom.scp.printer import answers
from filmroom.scp.printer.answers import Answer, RefusalError, taken
from filmroom.scp.printer.job import FilmBox, Job, named

MAX_IMAGE_BYTES = 128 * MIB
_SEQUENCES = ("BasicGrayscaleImageSequence", "BasicColorImageSequence")
_MAX_ANNOTATIONS = 24


def set_image_box(job: Job, message: Message, uid: str) -> Answer:
    box = _film_box_of(job, uid, lambda one: one.image_boxes)
    try:
        attributes = job.call.attributes(message, MAX_IMAGE_BYTES)
        position = _position(box, uid, whole(attributes, "ImageBoxPosition"))
        image = _changed(job, box.film.images.get(position), attributes)
    except (LimitError, StorageError) as error:
        raise RefusalError(answers.NO_ROOM_FOR_IMAGE, str(error)) from error
    code = status.SUCCESS
    if image is None:
        box.film.images.pop(position, None)
        box.filled_by.pop(position, None)
    else:
        images = box.film.images | {position: image}
        placed = replace(box.film, images=images).placed()
        code = fit_status(next(one for one in placed if one.position == position))
        box.film.images, box.filled_by[position] = images, uid
    box.changed = True
    return Answer(code)


def set_annotation_box(job: Job, message: Message, uid: str) -> Answer:
    box = _film_box_of(job, uid, lambda one: one.annotation_boxes)
    attributes, texts = job.call.attributes(message), box.film.annotations
    own = box.annotation_boxes.index(uid) + 1 if uid else len(texts) + 1
    position = whole(attributes, "AnnotationPosition") or own
    if position not in texts and len(texts) >= _MAX_ANNOTATIONS:
        raise RefusalError(status.RESOURCE_LIMITATION, f"a film holds {len(texts)} annotations")
    texts[position], box.changed = text_of(attributes, "TextString"), True
    return Answer()


def fit_status(placed: Placed) -> int:
    wish = placed.image.values.get("RequestedDecimateCropBehavior")
    if placed.misfit is None:
        return status.SUCCESS
    if wish == "FAIL":
        raise RefusalError(answers.TOO_LARGE_FOR_BOX, "the requested size does not fit the box")
    if placed.misfit == Misfit.CROPPED:
        return answers.CROPPED
    return answers.DECIMATED if wish == "DECIMATE" else answers.DEMAGNIFIED


def _film_box_of(job: Job, uid: str, members: Callable[[FilmBox], list[str]]) -> FilmBox:
    owners = (name for name, box in job.film_boxes.items() if uid in members(box))
    return job.film_boxes[named(job.film_boxes, next(owners, uid))]


def _position(box: FilmBox, uid: str, stated: int) -> int:
    """The stated one, unless that would overwrite what came through another image box."""
    own = box.image_boxes.index(uid) + 1 if uid in box.image_boxes else 0
    if not (uid or stated):
        own = next(n for n in count(1) if n not in box.film.images)
    for position in (stated, own):
        if 1 <= position <= len(box.image_boxes) and box.filled_by.get(position, uid) == uid:
            return position
    raise RefusalError(status.INVALID_ATTRIBUTE_VALUE, f"the film has no free box {stated}")


def _changed(job: Job, image: BoxImage | None, attributes: Dataset) -> BoxImage | None:
    """An empty image sequence erases the box, and an absent one leaves its pixels."""
    values = dict(image.values if image else {}) | taken(attributes, answers.IMAGE_BOX)
    lut = job.lut_named_in(attributes, image.lut if image else None)
    for keyword in _SEQUENCES:
        if item := first_item(attributes, keyword):
            pixels = bytes_of(item, "PixelData")
            return BoxImage(PixelFormat.of(item, len(pixels)), job.hold(pixels), values, lut)
    if any(keyword in attributes for keyword in _SEQUENCES):
        return None
    if image is None:
        raise RefusalError(status.MISSING_ATTRIBUTE, "it has no image sequence")
    return replace(image, values=values, lut=lut)
