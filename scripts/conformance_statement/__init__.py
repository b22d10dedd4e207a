"""Writes docs/conformance-statement.md: `python -m scripts.conformance_statement`.

The prose is in template.md. Each `$name` there is read from the code's own tables, private ones
too, or from what the code does when it is run.
"""

from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

from filmroom.archive.archive import Archive
from filmroom.settings import load_settings

from . import attributes, classes, network, objects, specimens, statuses, web

PAGE = Path(__file__).parents[2] / "docs" / "conformance-statement.md"


def page(archive: Archive) -> str:
    """`archive` is an empty one, which is left with a filed film."""
    made = specimens.made(archive)
    parts = {
        **classes.parts(classes.proposed(archive), made),
        **attributes.parts(),
        **network.parts(),
        **statuses.parts(),
        **web.parts(),
        **objects.parts(made),
    }
    template = Template(Path(__file__).with_name("template.md").read_text("utf-8"))
    if unused := parts.keys() - set(template.get_identifiers()):
        raise LookupError(f"template.md has no place for {', '.join(sorted(unused))}")
    return template.substitute(parts)


def write() -> None:
    with TemporaryDirectory() as folder, Archive(load_settings(Path(folder) / "data")) as archive:
        PAGE.write_text(page(archive), "utf-8")
