"""Takes in a DICOM file that arrives in pieces, and that can be read only once."""

from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from io import BytesIO
from itertools import chain

from filmroom.archive.batch import Batch
from filmroom.archive.images import Arrival
from filmroom.archive.records import Record
from filmroom.dicom import part10, uids
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import FilmroomError, NotDicomError


class WrongStudyError(FilmroomError):
    """The instance is not of the study that it was sent to."""


class PostedFile:
    """Once `add_to` has read the file's head, the two UIDs say which instance it was."""

    def __init__(self, pieces: Iterable[bytes], source: str) -> None:
        self._pieces, self._source = iter(pieces), source
        self.sop_class = self.sop_instance = ""

    def add_to(self, batch: Batch, study_uid: str | None = None) -> None:
        head = bytearray()
        try:
            for piece in self._pieces:
                head += piece
                if len(head) >= part10.MAX_HEADER_BYTES:
                    break
        except FilmroomError:
            with suppress(FilmroomError):  # to name the instance that was cut short
                self._read_head(bytes(head))
            raise
        start = self._read_head(bytes(head))
        if self.sop_class == uids.MEDIA_DIRECTORY:
            raise NotDicomError("it is a table of contents (DICOMDIR), not an image")
        arrival = Arrival(
            transfer_syntax=start.transfer_syntax,
            sop_class=self.sop_class,
            sop_instance=self.sop_instance,
            source=self._source,
        )
        pieces = chain(start.chunks(), self._pieces)
        batch.add(pieces, arrival, check=partial(_require_study, study_uid))

    def _read_head(self, head: bytes) -> EncodedDataSet:
        file = part10.read_file(BytesIO(head))
        self.sop_class = file.meta_text(part10.SOP_CLASS)
        self.sop_instance = file.meta_text(part10.SOP_INSTANCE)
        return file.data


def _require_study(study_uid: str | None, record: Record) -> None:
    if study_uid not in (None, found := record.values["StudyInstanceUID"]):
        raise WrongStudyError(f"it belongs to another study: {found}")
