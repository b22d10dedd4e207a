"""Film sessions, film boxes, Presentation LUTs and the printer (PS3.4 section H.4)."""

from pydicom.dataset import Dataset

from filmroom.dicom import uids
from filmroom.errors import StorageError
from filmroom.film.received.film import Film
from filmroom.film.received.tones import Lut
from filmroom.net import status
from filmroom.net.association import Message
from filmroom.scp.printer import answers
from filmroom.scp.printer.answers import Answer, RefusalError, defaults, references, taken, written
from filmroom.scp.printer.boxes import fit_status
from filmroom.scp.printer.job import MAX_FILMS, MAX_LUTS, FilmBox, Job, named

_ANNOTATION_BOXES = 12
_PRINT = 1


def describe_printer(job: Job, message: Message, uid: str) -> Answer:
    values = dict(answers.PRINTER)
    if job.call.archive.spools.warning():
        values |= {"PrinterStatus": "WARNING", "PrinterStatusInfo": "SUPPLY LOW"}
    printer, asked = written(values), message.command.attribute_identifiers
    chosen = Dataset({element.tag: element for element in printer if element.tag in asked})
    return Answer(attributes=chosen or printer)


def create_session(job: Job, message: Message, uid: str) -> Answer:
    # Some devices begin each film with a new session, and never delete the last.
    if any(box.is_pending for box in job.film_boxes.values()):
        raise RefusalError(status.DUPLICATE_SOP_INSTANCE, "the open session has unprinted films")
    attributes = job.call.attributes(message)
    job.session_lut = job.lut_named_in(attributes, None)
    job.film_boxes.clear()
    job.session_uid = uid
    job.session = defaults(answers.SESSION) | taken(attributes, answers.SESSION)
    return Answer(attributes=written(job.session))


def set_session(job: Job, message: Message, uid: str) -> Answer:
    named({job.session_uid: job}, uid)
    attributes = job.call.attributes(message)
    job.session_lut = job.lut_named_in(attributes, job.session_lut)
    job.session |= taken(attributes, answers.SESSION)
    return Answer(attributes=written(job.session))


def print_session(job: Job, message: Message, uid: str) -> Answer:
    named({job.session_uid: job}, uid)
    if not job.film_boxes:
        raise RefusalError(answers.NO_FILM_BOX, "the film session has no film box")
    boxes = list(job.film_boxes.values())
    return _print(job, message, boxes, answers.EMPTY_SESSION, answers.SESSION_QUEUE_FULL)


def delete_session(job: Job, message: Message, uid: str) -> Answer:
    named({job.session_uid: job}, uid)
    for film_box in list(job.film_boxes):
        job.drop(film_box)
    job.session_uid, job.session, job.session_lut = "", defaults(answers.SESSION), None
    return Answer()


def create_film_box(job: Job, message: Message, uid: str) -> Answer:
    if uid in job.film_boxes and job.film_boxes[uid].is_pending:
        raise RefusalError(status.DUPLICATE_SOP_INSTANCE, "this film box is still unprinted")
    attributes, table = job.call.attributes(message), answers.FIXED_AT_CREATION | answers.FILM_BOX
    film = Film(defaults(table) | taken(attributes, table), job.lut_named_in(attributes, None))
    film.values.setdefault("EmptyImageDensity", film.values["BorderDensity"])
    job.film_boxes.pop(uid, None)
    if len(job.film_boxes) >= MAX_FILMS:
        printed = [old for old, box in job.film_boxes.items() if not box.changed]
        if not printed:
            raise RefusalError(status.RESOURCE_LIMITATION, f"{MAX_FILMS} films wait unprinted")
        job.drop(printed[0])
    # TruDR fills annotation boxes without having named a format for them.
    annotated = "AnnotationDisplayFormatID" in film.values or job.negotiated(uids.ANNOTATION_BOX)
    box = job.film_boxes[uid] = FilmBox(
        film,
        [uids.new_uid() for _ in range(film.box_count)],
        [uids.new_uid() for _ in range(_ANNOTATION_BOXES * annotated)],
    )
    answer = written(film.values)
    answer.ReferencedImageBoxSequence = references(_image_box_class(job, message), box.image_boxes)
    if job.session_uid:
        answer.ReferencedFilmSessionSequence = references(uids.FILM_SESSION, [job.session_uid])
    if annotated:
        boxes = references(uids.ANNOTATION_BOX, box.annotation_boxes)
        answer.ReferencedBasicAnnotationBoxSequence = boxes
    if luts := [name for name, lut in job.luts.items() if lut is film.lut]:
        answer.ReferencedPresentationLUTSequence = references(uids.PRESENTATION_LUT, luts)
    return Answer(attributes=answer)


def set_film_box(job: Job, message: Message, uid: str) -> Answer:
    box, attributes = job.film_boxes[named(job.film_boxes, uid)], job.call.attributes(message)
    box.film.lut = job.lut_named_in(attributes, box.film.lut)
    box.film.values |= taken(attributes, answers.FILM_BOX)
    box.changed = True
    return Answer(attributes=written(box.film.values))


def print_film_box(job: Job, message: Message, uid: str) -> Answer:
    box = job.film_boxes[named(job.film_boxes, uid)]
    # Without a UID, an earlier film could never be named, and would be dropped with its session.
    waiting = [] if uid else [one for one in job.film_boxes.values() if one.is_pending]
    return _print(job, message, waiting or [box], answers.EMPTY_FILM, answers.FILM_QUEUE_FULL)


def delete_film_box(job: Job, message: Message, uid: str) -> Answer:
    job.drop(named(job.film_boxes, uid))
    return Answer()


def create_lut(job: Job, message: Message, uid: str) -> Answer:
    if uid not in job.luts and len(job.luts) >= MAX_LUTS:
        raise RefusalError(status.RESOURCE_LIMITATION, f"{MAX_LUTS} Presentation LUTs are open")
    attributes = job.call.attributes(message)
    lut = job.luts[uid] = Lut.of(attributes)
    shape = written({"PresentationLUTShape": lut.shape})
    return Answer(attributes=shape if lut.shape else attributes)


def delete_lut(job: Job, message: Message, uid: str) -> Answer:
    """The films that use it keep it."""
    del job.luts[named(job.luts, uid)]
    return Answer()


def _print(job: Job, message: Message, boxes: list[FilmBox], empty: int, full: int) -> Answer:
    if message.command.action_type not in (_PRINT, None):
        raise RefusalError(status.NO_SUCH_ACTION, "the only action is to print")
    warnings = [fit_status(one) for box in boxes for one in box.film.placed()]
    if not warnings:
        job.call.journal.problem("It printed a film without images, which was not kept")
        return Answer(empty)
    try:
        # Another copy of the same film would only be more to file.
        for box in boxes:
            if box.is_pending:
                job.keep(box)
    except StorageError as error:
        raise RefusalError(full, str(error)) from error
    return Answer(max(warnings))


def _image_box_class(job: Job, message: Message) -> str:
    context = message.context.abstract_syntax
    only_colour = job.negotiated(uids.COLOUR_IMAGE_BOX) and not job.negotiated(uids.GREY_IMAGE_BOX)
    in_colour = context == uids.COLOUR_PRINT_META or (context == uids.FILM_BOX and only_colour)
    return uids.COLOUR_IMAGE_BOX if in_colour else uids.GREY_IMAGE_BOX
