"""`filmroom dental`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmroom.cli.terminal import Data, Json, UnusedData, command_group, complain, finish, table
from filmroom.errors import FilmroomError
from filmroom.words import counted

if TYPE_CHECKING:
    from filmroom.dental import Layout, Mount, Notation, Tooth

commands = command_group("Mount dental images, and look up teeth.")

OwnLayouts = Annotated[
    Path | None,
    typer.Option(
        "--layouts",
        metavar="FILE",
        help="Your own layouts. Default: dental-layouts.toml in the data folder.",
    ),
]
Numbers = Annotated[
    str, typer.Option("--notation", metavar="NAME", help="Tooth numbers: iso, universal or palmer.")
]


@commands.command()
def mount(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="One patient's images, or folders.")
    ],
    layout: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the one that fits best.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The Structured Display to write, or a .png or .pdf.",
        ),
    ] = None,
    notation: Numbers = "iso",
    own: OwnLayouts = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Put intra-oral images in their places in a mount."""
    from filmroom import dental
    from filmroom.cli.dental_files import read_inputs, write_mount
    from filmroom.settings import load_settings

    numbers, choice = dental.Notation.named(notation), _layouts(own, data)
    named = None if layout is None else dental.find_layout(layout, choice)
    inputs = read_inputs(files)
    if not inputs.films:
        raise FilmroomError("no image was found")
    result = dental.mount(inputs.films, named, layouts=choice)
    written = []
    if output and result.positions:
        written = write_mount(result, inputs, output, numbers, load_settings(data).paper)
    lines = _mount_lines(result, inputs.paths, numbers)
    lines += [f"Written to {path}." for path in written]
    failure = f"{counted(inputs.unreadable, 'file')} could not be read" * bool(inputs.unreadable)
    if not result.positions:
        failure = "no image could be placed, so nothing was written"
    value = _mount_json(result) | {"written": list(map(str, written))}
    finish(as_json, value, lines, failure=failure)


@commands.command()
def show(
    display: Annotated[Path, typer.Argument(metavar="DISPLAY", help="A Structured Display.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="A .png or .pdf.")],
    images: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="IMAGES...",
            help="Its images and presentation states, or folders. Default: its folder.",
        ),
    ] = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Draw any maker's Structured Display."""
    from filmroom.cli.dental_files import draw_display_file
    from filmroom.settings import load_settings

    shown = draw_display_file(display, images or [], output, load_settings(data).paper)
    frames = [frame for box in shown.boxes for frame in box.frames]
    missing = list(dict.fromkeys(frame.uid or frame.state for frame in frames if frame.missing))
    states = list(dict.fromkeys(frame.state for frame in frames if frame.state_missing))
    for uid in missing:
        complain(f"Warning: the image {uid} is missing.")
    for uid in states:
        complain(
            f"Warning: the presentation state {uid} is missing; a film may be the wrong way up."
        )
    value = {"layout": shown.name or None, "missing": missing, "missing_states": states}
    finish(as_json, value, [f"Written to {output}."])


@commands.command()
def layouts(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Show its positions.")
    ] = None,
    notation: Numbers = "iso",
    own: OwnLayouts = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """List the layouts, or the positions of one."""
    from filmroom.dental import Notation, find_layout

    numbers, choice = Notation.named(notation), _layouts(own, data)
    if name is None:
        rows = [(each.name, len(each.positions), each.creator, each.title) for each in choice]
        value = [_layout_json(each, numbers) for each in choice]
        finish(as_json, value, table(("Name", "Films", "Creator", "Title"), rows, ""))
        return
    layout = find_layout(name, choice)
    positions = [
        (at.code, at.kind, at.size, at.orientation, " ".join(t.written(numbers) for t in at.teeth))
        for at in layout.positions
    ]
    lines = table(("Position", "Kind", "Size", "Orientation", "Teeth"), positions, "")
    finish(as_json, _layout_json(layout, numbers), [f"{layout.name}: {layout.title}", *lines])


@commands.command()
def tooth(
    text: Annotated[str, typer.Argument(metavar="TOOTH", help="Such as 16, UR6, K or 104.")],
    notation: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="iso, universal, palmer or triadan. Default: the first that has it.",
        ),
    ] = None,
    species: Annotated[str, typer.Option(metavar="NAME", help="human, dog or cat.")] = "",
    data: UnusedData = None,
    as_json: Json = False,
) -> None:
    """Give a tooth's name, numbers and code."""
    from filmroom.dental import Notation, Tooth, UnknownToothError

    readings: dict[Tooth, Notation] = {}
    for each in () if notation else Notation:
        with suppress(UnknownToothError):
            readings.setdefault(Tooth.parse(text, each, species=species), each)
    found, *others = readings or [Tooth.parse(text, notation or "iso", species=species)]
    numbers = _numbers_of(found)
    titles = {name: "ISO 3950" if name == "iso" else name.capitalize() for name in numbers}
    lines = [found.name, *(f"{titles[name]:11}{number}" for name, number in numbers.items())]
    value = {
        **dict.fromkeys(Notation),
        **numbers,
        "name": found.name,
        "code": found.code.value,
        "scheme": found.code.scheme,
        "meaning": found.code.meaning,
    }
    finish(as_json, value, [*lines, f"Code       {found.code}"])
    for other in others:
        complain(f"Note: With --notation {readings[other]}, {text} is the {other.name.lower()}.")


