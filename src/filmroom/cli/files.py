"""The files that a user names on the command line."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filmroom.errors import FilmroomError


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Errors inside begin with the path."""
    try:
        yield
    except FilmroomError as error:
        raise FilmroomError(f"{path}: {error}") from error
    except OSError as error:
        raise FilmroomError(f"{path}: {error.strerror or error}") from error


def write_output(output: Path, content: bytes, *inputs: Path) -> None:
    """All or nothing, so that a full disk leaves no half of a file."""
    with about(output):
        if output.exists() and any(one.exists() and output.samefile(one) for one in inputs):
            raise FilmroomError("this is an input, and would be overwritten")
        if output.exists() and not output.is_file():  # a pipe or a device cannot be replaced
            output.write_bytes(content)
            return
        target = output.resolve()
        part = target.with_name(f".filmroom-{os.getpid()}.part")
        try:
            part.write_bytes(content)
            part.replace(target)
        finally:
            part.unlink(missing_ok=True)
