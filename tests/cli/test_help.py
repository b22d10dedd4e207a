import re

from typer.main import get_command
from typer.testing import CliRunner

from filmroom.cli import app


def test_every_command_is_in_one_section_on_one_line():
    said = CliRunner().invoke(app, ["--help"], terminal_width=78).output
    listing = said.partition("Start:\n")[2]
    assert sorted(re.findall(r"(?m)^  (\w+) ", listing)) == sorted(get_command(app).commands)
    assert "Other:" not in listing and "..." not in listing and "\n   " not in listing


def unexplained(command, path=""):
    yield from (f"{path} {one.name}" for one in command.params if not (one.help or one.hidden))
    for name, below in getattr(command, "commands", {}).items():
        yield from unexplained(below, f"{path} {name}")


def test_every_argument_and_option_is_explained():
    assert list(unexplained(get_command(app))) == []
