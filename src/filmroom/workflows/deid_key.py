"""The secret that makes one export's pseudonyms match another's."""

import os
import re
import secrets
from pathlib import Path

from filmroom.archive.filesystem import sync_file
from filmroom.deid.pseudonyms import KEY_BYTES
from filmroom.errors import FilmroomError

_LONGEST_FILE = 4096


def key_in(path: Path, destination: Path) -> tuple[bytes, bool]:
    """The key, and whether its file had to be made."""
    if path.resolve().is_relative_to(destination.resolve()):
        raise FilmroomError("the key must not go with the export; keep it in another folder")
    try:
        if path.exists():
            return _read(path), False
        key = secrets.token_bytes(KEY_BYTES)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            print(key.hex(), file=file, flush=True)
            sync_file(file.fileno())
    except OSError as error:
        raise FilmroomError(f"the key file {path} cannot be used: {error.strerror}") from error
    return key, True


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        # An editor may have added a byte order mark or line ends, or saved it as UTF-16.
        digits = re.sub(
            rb"^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)|[\s\0\x1a]", b"", file.read(_LONGEST_FILE)
        )
    if not re.fullmatch(rb"[0-9a-fA-F]{%d}" % (2 * KEY_BYTES), digits):
        raise FilmroomError(
            f"{path} is not a key, which is {2 * KEY_BYTES} hexadecimal digits. "
            "Name a file that does not exist, and one is made"
        )
    return bytes.fromhex(digits.decode())
