"""`filmroom device`: who may call, and who can be called."""

from dataclasses import asdict, replace
from typing import Annotated, Any

import typer

from filmroom.cli.terminal import (
    Data,
    Json,
    command_group,
    finish,
    moment,
    open_archive,
    say,
    table,
)
from filmroom.errors import FilmroomError

commands = command_group("Approve and list devices, and read the connection log.")

Which = Annotated[str, typer.Argument(metavar="DEVICE", help="Its name, AE title or AE@HOST.")]
_CHARSET_HELP = "For text without a valid character set, such as windows-1250."
_WORKLIST_CHARSET = typer.Option(help="What its worklist is written in, such as 'ISO_IR 100'.")
_OWN_STATION = typer.Option(
    "--own-station-only/--all-stations", help="Leave other stations' orders off its worklist."
)
_TLS = typer.Option("--tls/--no-tls", help="Call it with TLS. Its port must be its TLS port.")
_FINGERPRINT = typer.Option(help="With TLS, trust only the certificate with this SHA-256.")


@commands.command("list")
def list_(data: Data = None, as_json: Json = False) -> None:
    """Show saved devices and the waiting list."""
    with open_archive(data) as archive:
        devices = archive.devices.all()
    rows = [
        (
            *(d.name, d.ae_title, d.host, f"{d.port or ''} TLS" if d.tls else d.port),
            "waiting" if d.name is None else "approved" if d.approved else "receives only",
            *(d.charset, moment(d.last_seen)),
        )
        for d in devices
    ]
    headings = ("Name", "AE title", "Host", "Port", "State", "Character set", "Last call")
    empty = "No device is saved or waiting. One appears here when it first calls."
    finish(as_json, list(map(asdict, devices)), table(headings, rows, empty))


@commands.command()
def add(
    name: Annotated[str, typer.Argument(help="What you call it, such as 'X-ray room 1'.")],
    address: Annotated[
        str, typer.Argument(metavar="AE@HOST[:PORT]", help="With a port, it can be sent images.")
    ],
    charset: Annotated[str, typer.Option(help=_CHARSET_HELP)] = "",
    receives_only: Annotated[
        bool, typer.Option("--receives-only", help="It may not store, query or retrieve.")
    ] = False,
    worklist_charset: Annotated[str, _WORKLIST_CHARSET] = "",
    own_station_only: Annotated[bool, _OWN_STATION] = False,
    tls: Annotated[bool, _TLS] = False,
    fingerprint: Annotated[str, _FINGERPRINT] = "",
    data: Data = None,
) -> None:
    """Save a device or peer."""
    import re

    from filmroom.archive.devices import Device

    form = r"(.+)@(\[.+\]|[^:@/]+)(?::([0-9]{1,9}))?((?i:/tls)(?:=(.+))?)?"
    if not (parts := re.fullmatch(form, address)):
        raise FilmroomError(f"{address!r} is not AE@HOST or AE@HOST:PORT")
    title, host, port, marked, pin = parts.groups()
    device = Device(name=name, ae_title=title, host=host, port=int(port) if port else None)
    device = replace(device, worklist_charset=worklist_charset, own_station_only=own_station_only)
    fingerprint = fingerprint or pin or ""
    device = replace(device, tls=bool(tls or marked or fingerprint), fingerprint=fingerprint)
    with open_archive(data) as archive:
        saved = archive.devices.save(replace(device, approved=not receives_only, charset=charset))
    say(f"Saved {saved.name}.")


@commands.command()
def approve(
    which: Which,
    name: Annotated[str | None, typer.Option(help="Default: its AE title.")] = None,
    data: Data = None,
) -> None:
    """Let a device store, query and retrieve."""
    with open_archive(data) as archive:
        device = archive.devices.approve(archive.devices.lookup(which), name)
    say(f"Approved {device.source} as {device.name}.")


@commands.command()
def change(
    which: Which,
    name: Annotated[str | None, typer.Option(help="What you call it.")] = None,
    host: Annotated[str | None, typer.Option(help="Its IP address or host name.")] = None,
    port: Annotated[int | None, typer.Option(help="The port on which it receives images.")] = None,
    charset: Annotated[str | None, typer.Option(help=_CHARSET_HELP)] = None,
    worklist_charset: Annotated[str | None, _WORKLIST_CHARSET] = None,
    own_station_only: Annotated[bool | None, _OWN_STATION] = None,
    tls: Annotated[bool | None, _TLS] = None,
    fingerprint: Annotated[str | None, _FINGERPRINT] = None,
    data: Data = None,
) -> None:
    """Change a saved device."""
    given: dict[str, Any] = {"name": name, "host": host, "port": port, "charset": charset}
    given |= {"worklist_charset": worklist_charset, "own_station_only": own_station_only}
    given["tls"] = True if fingerprint and tls is None else tls
    given["fingerprint"] = "" if tls is False and fingerprint is None else fingerprint
    with open_archive(data) as archive:
        device = archive.devices.lookup(which)
        changes = {field: value for field, value in given.items() if value is not None}
        saved = archive.devices.save(replace(device, **changes))
    say(f"Saved {saved.name}.")


@commands.command()
def remove(which: Which, data: Data = None) -> None:
    """Forget a device. Its images stay."""
    with open_archive(data) as archive:
        archive.devices.remove(device := archive.devices.lookup(which))
    say(f"Removed {device.source}.")


@commands.command()
def log(
    limit: Annotated[int, typer.Option(min=1, max=10_000, help="How many entries.")] = 30,
    problems: Annotated[bool, typer.Option("--problems", help="Only those with one.")] = False,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Show who called, what was refused and why."""
    with open_archive(data) as archive:
        entries = archive.connections.latest(limit, only_problems=problems)[::-1]
    lines = []
    for entry in entries:
        caller = f"{entry.calling_ae or 'A caller'} at {entry.address}"
        lines.append(f"{moment(entry.started_at)}  {caller}: {entry.summary}")
        lines += [f"    {problem}" for problem in entry.problems]
    finish(as_json, list(map(asdict, entries)), lines or ["Nothing is in the log."])
