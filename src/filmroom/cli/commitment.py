"""`filmroom commit`."""

from contextlib import ExitStack
from dataclasses import asdict
from typing import Annotated

import typer

from filmroom.cli.peers import PEER_HELP, Title
from filmroom.cli.storage import Paths, skipped_lines
from filmroom.cli.terminal import Data, Json, command_group, complain, finish, open_archive
from filmroom.errors import FilmroomError
from filmroom.words import counted

commands = command_group()


@commands.command()
def commit(
    paths: Paths,
    to: Annotated[str, typer.Option(metavar="PEER", help=PEER_HELP)],
    wait: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How long to wait for the answer.")
    ] = 60,
    listen: Annotated[
        int | None,
        typer.Option(metavar="PORT", help="Take its call back here, if no server is running."),
    ] = None,
    host: Annotated[
        str | None, typer.Option(help="Where to listen. Other machines need 0.0.0.0.")
    ] = None,
    ae_title: Title = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Ask a peer to confirm that it keeps the files it was sent."""
    from filmroom.net.commitment import Reference
    from filmroom.scp import server
    from filmroom.workflows import peers
    from filmroom.workflows.commitment.asking import ask

    with (
        open_archive(data, ae_title=ae_title, dicom_port=listen, host=host) as archive,
        ExitStack() as stack,
    ):
        peer = peers.find_peer(archive, to)
        items, skipped = peers.outgoing_files(paths, archive.limits)
        names = {Reference(item.sop_class, item.sop_instance): name for item, name in items.items()}
        if not names:
            raise FilmroomError("; ".join(["no DICOM file was found", *skipped_lines(skipped)[:1]]))
        if listen is not None:
            stack.enter_context(server.listen(archive))
        complain(f"Asking {peer} about {counted(len(names), 'instance')}")
        failed = ask(archive, peer, list(names), wait)
    unconfirmed = [
        {"file": names[one], "sop_instance": one.sop_instance, "reason": why}
        for one, why in failed.items()
    ]
    confirmed = len(names) - len(failed)
    doubtful = len(failed) + sum(entry.is_loss for entry in skipped)
    finish(
        as_json,
        {"confirmed": confirmed, "failed": unconfirmed, "skipped": list(map(asdict, skipped))},
        [
            *(f"Not confirmed: {one['file']}: {one['reason']}" for one in unconfirmed),
            *skipped_lines(skipped),
            f"{peer} confirms that it keeps {counted(confirmed, 'instance')}.",
        ],
        failure=f"{counted(doubtful, 'file')} not confirmed; do not delete" if doubtful else "",
    )
