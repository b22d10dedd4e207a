"""Keeps the data folder private to its owner."""

import os
import stat
from contextlib import suppress
from pathlib import Path

from filmroom.archive.objects import STORES
from filmroom.errors import StorageError

_OTHERS = stat.S_IRWXG | stat.S_IRWXO
# Any other folder in it is somebody's own, and is shielded by the data folder's rights alone.
_OWN_FOLDERS = (*STORES, "incoming", "tls")


def is_private(path: Path) -> bool:
    return not path.stat().st_mode & _OTHERS


def make_private(folder: Path) -> None:
    """Where rights cannot be changed, images must still be stored; the status page then warns.

    Only a folder that is found open is gone through, since it may hold millions of files.
    """
    if (mode := folder.stat().st_mode) & stat.S_ISVTX and mode & stat.S_IWOTH:
        raise StorageError(
            f"{folder} is shared by all users, and the data folder must be private; "
            "name a folder inside it"
        )
    was_open = not is_private(folder)
    if was_open and not _close(folder):
        return
    for entry in folder.iterdir():
        with suppress(OSError):  # another process may just have removed it
            if entry.name in _OWN_FOLDERS:
                if was_open or not is_private(entry):
                    _close_all(entry)
            elif entry.is_file():
                _close(entry, follow=False)


def _close_all(top: Path) -> None:
    for folder, _, files in os.walk(top, topdown=False):
        for name in files:
            _close(Path(folder, name), follow=False)
        _close(Path(folder))


def _close(path: Path, *, follow: bool = True) -> bool:
    try:
        mode = path.stat(follow_symlinks=follow).st_mode
        if mode & _OTHERS and not stat.S_ISLNK(mode):
            path.chmod(stat.S_IMODE(mode) & ~_OTHERS)
        return is_private(path)
    except OSError:
        return False
