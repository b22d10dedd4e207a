"""`filmroom order`."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmroom.cli.terminal import (
    Data,
    Json,
    command_group,
    complain,
    concerned,
    finish,
    open_archive,
    say,
    table,
)
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.tabular.dates import DateOrder
from filmroom.workflows.orders import fields

if TYPE_CHECKING:
    from filmroom.archive.archive import Archive
    from filmroom.archive.orders import Order

commands = command_group("Add and list orders, which devices see in their worklist.")

Which = Annotated[str, typer.Argument(metavar="ORDER", help="Its number or accession number.")]
_BY = "the command line"
_FLAGS = (*fields.PATIENT, *fields.REQUEST, fields.BY_NAME["study_uid"])
# As `capture` calls it.
_ALSO = {"procedure": ("--description",)}


def add(data: Data = None, as_json: Json = False, **given: str) -> None:
    """Add an order. It needs the patient's name or ID."""
    from filmroom.workflows.orders.placing import described, place_order

    with open_archive(data) as archive:
        placed = place_order(archive, given, by=_BY)
    _tell(placed.notes)
    value = described(placed.order) | {"notes": placed.notes}
    finish(as_json, value, [f"Saved {_named(placed.order)}."])


def _flag(field: fields.Field) -> inspect.Parameter:
    names, told = (field.flag, *_ALSO.get(field.name, ())), f"{field.label}. {field.hint}"
    option = typer.Option("", *names, metavar="TEXT", help=told, show_default=False)
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(field.name, kind, default=option, annotation=str)


*_own, _ = inspect.signature(add).parameters.values()
vars(add)["__signature__"] = inspect.Signature([*_own, *map(_flag, _FLAGS)])
add.__annotations__ |= {field.name: str for field in _FLAGS}
commands.command()(add)


@commands.command("import")
def import_(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help=".wl, CSV or xlsx files, or folders of .wl files."),
    ],
    dates: Annotated[DateOrder | None, typer.Option(help="How 01/02/2026 is meant.")] = None,
    encoding: Annotated[
        str, typer.Option(help="For files that do not say theirs, such as windows-1250.")
    ] = "",
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Add the orders in files: all of them, or none. Those already there are not added again."""
    from filmroom.workflows.orders.importing import ImportRefusedError, files_at, import_orders

    with open_archive(data) as archive:
        try:
            done = import_orders(archive, files_at(paths), by=_BY, encoding=encoding, dates=dates)
        except ImportRefusedError as error:
            for problem in error.problems:
                complain(problem)
            finish(as_json, {"problems": error.problems}, [], failure=str(error))
    _tell(done.notes)
    finish(as_json, done.counts | {"notes": done.notes}, [done.summary])


@commands.command("list")
def list_(
    date: Annotated[str, typer.Option(help="Only that day's, as in 2026-03-31, or today.")] = "",
    only_open: Annotated[bool, typer.Option("--open", help="Only those on the worklist.")] = False,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Show orders, by appointment."""
    import time

    from filmroom.archive.orders import OPEN_STATES
    from filmroom.dicom.values import display_name
    from filmroom.workflows.orders.content import checked
    from filmroom.workflows.orders.placing import described

    day = (
        time.strftime("%Y%m%d") if date == "today" else checked({"date": date}, whole=False)["date"]
    )
    with open_archive(data) as archive:
        orders = archive.orders.list(day=day, states=OPEN_STATES if only_open else ())
    values = list(map(described, orders))
    rows = [
        (
            *(one.id, told["date"], told["time"], display_name(one.patient_name), one.patient_id),
            *(one.description, one.modality, told["station"], one.accession, one.state),
        )
        for one, told in zip(orders, values, strict=True)
    ]
    headings = "Order,Date,Time,Patient,ID,Procedure,Modality,Station,Accession,State".split(",")  # noqa: SIM905
    finish(as_json, values, table(headings, rows, "There are no such orders."))


@commands.command()
def cancel(which: Which, data: Data = None) -> None:
    """Take an order off the worklist, and keep its record."""
    with open_archive(data) as archive:
        order = archive.orders.cancel(_lookup(archive, which).id, by=_BY)
    say(f"Cancelled {_named(order)}.")


@commands.command()
def remove(which: Which, data: Data = None) -> None:
    """Delete an order. Its images stay."""
    with open_archive(data) as archive:
        archive.orders.remove((order := _lookup(archive, which)).id)
    say(f"Removed {_named(order)}.")


def _lookup(archive: "Archive", which: str) -> "Order":
    found = [
        one for one in archive.orders.list() if which in (str(one.id), f"#{one.id}", one.accession)
    ]
    if not found:
        raise NotFoundError(f"no order has the number or accession number {which!r}")
    if len(found) > 1:
        choices = " or ".join(map(_named, found))
        raise FilmroomError(f"{which!r} could be {choices}; write its number as '#{found[0].id}'")
    concerned.append((found[0].patient_id, found[0].patient_name))
    return found[0]


def _named(order: "Order") -> str:
    from filmroom.dicom.values import display_name

    return f"order {order.id} for {display_name(order.patient_name)} (accession {order.accession})"


def _tell(notes: list[str]) -> None:
    for note in notes:
        complain(f"Note: {note}")
