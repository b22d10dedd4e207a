"""Commands that call another DICOM system."""

from dataclasses import asdict
from typing import Annotated

import typer

from filmroom.cli import selection, tls
from filmroom.cli.storage import Paths, skipped_lines
from filmroom.cli.terminal import Data, Json, command_group, finish, open_archive, progress, table
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.words import counted

commands = command_group()

PEER_HELP = "AE@HOST:PORT (for TLS, add /tls), or a saved device's name."
PeerName = Annotated[str, typer.Argument(metavar="PEER", help=PEER_HELP)]
Title = Annotated[str | None, typer.Option(help="Our own AE title. Default: FILMROOM.")]
PatientRoot = Annotated[bool, typer.Option("--patient-root", help="Not the Study Root model.")]

# By level: each column's keyword and heading.
_COLUMNS = {
    "PATIENT": {"PatientName": "Patient", "PatientID": "ID", "PatientBirthDate": "Born"},
    "STUDY": {
        "PatientName": "Patient",
        "PatientID": "ID",
        "StudyDate": "Date",
        "ModalitiesInStudy": "Modalities",
        "NumberOfStudyRelatedInstances": "Instances",
        "StudyDescription": "Description",
        "StudyInstanceUID": "Study UID",
    },
    "SERIES": {
        "SeriesNumber": "Number",
        "Modality": "Modality",
        "NumberOfSeriesRelatedInstances": "Instances",
        "SeriesDescription": "Description",
        "SeriesInstanceUID": "Series UID",
    },
    "IMAGE": {"InstanceNumber": "Number", "SOPClassUID": "Class", "SOPInstanceUID": "UID"},
}


