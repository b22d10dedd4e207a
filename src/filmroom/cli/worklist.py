"""`filmroom worklist`."""

import time
from typing import Annotated

import typer

from filmroom.cli import selection
from filmroom.cli.peers import PeerName, Title
from filmroom.cli.terminal import Data, Json, command_group, finish, open_archive, table

commands = command_group()

_COLUMNS = {
    "ScheduledProcedureStepStartDate": "Date",
    "ScheduledProcedureStepStartTime": "Time",
    "PatientName": "Patient",
    "PatientID": "ID",
    "PatientSpeciesDescription": "Species",
    "Modality": "Modality",
    "ScheduledStationAETitle": "Station",
    "RequestedProcedureDescription": "Procedure",
    "AccessionNumber": "Accession",
    "ScheduledProcedureStepID": "Step",
}


@commands.command()
def worklist(
    peer: PeerName,
    name: selection.Name = "",
    patient_id: selection.PatientId = "",
    date: Annotated[str, typer.Option(help="today, YYYYMMDD, or 20260101-20260131.")] = "",
    modality: selection.Modality = "",
    station: Annotated[str, typer.Option(metavar="AE", help="The scheduled station.")] = "",
    accession: Annotated[str, typer.Option(help="The accession number.")] = "",
    keys: selection.Keys = None,
    limit: Annotated[int | None, typer.Option(min=1, help="Stop after this many.")] = None,
    ae_title: Title = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Show a peer's modality worklist."""
    from filmroom.archive.order import DATE, STATION, STEPS
    from filmroom.workflows.peers import find_peer
    from filmroom.workflows.worklist.asking import ask

    named = {
        DATE: time.strftime("%Y%m%d") if date.lower() == "today" else date,
        "Modality": modality.upper(),
        STATION: station,
        "AccessionNumber": accession,
    }
    filters = {keyword: value for keyword, value in named.items() if value}
    filters |= selection.matching_keys(name, patient_id, "", "", None, keys)
    with open_archive(data, ae_title=ae_title) as archive:
        found = ask(archive, find_peer(archive, peer), filters, limit)
    entries = [{k: v for k, v in one.items() if k != STEPS} | one[STEPS][0] for one in found]
    columns = _COLUMNS | {keyword: keyword for keyword in filters if keyword not in _COLUMNS}
    rows = [[entry.get(keyword, "") for keyword in columns] for entry in entries]
    empty = "No entry matches." if filters else "The worklist is empty."
    finish(as_json, entries, table(list(columns.values()), rows, empty))
