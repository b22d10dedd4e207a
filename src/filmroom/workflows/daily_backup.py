"""Turns the daily backup on and off in a running server, and keeps that in its settings file."""

import json
import os
import re
import threading
import tomllib
from pathlib import Path

from filmroom.archive.archive import Archive
from filmroom.archive.backup.destination import is_on_no_drive, require_fit
from filmroom.archive.backup.state import Safety
from filmroom.archive.backup.vault import LABEL, Vault
from filmroom.archive.filesystem import own_files
from filmroom.archive.objects import FileStore
from filmroom.errors import FilmroomError
from filmroom.settings import SETTINGS_FILE, backup_schedule, read_settings_file, settings_text
from filmroom.workflows import safekeeping

_ONE_AT_A_TIME = threading.Lock()


def why_fixed(archive: Archive) -> str:
    """Empty if the schedule can be changed here."""
    if archive.settings.is_shared:
        return f"Set backup_to in the {SETTINGS_FILE} of every node, as they must all agree."
    if archive.settings.backup_to.startswith("s3:"):
        return f"A backup to a bucket is set in {SETTINGS_FILE}, with its keys."
    for name, value in os.environ.items():
        if value and name.upper() in ("FILMROOM_BACKUP_TO", "FILMROOM_BACKUP_TIME"):
            return f"The variable {name} sets it. Change it where Filmroom is started."
    return ""


def shares_the_disk(archive: Archive, place: str) -> bool:
    """Whether the backup in `place` would be lost with the index, or with the images."""
    if archive.settings.is_shared or not place.startswith("/"):
        return False
    own = {_device(archive.settings.data), _device(Path(archive.store.location))} - {None}
    return _device(Path(place, LABEL)) in own


def is_lost(archive: Archive, place: str) -> bool:
    """A drive for backups by hand may be put away. The daily backup's must be there."""
    if not place.startswith("/") or _device(Path(place, LABEL)) is not None:
        return False
    return place == archive.settings.backup_to or not is_on_no_drive(Path(os.path.realpath(place)))


def _device(path: Path) -> int | None:
    try:
        return path.stat().st_dev
    except OSError:
        return None


def set_schedule(archive: Archive, folder: str, time: str, *, new: bool = False) -> None:
    """An empty `folder` turns it off. Otherwise a backup begins at once."""
    if reason := why_fixed(archive):
        raise FilmroomError(reason)
    values = backup_schedule(folder, time)
    with _ONE_AT_A_TIME:
        settings = archive.settings.model_copy(update=values)
        if settings.backup_to:
            require_fit(archive, Vault(settings.backup_to, settings, archive.scratch), new=new)
        _save(settings.data / SETTINGS_FILE, values)
        archive.settings, archive.safety = settings, Safety(archive.database, settings)
    safekeeping.reschedule(archive)


def _save(path: Path, values: dict[str, str]) -> None:
    """Every other line stays as its author wrote it."""
    wanted, lines = read_settings_file(path) | values, settings_text(path).splitlines()
    for name, value in values.items():
        line = f"{name} = {json.dumps(value, ensure_ascii=False)}"
        found = (at for at, old in enumerate(lines) if re.match(rf"\s*[\"']?{name}[\"']?\s*=", old))
        at = next(found, len(lines))
        lines[at : at + 1] = [line]
    text = "\n".join(lines) + "\n"
    try:
        is_right = tomllib.loads(text) == wanted
    except tomllib.TOMLDecodeError:
        is_right = False
    if not is_right:
        raise FilmroomError(f"{path} cannot be changed safely; set backup_to in it by hand")
    with own_files():
        real = path.resolve()
        FileStore(real.parent).write(real.name, text.encode())
