"""Files that users name are written whole or not at all."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def whole_file(
    path: Path, rename: Callable[[Path, Path], object] = Path.replace
) -> Iterator[BinaryIO]:
    """A hidden file beside `path`, which takes that name only when it is whole."""
    part = path.parent / f".{secrets.token_hex(8)}.part"
    try:
        with part.open("xb") as file:
            yield file
        rename(part, path)
    finally:
        with suppress(OSError):
            part.unlink()
