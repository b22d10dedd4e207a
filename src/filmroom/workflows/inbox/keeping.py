"""Puts a film into the inbox, and takes one out that nobody wants."""

import threading
from datetime import datetime

from filmroom.archive.archive import Archive
from filmroom.archive.films import Films, Label, Part, State, StoredFilm
from filmroom.capture.files import encode
from filmroom.dicom import uids
from filmroom.errors import ConflictError
from filmroom.film.received.documents import as_image, as_pdf
from filmroom.film.received.film import Film
from filmroom.film.received.sheet import MAX_PIXELS, compose
from filmroom.imaging import encode_picture
from filmroom.words import counted

_LONGEST_SIDES = {Part.PICTURE: 1600, Part.THUMBNAIL: 400}
# A large sheet takes several hundred megabytes while it is drawn.
_DRAWING = threading.Semaphore(2)


def keep_film(
    archive: Archive, film: Film, *, device: str, title: str = "", unfinished: bool = False
) -> str:
    """Returns the film's key once it is on disk."""
    now, notes = datetime.now(), film.notes()
    with _DRAWING:
        sheet = compose(film)
        picture = sheet.picture()
        parts = {
            Part.IMAGE: encode(as_image(sheet, now, film.texts), uids.EXPLICIT_LITTLE),
            Part.PDF: as_pdf(sheet, picture, f"Film from {device}, {now:%Y-%m-%d %H:%M}"),
        }
        for part, side in _LONGEST_SIDES.items():
            picture.thumbnail((side, side))
            parts[part] = encode_picture(picture, "png")
        if sheet.reduced:
            notes.append(f"The images were reduced, as a film holds {MAX_PIXELS:,} pixels.")
        size = f"{sheet.area.width:.0f} \N{MULTIPLICATION SIGN} {sheet.area.height:.0f} mm"
        label = Label(
            device=device,
            received_at=now.timestamp(),
            title=title,
            description=f"{counted(len(film.images), 'image')}, {size}",
            annotations=film.texts,
            notes=notes,
            unfinished=unfinished,
        )
        return Films(archive).add(label, parts)


def set_discarded(archive: Archive, key: str, discarded: bool) -> StoredFilm:
    films = Films(archive)
    with films.changing(key) as film:
        if film.state == State.FILED:
            raise ConflictError("this film has been filed, and is now part of a study")
        films.mark_discarded(key, discarded)
    return films.get(key)


def erase_film(archive: Archive, key: str) -> None:
    films = Films(archive)
    with films.changing(key) as film:
        if film.state != State.DISCARDED:
            raise ConflictError("only a discarded film can be deleted")
        films.erase(key)