def _numbers_of(tooth: "Tooth") -> dict[str, str]:
    names = ("iso", "universal", "palmer") if tooth.is_human else ("triadan",)
    return {name: tooth.written(name) for name in names}


def _layouts(own: Path | None, data: Path | None) -> tuple["Layout", ...]:
    from filmroom.dental.layouts import LAYOUTS_FILE, all_layouts, load_layouts
    from filmroom.settings import load_settings

    if own:
        return all_layouts() + load_layouts(own)
    return all_layouts(load_settings(data).data / LAYOUTS_FILE)


def _layout_json(layout: "Layout", notation: "Notation") -> dict[str, object]:
    positions = [
        {
            "code": position.code,
            "kind": position.kind,
            "size": position.size,
            "orientation": position.orientation,
            "teeth": [tooth.written(notation) for tooth in position.teeth],
            "rect_mm": position.rect,
        }
        for position in layout.positions
    ]
    facts = {key: getattr(layout, key) for key in ("name", "title", "creator", "species")}
    return facts | {"canvas_mm": layout.canvas, "positions": positions}


def _mount_json(result: "Mount") -> dict[str, object]:
    stacks = {
        code: [each.film.sop_instance_uid for each in stack]
        for code, stack in result.positions.items()
    }
    reasons = {each.film.sop_instance_uid: each.reason for each in result.unplaced}
    return {
        "layout": result.layout.name,
        "positions": {code: stack[0] for code, stack in stacks.items()},
        "unplaced": list(reasons),
        "reasons": reasons,
        "retakes": {code: stack[1:] for code, stack in stacks.items() if stack[1:]},
        "close_calls": [
            {
                "image": call.film.sop_instance_uid,
                "position": call.position,
                "alternatives": call.alternatives,
                "reason": call.reason,
            }
            for call in result.close_calls
        ],
    }


def _mount_lines(result: "Mount", paths: dict[str, Path], notation: "Notation") -> list[str]:
    doubts = {call.film: call.reason for call in result.close_calls}
    rows: list[tuple[object, ...]] = []
    for position in result.layout.positions:
        stack = [each.film for each in result.positions.get(position.code, ())]
        cells = [(str(paths[film.sop_instance_uid]), doubts.get(film, "")) for film in stack]
        top, *older = cells or [("(empty)", "")]
        rows.append((position.code, position.label_in(notation), *top))
        rows += [("", "under it", *each) for each in older]
    return [
        f"{result.layout.name}: {result.layout.title}",
        *table(("Position", "Teeth", "Image", "Check" * bool(doubts)), rows, ""),
        *(f"Unplaced: {paths[one.film.sop_instance_uid]}. {one.reason}" for one in result.unplaced),
    ]
