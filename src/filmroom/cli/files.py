"""The files that a user names on the command line."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filmroom.errors import FilmroomError
from filmroom.saving import whole_file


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
        with whole_file(output.resolve()) as file:
            file.write(content)
