"""What commands share: options, output and progress."""

import json
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from filmroom.archive.archive import Archive

Data = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The data folder. Default: the platform's user data folder."),
]
# For commands that need no archive, so that a script can pass it to every command.
UnusedData = Annotated[Path | None, typer.Option("--data", hidden=True)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON value.")]

# Set for each command by `audited`.
on_opening: "Callable[[Archive], None]" = lambda archive: None  # noqa: E731
# A command adds the ID and name of each patient whom it has found, for its entry in the trail.
concerned: list[tuple[str, str]] = []

# A name from a file or a device must not steer the terminal.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def command_group(description: str = "") -> typer.Typer:
    return typer.Typer(
        help=description,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,  # Rich takes a third of the time that help may take
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def open_archive(data: Path | None, **flags: object) -> "Archive":
    from filmroom.archive.archive import Archive
    from filmroom.settings import load_settings

    archive = Archive(load_settings(data, **flags))
    on_opening(archive)
    return archive


def plain(text: str) -> str:
    return _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)


def say(line: str = "") -> None:
    print(plain(line), flush=True)


def complain(line: str) -> None:
    print(plain(line), file=sys.stderr, flush=True)


def finish(as_json: bool, value: object, lines: Sequence[str], *, failure: str = "") -> None:
    """Prints a command's result, and ends it with an error if there is a `failure` to tell."""
    if as_json:
        print(json.dumps(value))
    else:
        for line in lines:
            say(line)
    if failure:
        complain(f"Error: {failure}")
        raise typer.Exit(1)


def table(headings: Sequence[str], rows: Sequence[Sequence[object]], empty: str) -> list[str]:
    from rich.cells import cell_len

    if not rows:
        return [empty]
    cells = [
        [plain("" if cell is None else str(cell)) for cell in row] for row in (headings, *rows)
    ]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(c + " " * (w - cell_len(c)) for c, w in zip(row, widths, strict=True)).rstrip()
        for row in cells
    ]


def moment(seconds: float | None) -> str:
    return "" if seconds is None else time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(seconds))


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; elsewhere a line at the start and every few seconds."""
    if not sys.stderr.isatty():
        due = 0.0

        def line(done: int, total: int) -> None:
            nonlocal due
            if time.monotonic() >= due and done < total:
                due = time.monotonic() + 3
                complain(f"{label}: {done:,} of {total:,}")

        yield line
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
