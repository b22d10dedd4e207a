"""`filmroom sr`."""

import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmroom.cli.files import about, write_output
from filmroom.cli.terminal import Json, UnusedData, command_group, complain, say
from filmroom.errors import FilmroomError
from filmroom.words import counted

if TYPE_CHECKING:
    from PIL import Image
    from pydicom.dataset import Dataset

    from filmroom.sr import Letterhead, Reference, Report
    from filmroom.workflows.sources import Source

commands = command_group("Show, build and render structured reports.")

ReportFile = Annotated[Path, typer.Argument(help="A structured report or key object selection.")]

_FORMATS = (".txt", ".html", ".pdf", ".json", ".csv")
_PICTURE_BOX = (1800, 1800)
_MAX_NOTES = 20


class Paper(StrEnum):
    A4 = "a4"
    LETTER = "letter"


@commands.command()
def show(
    file: ReportFile,
    codes: Annotated[bool, typer.Option("--codes", help="Show each concept's code too.")] = False,
    data: UnusedData = None,
    as_json: Json = False,
) -> None:
    """Print a report's content tree."""
    from filmroom import sr

    with about(file):
        report = sr.read_report(file)
    print(sr.render_json(report) if as_json else sr.render_text(report, codes=codes).rstrip("\n"))


@commands.command()
def build(
    spec: Annotated[Path, typer.Argument(help="JSON or YAML; - for standard input.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The DICOM file to write.")],
    evidence: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Images that the report is about. May be repeated."),
    ] = None,
    strict: Annotated[bool, typer.Option(help="Refuse a report that breaks a rule.")] = True,
    data: UnusedData = None,
) -> None:
    """Write a report from a spec, such as the output of `sr show --json`."""
    from filmroom.dicom.uids import name_of
    from filmroom.sr.spec.parsing import parse
    from filmroom.sr.spec.reading import build_from_spec

    instances = [header for _, header in _instances(evidence or [])]
    with about(spec):
        content = sys.stdin.buffer.read() if str(spec) == "-" else spec.read_bytes()
        entry = parse(content, is_json=spec.suffix.lower() == ".json")
        report, notes = build_from_spec(entry, spec.parent, instances, strict=strict)
        encoded = report.to_bytes()
    write_output(output, encoded, spec, *(evidence or ()))
    _warn(notes)
    items = counted(sum(1 for _ in report.root.walk()), "item")
    say(f"{name_of(report.sop_class).removesuffix(' Storage')} with {items} written to {output}.")


@commands.command()
def render(
    file: ReportFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", help=f"Its suffix is the format: {' '.join(_FORMATS)}")
    ],
    more_images: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")] = None,
    images: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH...", help="Files, folders or ZIPs with a PDF's key images."),
    ] = None,
    practice: Annotated[str, typer.Option(help="The name on a PDF's letterhead.")] = "",
    address: Annotated[
        list[str] | None, typer.Option(help="A line of the letterhead. May be repeated.")
    ] = None,
    logo: Annotated[Path | None, typer.Option(help="A PNG or JPEG for the letterhead.")] = None,
    paper: Annotated[
        Paper, typer.Option(case_sensitive=False, help="A PDF's page size.")
    ] = Paper.A4,
    data: UnusedData = None,
) -> None:
    """Write a report as text, HTML, PDF or JSON, or its measurements as CSV."""
    from filmroom import sr

    suffix = {".htm": ".html"}.get(output.suffix.lower(), output.suffix.lower())
    if suffix not in _FORMATS:
        raise FilmroomError(f"{output}: the name must end in one of {' '.join(_FORMATS)}")
    if more_images and not images:
        raise FilmroomError(
            f"one report is rendered at a time; for images, use --images {more_images[0]}"
        )
    with about(file):
        report = sr.read_report(file)
    if suffix == ".pdf":
        with about(logo or output):
            picture = logo.read_bytes() if logo else None
            has_letterhead = practice or address or logo
            letterhead = sr.Letterhead(practice, address or (), picture) if has_letterhead else None
        content = _pdf(report, letterhead, [*(images or ()), *(more_images or ())], paper)
    else:
        if images or practice or address or logo:
            _warn(["images and the letterhead go only into a PDF"])
        content = _text_format(report, suffix)
    write_output(output, content, file)
    say(f"Written to {output}.")


def _text_format(report: "Report", suffix: str) -> bytes:
    from filmroom import sr

    match suffix:
        case ".html":
            return sr.render_html(report).encode()
        case ".json":
            return f"{sr.render_json(report)}\n".encode()
        case ".csv":
            return sr.render_csv(report).encode("utf-8-sig")  # Excel needs the mark
    return sr.render_text(report).encode()


def _pdf(
    report: "Report", letterhead: "Letterhead | None", paths: list[Path], paper: Paper
) -> bytes:
    from filmroom import imaging, sr
    from filmroom.limits import DEFAULT_LIMITS

    found = {header.get("SOPInstanceUID"): (source, header) for source, header in _instances(paths)}

    def picture(reference: "Reference") -> "tuple[Image.Image, int, int] | None":
        if reference.sop_instance not in found:
            return None
        source, header = found[reference.sop_instance]
        frame = reference.frames[0] - 1 if reference.frames else 0
        try:
            with source.open_instance(DEFAULT_LIMITS) as opened:
                image = imaging.render(opened.data, frame=frame, fit=_PICTURE_BOX)
        except FilmroomError as error:
            _warn([f"{source.name}: {error}"])
            return None
        return image, header.Rows, header.Columns

    pdf = sr.render_pdf(
        report,
        letterhead=letterhead,
        pictures=picture,
        paper="letter" if paper is Paper.LETTER else "A4",
    )
    if pdf.unprintable:
        listed = ", ".join(f"U+{ord(one):04X} {one}" for one in pdf.unprintable[:_MAX_NOTES])
        count = counted(len(pdf.unprintable), "character")
        _warn([f"the font cannot print {count}, marked in the PDF by number: {listed}"])
    if pdf.missing_images:
        count = counted(len(pdf.missing_images), "key image")
        first = pdf.missing_images[0].sop_instance
        _warn([f"the PDF lacks {count}, such as {first}; name the files with --images"])
    return pdf.content


def _instances(paths: list[Path]) -> "Iterator[tuple[Source, Dataset]]":
    """The DICOM files in what the user named, each without its pixels."""
    from filmroom.dicom.dataset import read_dataset
    from filmroom.limits import DEFAULT_LIMITS
    from filmroom.workflows.sources import Skipped, find_sources

    for path in paths:
        with about(path):
            path.stat()
    sources, skipped = find_sources(paths, DEFAULT_LIMITS)
    for source in sources:
        try:
            with source.open_instance(DEFAULT_LIMITS) as opened:
                header = read_dataset(opened.data, stop_before_pixels=True)
        except FilmroomError as error:
            skipped.append(Skipped.because(source.name, error))
        else:
            yield source, header
    named = set(map(str, paths))
    _warn([f"skipped {s.name}: {s.reason}" for s in skipped if s.is_loss or s.name in named])


def _warn(notes: list[str]) -> None:
    for note in notes[:_MAX_NOTES]:
        complain(f"Warning: {note}")
    if len(notes) > _MAX_NOTES:
        complain(f"Warning: and {len(notes) - _MAX_NOTES:,} more")
