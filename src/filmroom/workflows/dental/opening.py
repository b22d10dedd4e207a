"""Which mount a study opens as."""

from dataclasses import dataclass, replace

from filmroom.archive.queries import StoredInstance
from filmroom.dental import Mount, Unplaced
from filmroom.dental.display import Display, NotAMountError, mount_of, read_display
from filmroom.errors import FilmroomError, NotFoundError, raise_if_outage, skipping_unreadable
from filmroom.words import counted
from filmroom.workflows.dental.arranging import automatic
from filmroom.workflows.dental.visit import Visit
from filmroom.workflows.studies import image_key

AUTOMATIC = "automatic"


@dataclass(frozen=True)
class Opened:
    # None for another maker's display, which can be looked at but not rearranged.
    mount: Mount | None
    # None until it is saved.
    version: StoredInstance | None = None
    display: Display | None = None
    # The study's films that it does not show.
    unplaced: tuple[Unplaced, ...] = ()
    notes: tuple[str, ...] = ()


def unsaved(mount: Mount) -> Opened:
    return Opened(mount, unplaced=mount.unplaced)


def open_mount(visit: Visit, version: str = "") -> Opened:
    """Without a version, the newest that can be read, or else the automatic mount."""
    if version not in ("", AUTOMATIC):
        for stored in visit.versions:
            if image_key(stored) == version:
                return _saved(visit, stored)
        raise NotFoundError("this study has no such saved mount")
    notes = []
    for stored in () if version else visit.versions:
        try:
            opened = _saved(visit, stored)
            break
        except FilmroomError as error:
            raise_if_outage(error)
            notes.append(f"A saved display cannot be read, and is passed over: {error}.")
    else:
        if not visit.images:
            raise NotFoundError(" ".join(("This study has no intra-oral images.", *notes)))
        opened = unsaved(automatic(visit))
    return replace(opened, notes=(*notes, *opened.notes))


def newest_own(visit: Visit) -> Mount | None:
    """The newest saved mount whose positions name teeth."""
    for stored in visit.versions:
        with skipping_unreadable():
            if mount := _saved(visit, stored).mount:
                return mount
    return None


def _saved(visit: Visit, stored: StoredInstance) -> Opened:
    archive = visit.archive
    display = read_display(archive.images.open(stored), visit.lookup, limits=archive.limits)
    shown = set(display.references)
    unplaced, late, notes = [], 0, []
    for key, film in visit.films.items():
        if film.sop_instance_uid not in shown:
            is_late = visit.images[key].received_at > stored.received_at
            late += is_late
            reason = "Arrived after this was saved." if is_late else "Left off when this was saved."
            unplaced.append(Unplaced(film, reason))
    if late:
        notes.append(f"{counted(late, 'film')} arrived after this was saved: see the tray.")
    frames = [one for box in display.boxes for one in box.frames]
    if missing := len({one.uid for one in frames if one.missing}):
        notes.append(f"The archive lacks {counted(missing, 'image')} that this was saved with.")
    if any(one.state_missing and not one.missing for one in frames):
        notes.append("A presentation state is missing, so a film may not be turned as it was.")
    if image_key(stored) != visit.newest:
        notes.append("This is not the newest version.")
    return Opened(_editable(visit, display), stored, display, tuple(unplaced), tuple(notes))


def _editable(visit: Visit, display: Display) -> Mount | None:
    """Only one of a known layout, made of this study's own films."""
    try:
        mount = mount_of(
            display,
            visit.lookup,
            layouts=visit.layouts,
            films=visit.films.values(),
            limits=visit.archive.limits,
        )
    except NotAMountError:
        return None
    held = [film for film in mount.films if film.sop_instance_uid in visit.by_uid]
    is_own = len(set(held)) == len(held) and all(visit.key_of(one) in visit.images for one in held)
    return mount if is_own and mount.layout in visit.layouts else None
