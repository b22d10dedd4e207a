"""`filmroom capture`."""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmroom.cli.capture.flags import naming_flags, typed, with_flags
from filmroom.cli.terminal import Data, Json, command_group, complain, finish, open_archive
from filmroom.errors import FilmroomError, StorageError
from filmroom.workflows.station import fields

if TYPE_CHECKING:
    from filmroom.archive.archive import Archive
    from filmroom.archive.outbox import Entry
    from filmroom.workflows.station.capturing import Captured

commands = command_group()

_WORKLIST_HELP = (
    "For the one entry of this peer's worklist that --accession, --patient-id, --patient-name "
    "or --step names."
)
_CHOOSERS = {
    "accession": "AccessionNumber",
    "patient_id": "PatientID",
    "patient_name": "PatientName",
}


@commands.command()
@with_flags(fields.ALL)
def capture(
    pixels: Annotated[
        Path, typer.Argument(metavar="PIXELS", help="A PNG, TIFF, JPEG, NumPy or raw file.")
    ],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="A new DICOM file.")
    ] = None,
    to: Annotated[
        str, typer.Option(metavar="PEER", help="Send it through the outbox to this peer.")
    ] = "",
    store: Annotated[bool, typer.Option("--store", help="Store it in this archive.")] = False,
    study: Annotated[
        str, typer.Option(metavar="UID|FILE", help="Join this study, or this earlier file's.")
    ] = "",
    order: Annotated[
        int | None, typer.Option(metavar="ID", help="For this order, from `order list`.")
    ] = None,
    worklist: Annotated[str, typer.Option(metavar="PEER", help=_WORKLIST_HELP)] = "",
    step: Annotated[str, typer.Option(metavar="ID", help="The worklist entry's step.")] = "",
    station: Annotated[str, typer.Option(metavar="NAME", help="A saved station profile.")] = "",
    data: Data = None,
    as_json: Json = False,
    **given: str | bool | None,
) -> None:
    """Make a DICOM radiograph from a detector's pixels."""
    from filmroom.capture.files import require_new
    from filmroom.workflows.peers import find_peer
    from filmroom.workflows.station import capturing, delivery, entries, joining, ordered

    if not (output or to or store):
        raise FilmroomError("say where the image goes: -o FILE, --to PEER or --store")
    sources = bool(study) + bool(worklist) + (order is not None)
    if sources > 1:
        raise FilmroomError("give only one of --study, --order and --worklist")
    if step and not worklist:
        raise FilmroomError("--step chooses an entry of --worklist PEER")
    if output:
        require_new(output)
    with ExitStack() as stack, naming_flags():
        archive = _archive(stack, data, needed=bool(to or store or station or sources))
        told, known = entries.filled(typed(given)), joining.Known()
        if archive:
            told = entries.with_profile(archive, station, told)
            known = joining.find_study(archive, study) if study else known
            if order is not None:
                known = ordered.known_from(archive, ordered.usable_order(archive, order).fields)
            if worklist:
                entry_fields = ordered.only_match(archive, worklist, _take_filters(told, step))
                known = ordered.known_from(archive, entry_fields)
            if to:
                find_peer(archive, to)
        captured = capturing.capture(archive, pixels, told, known)
        key = _keep(archive, captured, output, store, to)
        for note in captured.notes:
            complain(f"Note: {note}")
        entry = delivery.deliver_with(archive, key) if archive and key else None
    _report(as_json, captured, output, store, entry)


def _take_filters(told: dict[str, str], step: str) -> dict[str, str]:
    """These choose the entry, whose own values are then written."""
    filters = {keyword: told.pop(name, "") for name, keyword in _CHOOSERS.items()}
    filters["ScheduledProcedureStepID"] = step
    if not "".join(filters.values()).strip("*\\ "):
        raise FilmroomError(
            "name the entry with --accession, --patient-id, --patient-name or --step; "
            "`filmroom worklist PEER` lists them"
        )
    return {keyword: value for keyword, value in filters.items() if value}


def _archive(stack: ExitStack, data: Path | None, *, needed: bool) -> "Archive | None":
    """A data folder that is out of order must not cost an exposure that does not need it."""
    try:
        return stack.enter_context(open_archive(data))
    except StorageError as error:
        if needed:
            raise
        complain(f"Note: The study cannot be remembered, as {error}.")
        return None


def _keep(
    archive: "Archive | None", captured: "Captured", output: Path | None, store: bool, to: str
) -> str:
    """Returns the key in the outbox, if any."""
    from filmroom.capture.files import write_new
    from filmroom.workflows.station import capturing

    if output:
        write_new(output, captured.content)
    try:
        return capturing.keep(archive, captured, store=store, to=to)[1] if archive else ""
    except BaseException:
        if output:
            output.unlink(missing_ok=True)
        raise


def _report(
    as_json: bool, captured: "Captured", output: Path | None, store: bool, entry: "Entry | None"
) -> None:
    lines = [f"{captured.study.patient}: {captured.description}", f"Study {captured.study.uid}"]
    lines += [f"Written to {output}."] * bool(output) + ["Stored in this archive."] * store
    if entry and entry.delivered_at:
        lines.append(f"Delivered to {entry.destination}. {entry.problem}".strip())
    elif entry:
        lines.append(f"In the outbox for {entry.destination}, as {entry.key}.")
        complain(f"Not delivered yet: {entry.problem or 'another process is calling that peer'}")
        complain("It is safe in the outbox. `filmroom serve` and `filmroom outbox send` try again.")
    result = {
        "file": output and str(output),
        "stored": store,
        "patient": str(captured.study.patient),
        "description": captured.description,
        "study_uid": captured.study.uid,
        "series_uid": captured.dataset.SeriesInstanceUID,
        "sop_instance_uid": captured.dataset.SOPInstanceUID,
        "notes": captured.notes,
        "outbox": entry and asdict(entry) | {"state": entry.state},
    }
    finish(as_json, result, lines)
