"""Stores a mount as a new Structured Display, beside the earlier ones."""

from collections.abc import Callable
from io import BytesIO

from filmroom.archive.archive import Archive
from filmroom.archive.locks import alone
from filmroom.dental import Mount, Notation
from filmroom.dental.display import write_display
from filmroom.dicom import part10
from filmroom.errors import ConflictError
from filmroom.workflows.dental.arranging import with_missing
from filmroom.workflows.dental.opening import open_mount
from filmroom.workflows.dental.visit import Visit
from filmroom.workflows.importing import import_file
from filmroom.workflows.studies import image_key


def save(
    archive: Archive,
    study_key: str,
    arrange: Callable[[Visit], Mount],
    *,
    newest: str | None,
    started_from: str | None,
    author: str,
    notation: Notation,
) -> str:
    """Gives the new version's key. `newest` is the version that the author knew to be the last."""
    with alone(archive, "mounts"):
        visit = Visit(archive, study_key)
        if newest != visit.newest:
            raise ConflictError(
                "another mount was saved meanwhile, and yours is not saved; "
                "reload the page to see it"
            )
        before = open_mount(visit, started_from).mount if started_from else None
        mount = with_missing(visit, arrange(visit), before)
        display, states = write_display(
            mount, visit.lookup, notation=notation, author=author, limits=archive.limits
        )
        # All versions share a series, and so can have no series date of their own.
        earlier = [one.number for one in visit.versions if one.series_uid == visit.series_uid]
        display.InstanceNumber = 1 + max((int(n) for n in earlier if n.isdecimal()), default=0)
        display.SeriesInstanceUID, display.SeriesDescription = visit.series_uid, "Dental mount"
        del display.SeriesDate, display.SeriesTime
        # The display comes last, so that a stop midway leaves none without its states.
        for dataset in (*states, display):
            dataset.save_as(file := BytesIO(), enforce_file_format=True)
            file.seek(0)
            import_file(archive, part10.read_file(file), f"written by {author}")
    return image_key(Visit(archive, study_key).by_uid[display.SOPInstanceUID])