@commands.command()
def echo(
    peer: PeerName,
    ae_title: Title = None,
    tls_certificate: tls.Certificate = None,
    tls_key: tls.Key = None,
    tls_trusted: tls.Trusted = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Check that a peer answers."""
    from filmroom.net import client
    from filmroom.workflows.peers import find_peer

    files = tls.tls_flags(tls_certificate, tls_key, tls_trusted)
    with open_archive(data, ae_title=ae_title, **files) as archive:
        target = find_peer(archive, peer)
        client.echo(target, calling_ae=archive.settings.ae_title, limits=archive.limits)
    finish(as_json, {"peer": str(target), "answered": True}, [f"{target} answers."])


@commands.command()
def send(
    paths: Paths,
    to: Annotated[str, typer.Option(metavar="PEER", help=PEER_HELP)],
    ae_title: Title = None,
    tls_certificate: tls.Certificate = None,
    tls_key: tls.Key = None,
    tls_trusted: tls.Trusted = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Send DICOM files to a peer."""
    from filmroom.workflows import peers
    from filmroom.workflows.sources import Skipped

    sent, warnings = 0, []
    files = tls.tls_flags(tls_certificate, tls_key, tls_trusted)
    with open_archive(data, ae_title=ae_title, **files) as archive, progress("Sending") as advance:
        peer = peers.find_peer(archive, to)
        names, skipped = peers.outgoing_files(paths, archive.limits)
        for done, result in enumerate(peers.send(archive, peer, names), 1):
            sent += result.stored
            if not result.stored:
                skipped.append(Skipped(names[result.item], result.problem))
            elif result.problem:
                warnings.append(f"Warning for {names[result.item]}: {result.problem}")
            advance(done, len(names))
    failure = "" if sent else "no DICOM file was found"
    if lost := [entry for entry in skipped if entry.is_loss]:
        failure = f"{counted(len(lost), 'file')} not sent; {lost[0].name}: {lost[0].reason}"
    finish(
        as_json,
        {"sent": sent, "warnings": warnings, "skipped": list(map(asdict, skipped))},
        [*warnings, *skipped_lines(skipped), f"{counted(sent, 'instance')} sent to {peer}."],
        failure=failure,
    )


@commands.command()
def find(
    peer: Annotated[
        str | None, typer.Argument(metavar="[PEER]", help=f"{PEER_HELP} Default: this archive.")
    ] = None,
    level: Annotated[str, typer.Option(help="patient, study, series or image.")] = "study",
    name: selection.Name = "",
    patient_id: selection.PatientId = "",
    date: selection.Date = "",
    modality: selection.Modality = "",
    studies: selection.Studies = None,
    keys: selection.Keys = None,
    limit: Annotated[int | None, typer.Option(min=1, help="Stop after this many.")] = None,
    patient_root: PatientRoot = False,
    ae_title: Title = None,
    tls_certificate: tls.Certificate = None,
    tls_key: tls.Key = None,
    tls_trusted: tls.Trusted = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Search a peer, or this archive."""
    from filmroom.archive.attributes import Level
    from filmroom.archive.queries import Query
    from filmroom.workflows.peers import find_peer
    from filmroom.workflows.remote import search

    if (level := level.upper()) not in _COLUMNS:
        raise FilmroomError("--level must be patient, study, series or image")
    chosen = selection.matching_keys(name, patient_id, date, modality, studies, keys)
    if modality and Level[level] > Level.STUDY:
        chosen["Modality"] = chosen.pop("ModalitiesInStudy")
    asked = dict.fromkeys(_COLUMNS[level], "") | chosen
    files = tls.tls_flags(tls_certificate, tls_key, tls_trusted)
    with open_archive(data, ae_title=ae_title, **files) as archive:
        if peer is None:
            selection.require_indexed(chosen, Level[level])
            found = archive.index.find(Query(Level[level], chosen, limit=limit), asked)
            matches = [{keyword: match[keyword] for keyword in asked} for match in found]
        else:
            target = find_peer(archive, peer)
            matches = search(
                archive, target, Level[level], asked, patient_root=patient_root, limit=limit
            )
    headings = [_COLUMNS[level].get(keyword, keyword) for keyword in asked]
    finish(
        as_json, matches, table(headings, [list(m.values()) for m in matches], "Nothing matches.")
    )


@commands.command()
def retrieve(
    peer: PeerName,
    name: selection.Name = "",
    patient_id: selection.PatientId = "",
    date: selection.Date = "",
    modality: selection.Modality = "",
    studies: selection.Studies = None,
    keys: selection.Keys = None,
    everything: Annotated[bool, typer.Option("--all", help="Every study that it has.")] = False,
    move_to: Annotated[
        str, typer.Option(metavar="AE", help="Use C-MOVE to this AE title, in place of C-GET.")
    ] = "",
    patient_root: PatientRoot = False,
    ae_title: Title = None,
    tls_certificate: tls.Certificate = None,
    tls_key: tls.Key = None,
    tls_trusted: tls.Trusted = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Fetch studies from a peer into the archive."""
    from filmroom.workflows.peers import find_peer
    from filmroom.workflows.remote import Retrieval

    chosen = selection.matching_keys(name, patient_id, date, modality, studies, keys)
    if not any(chosen.values()) and not everything:
        raise FilmroomError("say which studies, such as with --patient-id or --study; or use --all")
    files = tls.tls_flags(tls_certificate, tls_key, tls_trusted)
    with open_archive(data, ae_title=ae_title, **files) as archive:
        retrieval = Retrieval(archive, find_peer(archive, peer), move_to, patient_root)
        if not (plan := retrieval.plan(chosen)):
            raise NotFoundError(f"{retrieval.peer} has no study that matches")
        for number, study in enumerate(plan, 1):
            with progress(f"Study {number} of {len(plan)}") as advance:
                for done, total in retrieval.fetch(study):
                    advance(done, total)
    problems = retrieval.problems
    what = f"{counted(retrieval.completed, 'instance')} of {counted(len(plan), 'study', 'studies')}"
    finish(
        as_json,
        {"retrieved": retrieval.completed, "failed": retrieval.failed, "problems": problems},
        [*problems, f"{what} {f'sent to {move_to}' if move_to else 'retrieved'}."],
        failure=problems[0] if problems else "" if retrieval.completed else "nothing was retrieved",
    )
