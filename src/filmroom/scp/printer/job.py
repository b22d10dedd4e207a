"""What one association has set up for printing (PS3.4 section H.2.3)."""

import os
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import IO, TypeVar

from pydicom.dataset import Dataset

from filmroom.archive.audit import Action
from filmroom.archive.filesystem import own_files
from filmroom.errors import FilmroomError, LimitError
from filmroom.film.received.film import Film
from filmroom.film.received.tones import Lut
from filmroom.film.received.values import first_item, text_of
from filmroom.limits import GIB
from filmroom.net import status
from filmroom.scp.call import Call
from filmroom.scp.journal import Deed
from filmroom.scp.printer.answers import SESSION, RefusalError, defaults
from filmroom.words import counted
from filmroom.workflows.inbox.keeping import keep_film

MAX_FILMS = MAX_LUTS = 64
MAX_HELD_BYTES = 4 * GIB
_Instance = TypeVar("_Instance")


@dataclass
class FilmBox:
    film: Film
    image_boxes: list[str]
    annotation_boxes: list[str]
    # By position: the image box through which it was filled.
    filled_by: dict[int, str] = field(default_factory=dict)
    # It has changed since it was last printed.
    changed: bool = True

    @property
    def is_pending(self) -> bool:
        return self.changed and bool(self.film.images)


class Job:
    def __init__(self, call: Call) -> None:
        self.call = call
        self.session_uid, self.session = "", defaults(SESSION)
        self.session_lut: Lut | None = None
        self.film_boxes: dict[str, FilmBox] = {}
        self.luts: dict[str, Lut] = {}
        self._held_bytes = 0

    def negotiated(self, sop_class: str) -> bool:
        contexts = self.call.association.contexts.values()
        return any(context.abstract_syntax == sop_class for context in contexts)

    def lut_named_in(self, attributes: Dataset, otherwise: Lut | None) -> Lut | None:
        if (item := first_item(attributes, "ReferencedPresentationLUTSequence")) is None:
            return None if "ReferencedPresentationLUTSequence" in attributes else otherwise
        uid = text_of(item, "ReferencedSOPInstanceUID")
        if uid and uid not in self.luts:
            raise RefusalError(status.INVALID_ATTRIBUTE_VALUE, "its Presentation LUT is unknown")
        return self.luts[named(self.luts, uid)] if self.luts else None

    def hold(self, pixels: bytes) -> Callable[[], bytes]:
        """Keeps pixels on disk until the film is printed, and returns their reader."""
        with own_files():
            if not any(box.film.images for box in self.film_boxes.values()):
                self._held_bytes = self._scratch.truncate(0)
            if self._held_bytes + len(pixels) > MAX_HELD_BYTES:
                raise LimitError(f"the open films hold more than {MAX_HELD_BYTES // GIB} GiB")
            self.call.archive.spools.require_room(len(pixels))
            start = self._scratch.seek(self._held_bytes)
            self._scratch.write(pixels)
            self._scratch.flush()
        self._held_bytes += len(pixels)
        return partial(os.pread, self._scratch.fileno(), len(pixels), start)

    def keep(self, box: FilmBox, *, unfinished: bool = False) -> None:
        call, film, device = self.call, box.film, self.call.caller.device
        film = replace(film, values=self.session | film.values, lut=film.lut or self.session_lut)
        with own_files():
            keep_film(
                call.archive,
                film,
                device=device.name or device.ae_title,
                title=self.session.get("FilmSessionLabel", ""),
                unfinished=unfinished,
            )
        box.changed = False
        call.journal.count(Deed.FILM)
        call.archive.audit.record(Action.PRINT, detail="A film, to Filmroom", wait=False)
        for note in film.notes():
            call.journal.problem(note)

    def drop(self, uid: str) -> None:
        box = self.film_boxes.pop(uid)
        if box.is_pending:
            images = counted(len(box.film.images), "image")
            self.call.journal.problem(f"It deleted a film of {images} that it had not printed")

    def _keep_unfinished(self) -> None:
        for box in self.film_boxes.values():
            if box.is_pending:
                try:
                    self.keep(box, unfinished=True)
                    outcome = "It is kept under Films, marked as unfinished"
                except FilmroomError as error:
                    outcome = f"It could not be kept, as {error}"
                self.call.journal.problem(f"It left a film that it had not printed. {outcome}")

    @cached_property
    def _scratch(self) -> IO[bytes]:
        at_end, folder = self.call.at_end, self.call.archive.scratch
        file = at_end.enter_context(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
        at_end.callback(self._keep_unfinished)
        return file


def named(instances: Mapping[str, _Instance], uid: str) -> str:
    """A device that gives no UID means the latest."""
    uid = uid or next(reversed(list(instances)), "")
    if uid not in instances:
        raise RefusalError(status.NO_SUCH_SOP_INSTANCE, "it was never created, or is deleted")
    return uid
