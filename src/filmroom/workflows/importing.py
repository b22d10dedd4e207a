"""Brings files into the archive."""

from collections.abc import Iterable, Iterator
from contextlib import closing

from filmroom.archive.archive import Archive
from filmroom.archive.batch import Batch, Refused
from filmroom.archive.images import Arrival, Receipt
from filmroom.dicom import part10
from filmroom.errors import FilmroomError, StorageError
from filmroom.workflows.sources import Skipped, Source


def import_file(archive: Archive, file: part10.DicomFile, source: str) -> Receipt:
    return archive.images.store(file.data.chunks(), arrival_of(file, source))


def arrival_of(file: part10.DicomFile, source: str, charset: str = "") -> Arrival:
    return Arrival(
        transfer_syntax=file.data.transfer_syntax,
        sop_class=file.meta_text(part10.SOP_CLASS),
        sop_instance=file.meta_text(part10.SOP_INSTANCE),
        source=source,
        charset=charset,
    )


def import_sources(
    archive: Archive, sources: Iterable[Source], *, origin: str = "import", charset: str = ""
) -> Iterator[Receipt | Skipped]:
    """One result per source. A fault of the archive ends the import, as the rest would fail too."""
    with closing(Batch(archive.images)) as batch:
        for source in sources:
            try:
                with source.open_instance(archive.limits) as file:
                    batch.add(file.data.chunks(), arrival_of(file, origin, charset))
            except FilmroomError as error:
                yield from _receipts(batch)
                if isinstance(error, StorageError):
                    raise
                yield Skipped.because(source.name, error)
            if batch.is_due:
                yield from _receipts(batch)
        yield from _receipts(batch)


def _receipts(batch: Batch) -> Iterator[Receipt]:
    for result in batch.commit():
        if isinstance(result, Refused):
            raise result.error
        yield result
