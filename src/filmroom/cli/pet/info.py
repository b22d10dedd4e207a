"""`filmroom pet info`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from filmroom.cli.terminal import Json, UnusedData, complain, finish, progress, table
from filmroom.errors import NotFoundError
from filmroom.words import counted

_UNITS = {
    "_per_minute": "a minute",
    "_degrees": "degrees",
    "_kev": "keV",
    "_bq": "Bq",
    "_ml": "ml",
    "_mm": "mm",
    "_ms": "ms",
    "_s": "s",
}
_SPELLINGS = {"id": "ID", "uid": "UID", "ct": "CT", "suv": "SUV", "fwhm": "FWHM", "rr": "R-R"}
_IN_THE_TITLE = ("number", "description", "title", "kind", "objects")
# These differ from image to image, so a series shows them in its table, or not at all.
_OF_ONE_IMAGE = (
    "image_index", "bed_index", "acquired", "duration_ms", "frame_reference_ms", "decay_factor",
    "trigger_ms", "gate", "frame",
)  # fmt: skip
_TOLD_IF_FALSE = ("available", "by_trigger", "beat_rejection")
_LABEL_WIDTH = 30


def info(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="A file or a folder.")],
    data: UnusedData = None,
    as_json: Json = False,
) -> None:
    """Describe each PET series: how it was made, its geometry and timing, and if it has an SUV."""
    from filmroom.pet.statement.survey import survey

    with progress("Reading") as step:
        found = survey(path, step)
    for fault in found.unreadable:
        complain(fault)
    if not found.series and not found.unreadable:
        raise NotFoundError(f"There is no PET image or PET raw data in {path}.")
    lines = [line for series in found.series for line in (*_series_lines(series), "")][:-1]
    if found.others:
        lines += ["", f"Not of a PET scan, and left out: {counted(found.others, 'file')}."]
    failure = f"{counted(len(found.unreadable), 'file')} could not be read"
    finish(as_json, found._asdict(), lines, failure=failure * bool(found.unreadable))


def _series_lines(series: dict[str, Any]) -> Iterator[str]:
    number = "" if series["number"] is None else series["number"]
    name = " ".join(f"Series {number} {series['description']}".split())
    yield f"{name}: {series['title']}, {counted(series['objects'], 'object')}"
    hidden = _OF_ONE_IMAGE if series["objects"] > 1 else ()
    own = {key: one for key, one in series.items() if key not in _IN_THE_TITLE}
    yield from _lines(own, "  ", hidden)


def _lines(values: dict[str, Any], indent: str, hidden: tuple[str, ...]) -> Iterator[str]:
    """What is not stated is left out."""
    for key, value in values.items():
        if key in hidden:
            continue
        label, unit = _label(key)
        if key in ("acquisitions", "files") and value:
            yield indent + label
            yield from (f"{indent}  {row}" for row in _table(value))
            continue
        items = value if isinstance(value, list) else [value]
        if any(isinstance(item, dict) for item in items):
            for item in items:
                if inner := list(_lines(item, indent + "  ", hidden)):
                    yield from (indent + label, *inner)
        elif value not in (None, "", []) and (value is not False or key in _TOLD_IF_FALSE):
            shown = items if key == "notes" else [", ".join(map(_shown, items))]
            for text in shown:
                yield f"{indent + label:{_LABEL_WIDTH}}  {text} {unit}".rstrip()


def _table(rows: list[dict[str, Any]]) -> list[str]:
    keys = [key for key in rows[0] if any(row[key] not in (None, "") for row in rows)]
    headings = [", ".join(filter(None, _label(key))) for key in keys]
    return table(headings, [[_shown(row[key]) for key in keys] for row in rows], "")


def _label(key: str) -> tuple[str, str]:
    suffix = next((one for one in _UNITS if key.endswith(one)), "")
    label = " ".join(_SPELLINGS.get(word, word) for word in key.removesuffix(suffix).split("_"))
    return label[0].upper() + label[1:], _UNITS.get(suffix, "")


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
