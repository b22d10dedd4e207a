"""The `filmroom` command. Each command imports what it needs when it runs, so help is quick."""

import os
import sys
import warnings
from typing import Annotated

import typer

from filmroom import __version__
from filmroom.cli import (
    accounts,
    audit,
    backup,
    capture,
    commitment,
    corrections,
    deidentifying,
    dental,
    devices,
    forwarding,
    links,
    orders,
    peers,
    pet,
    printing,
    reports,
    serving,
    status,
    storage,
    tls,
    validation,
    vet,
    worklist,
)
from filmroom.cli.audited import audit_commands
from filmroom.cli.contents import Contents
from filmroom.cli.terminal import command_group, complain
from filmroom.errors import FilmroomError

app = command_group("An imaging server (PACS) for veterinary, dental and PET practices.")
for module in (serving, storage, peers, commitment, worklist, capture, printing, validation):
    app.add_typer(module.commands)
app.add_typer(status.commands)
app.add_typer(deidentifying.commands)
app.add_typer(backup.commands)
app.add_typer(orders.commands, name="order")
app.add_typer(corrections.commands, name="correct")
app.add_typer(corrections.bin_commands, name="bin")
app.add_typer(vet.commands, name="vet")
app.add_typer(dental.commands, name="dental")
app.add_typer(pet.commands, name="pet")
app.add_typer(reports.commands, name="sr")
app.add_typer(devices.commands, name="device")
app.add_typer(tls.commands, name="tls")
app.add_typer(forwarding.commands, name="forward")
app.add_typer(forwarding.job_commands, name="job")
app.add_typer(accounts.user_commands, name="user")
app.add_typer(accounts.token_commands, name="token")
app.add_typer(links.commands, name="link")
app.add_typer(audit.commands)


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback(cls=Contents)
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    # The archive flags odd values itself, and these warnings would quote patients' data.
    warnings.filterwarnings("ignore", module="pydicom")


def main() -> None:
    audit_commands(app)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="filmroom")
    except FilmroomError as error:
        complain(f"Error: {error}")
        sys.exit(1)
    except Exception as error:
        if os.environ.get("FILMROOM_TRACEBACK"):
            raise
        complain(f"Error: {type(error).__name__}: {error}")
        complain("This is a fault in Filmroom. Set FILMROOM_TRACEBACK=1 for details to report.")
        sys.exit(1)
