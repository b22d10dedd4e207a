"""`filmroom outbox`: exposures that wait for a peer."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmroom.cli.terminal import (
    Data,
    Json,
    command_group,
    concerned,
    finish,
    moment,
    open_archive,
    table,
)
from filmroom.errors import FilmroomError
from filmroom.words import counted

if TYPE_CHECKING:
    from filmroom.archive.outbox import Entry

commands = command_group("List and send exposures that wait for a peer.")


@commands.command("list")
def list_entries(
    everything: Annotated[
        bool, typer.Option("--all", help="Also those delivered in the last week.")
    ] = False,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """List what waits, and why."""
    from filmroom.archive.outbox import Outbox

    with open_archive(data) as archive:
        entries = [one for one in Outbox(archive).entries() if everything or not one.delivered_at]
    finish(as_json, list(map(_as_json, entries)), _lines(entries, "Nothing waits in the outbox."))


@commands.command()
def send(
    keys: Annotated[
        list[str] | None, typer.Argument(metavar="[KEY]...", help="Default: all that wait.")
    ] = None,
    to: Annotated[str, typer.Option(metavar="PEER", help="Send these here from now on.")] = "",
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Try now. It fails if any is still waiting afterwards."""
    from filmroom.archive.outbox import Outbox
    from filmroom.workflows.station import delivery

    if to and not keys:
        raise FilmroomError("name the exposures that should go there; `outbox list` has their keys")
    with open_archive(data) as archive:
        chosen = keys or [entry.key for entry in delivery.pending(archive)]
        for key in keys or ():
            delivery.hurry(archive, key, to)
        delivery.deliver_now(archive, chosen)
        entries = [entry for entry in Outbox(archive).entries() if entry.key in chosen]
    concerned.extend(("", entry.patient) for entry in entries)
    left = [entry for entry in entries if not entry.delivered_at]
    done = len(entries) - len(left)
    reason = left and (left[0].problem or "another process is calling that peer")
    finish(
        as_json,
        {"delivered": done, "waiting": list(map(_as_json, left))},
        [*_lines(left, "Nothing is left."), f"{counted(done, 'exposure')} delivered."],
        failure=f"{counted(len(left), 'exposure')} still in the outbox: {reason}" if left else "",
    )


@commands.command()
def withdraw(
    key: Annotated[str, typer.Argument(metavar="KEY", help="As `outbox list` shows it.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="A new file.")],
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Stop trying, and move the exposure into a file."""
    from filmroom.archive.outbox import Outbox
    from filmroom.workflows.station import delivery

    with open_archive(data) as archive:
        concerned.extend(("", one.patient) for one in Outbox(archive).entries() if one.key == key)
        is_saved = delivery.withdraw(archive, key, output)
    line = f"Moved to {output}." if is_saved else "Its file was missing, so only its entry is gone."
    finish(as_json, {"file": str(output) if is_saved else None}, [line])


def _as_json(entry: "Entry") -> dict[str, object]:
    return asdict(entry) | {"state": entry.state}


def _lines(entries: "list[Entry]", empty: str) -> list[str]:
    headings = ("Key", "Taken", "Patient", "Image", "To", "State", "Attempts", "Reason")
    rows = [
        (
            *(one.key, moment(one.queued_at), one.patient, one.description),
            *(one.destination, one.state, one.attempts, one.problem),
        )
        for one in entries
    ]
    return table(headings, rows, empty)
