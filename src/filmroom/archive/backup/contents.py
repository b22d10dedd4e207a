"""What a data folder holds besides its index and stores, and what a backup takes of that."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from fnmatch import fnmatch
from pathlib import Path

from pydantic import SecretStr

from filmroom.archive.backup.identity import FolderHold
from filmroom.archive.database import INDEX_FILE
from filmroom.archive.filesystem import own_files
from filmroom.archive.node import FOLDER_MARK
from filmroom.archive.objects import STORES
from filmroom.dental.layouts import LAYOUTS_FILE
from filmroom.settings import SETTINGS_FILE, Settings, read_settings_file

SETTINGS_FILES = (SETTINGS_FILE, LAYOUTS_FILE)
_BACKED_UP = (*STORES, f"{INDEX_FILE}*", *SETTINGS_FILES)
# Not backed up: they are made anew, or are true only of this folder.
_TRANSIENT = ("incoming", "locks", "*.lock", "audit-gap-*", "restored-*.toml", "DEMO.txt")
# Nor is a private key, which would let whoever finds the backup pass for this server.
_LEFT_OUT = (*_TRANSIENT, FOLDER_MARK, "tls", "*.pem", "*.crt", "*.key")
# What operating systems leave on a drive.
_LITTER = (".DS_Store", "._*", ".Trash*", ".Spotlight-*", ".fseventsd", ".TemporaryItems")
_LITTER_TOO = ("lost+found", "System Volume Information", "$RECYCLE.BIN", "desktop.ini", ".*.part")
# A restored copy must not join the live archive, nor write over its backups.
_PLACES = ("s3_location", "backup_to")


def foreign_names(folder: Path, own: tuple[str, ...] = (*_BACKED_UP, *_LEFT_OUT)) -> list[str]:
    known = (*own, *_LITTER, *_LITTER_TOO)
    names = sorted(path.name for path in folder.iterdir()) if folder.exists() else []
    return [name for name in names if not any(fnmatch(name, pattern) for pattern in known)]


def settings_files(folder: Path) -> dict[str, bytes]:
    with own_files():
        found = {n: (folder / n).read_bytes() for n in SETTINGS_FILES if (folder / n).exists()}
    values = read_settings_file(folder / SETTINGS_FILE)
    secret = {name for name in values if Settings.model_fields[name].annotation is SecretStr}
    # A line that was commented out can hold a password too.
    words = (b"database_url", b"_key", b"password", b"\0")
    is_risky = any(word in found.get(SETTINGS_FILE, b"") for word in words)
    if is_risky or secret or values.keys() & _PLACES:
        lines = []
        for name, value in values.items():
            line = f"{name} = {json.dumps(value, ensure_ascii=False, default=str)}\n"
            if name in secret:
                line = f'# {name} = ""  # Secrets are not backed up.\n'
            elif name in _PLACES:
                line = f"# {line[:-1]}  # Off, as the original archive may still use it.\n"
            lines.append(line)
        found[SETTINGS_FILE] = "".join(lines).encode()
    return found


@contextmanager
def workspace(scratch: Path) -> Iterator[Path]:
    """A private folder for a copy of the index. Those of killed processes are removed."""
    with own_files():
        # So that nobody finds the new folder before it is held.
        (turn := FolderHold(scratch)).wait_until_alone()
        with closing(turn):
            for left in scratch.glob("index-*"):
                with suppress(OSError), closing(FolderHold(left)) as other:
                    if other.take_alone():
                        shutil.rmtree(left)
            folder = Path(tempfile.mkdtemp(prefix="index-", dir=scratch))
            (hold := FolderHold(folder)).share()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        hold.close()
